from dataclasses import replace

import numpy as np
import pytest

from tests.core.trees import random_tree, tree_metric
from treewsv import InputError
from treewsv.core.builders import cluster_tree
from treewsv.core.pairs import basis_pairs, path_matrix, qr_pairs
from treewsv.core.quadtree import quad_tree
from treewsv.core.tree import Tree


def child_counts(tree):
    return np.bincount(tree.parent[:-1])[tree.n_leaves :]


def height(tree):
    return replace(tree, weights=np.ones(tree.n_edges)).depths.max()


def full_rank(tree):
    return tree.n_edges - (child_counts(tree)[-1] == 2)


@pytest.mark.parametrize("children", [2, 3, 4, 7, 20])
@pytest.mark.parametrize("max_depth", [1, 2, 30])
def test_cluster_tree_keeps_its_limits(children, max_depth):
    tree = random_tree(90, children, children, max_depth)
    assert tree.n_leaves == 90
    assert (tree.parent[:-1] > np.arange(tree.n_edges)).all() and tree.parent[-1] == -1
    assert child_counts(tree).min() >= 2
    assert height(tree) <= max_depth
    if max_depth == 30:  # At the depth limit, a node takes all its points as children.
        assert child_counts(tree).max() == children


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize("refine", [0, 3])
def test_the_first_split_finds_separate_clouds(metric, refine):
    rng = np.random.default_rng(0)
    cloud = np.arange(60) % 3
    points = 20 * np.eye(3)[cloud] + rng.normal(size=(60, 3))
    tree = cluster_tree(points, children=3, max_depth=9, refine=refine, metric=metric, rng=rng)
    assert sorted(tuple(set(cloud[tree.leaves(top)])) for top in tree.children(tree.root)) == [
        (0,),
        (1,),
        (2,),
    ]


def test_moving_the_centres_tightens_the_parts():
    points = np.random.default_rng(0).normal(size=(400, 5))

    def scatter(refine):
        tree = cluster_tree(points, children=4, max_depth=2, refine=refine, rng=np.random.default_rng(1))
        return sum(
            points[tree.leaves(top)].var(axis=0).sum() * tree.sizes[top] for top in tree.children(tree.root)
        )

    assert scatter(3) < scatter(1) < scatter(0)


def test_points_that_cannot_be_told_apart_share_a_node():
    points, rng = np.repeat([[0.0], [1.0]], 9, axis=0), np.random.default_rng(0)
    for tree in (
        cluster_tree(points, children=3, max_depth=9, rng=rng),
        quad_tree(points, max_depth=9, rng=rng),
    ):
        assert child_counts(tree).tolist() == [9, 9, 2]


@pytest.mark.parametrize("seed", range(4))
def test_quad_tree_nodes_are_disjoint_boxes(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(120, 2))
    tree = quad_tree(points, max_depth=40, rng=rng)
    assert 2 <= child_counts(tree).min() <= child_counts(tree).max() <= 4
    for node in range(120, tree.root):
        inside = points[tree.leaves(node)]
        assert ((points >= inside.min(axis=0)) & (points <= inside.max(axis=0))).all(axis=1).sum() == len(
            inside
        )


@pytest.mark.parametrize("children", [2, 3, 4, 5, 6, 9, 20])
def test_the_recursive_basis_has_full_rank_and_no_spare_pair(children):
    for seed, leaves in enumerate([2, 3, 4, 5, 8, 17, 40, 41, 64, 75]):
        tree = random_tree(leaves, children, seed, max_depth=[30, 3, 1][seed % 3])
        for rng in None, np.random.default_rng(seed):
            paths = path_matrix(tree, basis_pairs(tree, rng)).toarray()
            assert np.linalg.matrix_rank(paths) == len(paths) == full_rank(tree)


@pytest.mark.parametrize("children", [2, 3, 4])
def test_the_qr_basis_has_full_rank(children):
    tree = random_tree(50, children, 0)
    paths = path_matrix(tree, qr_pairs(tree)).toarray()
    assert np.linalg.matrix_rank(paths) == len(paths) == full_rank(tree)


def test_the_qr_basis_refuses_many_leaves():
    with pytest.raises(InputError, match="under 500"):
        qr_pairs(random_tree(500, 3, 0))


def test_random_bases_differ_and_the_fixed_one_does_not():
    tree, rng = random_tree(40, 3, 0), np.random.default_rng(0)
    assert np.array_equal(basis_pairs(tree), basis_pairs(tree))
    assert not np.array_equal(basis_pairs(tree, rng), basis_pairs(tree, rng))


@pytest.mark.parametrize("seed", range(5))
def test_paths_agree_with_shortest_paths(seed):
    tree = random_tree(35, 2 + seed, seed)
    pairs = np.argwhere(np.ones((35, 35)))
    np.testing.assert_allclose(tree.path_lengths(), tree_metric(tree), atol=1e-12)
    np.testing.assert_allclose(path_matrix(tree, pairs) @ tree.weights, tree_metric(tree).ravel(), atol=1e-12)


def test_newick_quotes_names():
    tree = Tree(np.array([3, 3, 4, 4, -1]), np.array([1, 2, 3, 0.5]))
    assert tree.newick(["a b", "it's", "(c)"]) == "('(c)':3,('a b':1,'it''s':2):0.5);"


@pytest.mark.parametrize(("children", "seed"), [(2, 0), (3, 1), (9, 2)])
def test_sizes_depths_and_order_agree_with_a_walk_from_each_leaf(children, seed):
    tree = random_tree(70, children, seed)
    below = [set() for _ in tree.parent]
    for leaf in range(tree.n_leaves):
        node, depth = leaf, 0.0
        while node != tree.root:
            below[node].add(leaf)
            node, depth = tree.parent[node], depth + tree.weights[node]
        below[node].add(leaf)
        assert tree.depths[leaf] == pytest.approx(depth)
    assert tree.sizes.tolist() == list(map(len, below))
    assert [set(tree.leaves(node)) for node in range(len(below))] == below

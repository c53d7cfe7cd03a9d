import numpy as np
import pytest
from scipy.spatial.distance import pdist

from treewsv import TreeWSV
from treewsv.core import iteration
from treewsv.core.builders import cluster_tree
from treewsv.core.narrowing import COLUMNS, folded, merged, merged_masses
from treewsv.core.parameters import PAPER
from treewsv.core.transport import embed, histograms, subtree_mass
from treewsv.core.tree import Tree


def bumps(n_rows, n_columns, seed=0):
    """Each row is a smooth bump. The columns are shuffled, so only a tree can tell which are alike."""
    rng = np.random.default_rng(seed)
    return histograms(np.exp(-((rng.random((n_rows, 1)) - rng.random(n_columns)) ** 2) * 50))


def tree_of_columns(rows, seed):
    rng = np.random.default_rng(seed)
    shape = cluster_tree(rows.T, children=3, max_depth=8, refine=2, rng=rng)
    return Tree(shape.parent, rng.random(shape.n_edges) * (rng.random(shape.n_edges) < 0.8))


@pytest.mark.parametrize(
    "points",
    [bumps(40, 3000), np.eye(40, 3000, dtype=np.float32) + np.arange(40, dtype=np.float32)[:, None] / 40],
    ids=["bumps", "all columns rise together"],
)
def test_folding_keeps_euclidean_distances_within_a_few_percent(points):
    ratios = [pdist(folded(points, np.random.default_rng(seed))) / pdist(points) for seed in range(20)]
    assert np.mean(np.square(ratios)) == pytest.approx(1, abs=0.05)
    assert np.std(ratios) < 0.06


def test_narrow_points_are_not_folded():
    points = bumps(5, COLUMNS)
    assert folded(points, np.random.default_rng(0)) is points


@pytest.mark.parametrize("n_trees", [1, 3])
def test_merging_never_lengthens_a_distance_and_shortens_few(n_trees):
    rows = bumps(40, 1200)
    trees = [tree_of_columns(rows, seed) for seed in range(n_trees)]
    embedding = embed(rows, trees)
    narrow = merged(embedding, trees)
    ratios = pdist(narrow, "cityblock") / pdist(embedding, "cityblock")
    assert narrow.shape == (40, COLUMNS)
    assert ratios.min() > 0.9 and ratios.max() < 1 + 1e-4


@pytest.mark.parametrize("n_columns", [2, 60])
def test_a_small_tree_loses_nothing_by_merging(n_columns):
    rows = bumps(10, n_columns)
    embedding = embed(rows, trees := [tree_of_columns(rows, 0)])
    narrow = merged(embedding, trees)
    np.testing.assert_allclose(pdist(narrow, "cityblock"), pdist(embedding, "cityblock"), rtol=1e-6)


@pytest.mark.parametrize("scale", [1, 0])
def test_masses_are_merged_like_their_embedding(scale):
    rows = bumps(20, 700)
    tree = tree_of_columns(rows, 0)
    tree = Tree(tree.parent, tree.weights * scale)
    found = merged_masses(subtree_mass(rows, tree), tree)
    np.testing.assert_allclose(found, merged(embed(rows, [tree]), [tree]), rtol=1e-5)


@pytest.mark.parametrize(("options", "narrow"), [({}, True), (PAPER, False), ({"builder": "quad"}, False)])
def test_only_the_papers_builders_see_every_column(monkeypatch, options, narrow):
    widths, build = [], iteration._build_tree
    monkeypatch.setattr(
        iteration, "_build_tree", lambda x, *rest: widths.append(x.shape[1]) or build(x, *rest)
    )
    TreeWSV(**options | {"rounds": 2, "max_iter": 2, "tau": 0.01}, random_state=0).fit(bumps(300, 400))
    assert [width <= COLUMNS for width in widths] == [narrow] * 4

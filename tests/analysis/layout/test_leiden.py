"""Groups on clumps, against Leiden on the whole graph."""

import random

import igraph
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

from treewsv.analysis.layout import leiden
from treewsv.analysis.layout.graph import connectivities
from treewsv.analysis.layout.neighbours import exact_neighbours
from treewsv.analysis.layout.separation import links_between


@pytest.fixture(scope="module")
def blobs():
    """Five touching types, and a sixth that is 0.5% of the points."""
    rng = np.random.default_rng(0)
    kinds = np.repeat(np.arange(6), [1500, 1000, 700, 500, 280, 20])
    points = rng.normal(size=(len(kinds), 6)) + np.diag([4, 4, 4, 4, 4, 9])[kinds]
    near = exact_neighbours(points, 15)
    return kinds, connectivities(near.indices, near.distances)


@pytest.mark.parametrize("limit", [4000, 2000, 500])
@pytest.mark.parametrize("resolution", [0.5, 2])
def test_groups_reach_the_modularity_of_plain_leiden(blobs, monkeypatch, limit, resolution):
    network = igraph.Graph.Weighted_Adjacency(sparse.triu(blobs[1]).tocsr(), mode="upper")
    random.seed(0)  # igraph draws from it
    plain = network.community_leiden("modularity", weights="weight", resolution=resolution).membership
    monkeypatch.setattr(leiden, "GROUP_LIMIT", limit)
    found = leiden.leiden(blobs[1], resolution, 0)
    scores = [network.modularity(list(labels), "weight", resolution) for labels in (found, plain)]
    assert scores[0] > scores[1] - 0.02
    sizes = np.bincount(found)
    assert sizes.min() > 0 and (np.diff(sizes) <= 0).all()


def test_clumps_keep_the_types_and_a_rare_one(blobs, monkeypatch):
    kinds, graph = blobs
    monkeypatch.setattr(leiden, "GROUP_LIMIT", 500)
    found = leiden.leiden(graph, 0.5, 0)
    assert adjusted_rand_score(kinds, found) > 0.95
    assert np.array_equal(found == found[-1], kinds == 5)


@pytest.mark.parametrize("shape", ["random", "one cycle", "one chain", "alone"])
def test_partners_connect_the_components_that_scipy_finds(shape):
    nodes = np.arange(257)
    partners = {
        "random": np.random.default_rng(0).integers(257, size=257),
        "one cycle": np.roll(nodes, 1),
        "one chain": np.minimum(nodes + 1, 256),
        "alone": nodes,
    }[shape]
    links = sparse.csr_matrix((np.ones(257), (nodes, partners)), (257, 257))
    assert np.array_equal(leiden._components(partners), connected_components(links, directed=False)[1])


def test_links_between_groups_are_the_sums_of_their_blocks(blobs):
    kinds, graph = blobs
    expected = [[graph[kinds == a][:, kinds == b].sum(dtype=float) for b in range(6)] for a in range(6)]
    np.testing.assert_allclose(links_between(graph, kinds.astype(np.int8)), expected, rtol=1e-5)


def test_more_separate_parts_than_the_limit_stay_apart(monkeypatch):
    monkeypatch.setattr(leiden, "GROUP_LIMIT", 3)
    pairs = sparse.block_diag([[[0, 1], [1, 0]]] * 5 + [[[0]]], format="csr", dtype=np.float32)
    pairs.eliminate_zeros()
    assert adjusted_rand_score(leiden.leiden(pairs, 0.5, 0), np.arange(11) // 2) == 1

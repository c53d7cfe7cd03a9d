"""Groups on clumps, against Leiden on the whole graph."""

import random

import igraph
import numpy as np
import pytest
from scipy import sparse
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


def test_links_between_groups_are_the_sums_of_their_blocks(blobs):
    """The graph is doubled, so that it is summed in more than one piece."""
    kinds, graph = np.tile(blobs[0], 2), sparse.block_diag([blobs[1]] * 2, format="csr")
    expected = [[graph[kinds == a][:, kinds == b].sum(dtype=float) for b in range(6)] for a in range(6)]
    np.testing.assert_allclose(links_between(graph, kinds.astype(np.int8)), expected, rtol=1e-5)


def test_more_separate_parts_than_the_limit_stay_apart(monkeypatch):
    monkeypatch.setattr(leiden, "GROUP_LIMIT", 3)
    pairs = sparse.block_diag([[[0, 1], [1, 0]]] * 5 + [[[0]]], format="csr", dtype=np.float32)
    pairs.eliminate_zeros()
    assert adjusted_rand_score(leiden.leiden(pairs, 0.5, 0), np.arange(11) // 2) == 1

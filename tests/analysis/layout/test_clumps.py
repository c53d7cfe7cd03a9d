"""The clumps' kernels, against dense arithmetic."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from treewsv.analysis.layout import clumps


@pytest.fixture
def graph(monkeypatch):
    """Node 0 has no links, node 1 has a heavy loop, and node 2 stores zeros. The work takes several tasks."""
    monkeypatch.setattr(clumps, "_NODES_PER_TASK", 7)
    rng = np.random.default_rng(0)
    weights = np.triu(rng.random((90, 90)) * (rng.random((90, 90)) < 0.1), 1)
    weights[0], weights[1, 1] = 0, 9
    graph = sparse.csr_matrix(weights + weights.T, dtype=np.float32)
    links = graph.tocoo()
    graph.data[(links.row == 2) | (links.col == 2)] = 0
    return graph


def test_each_node_joins_its_strongest_neighbour(graph):
    dense = graph.toarray()
    affinity = dense / np.maximum(dense.sum(axis=0), 1e-9) * (1 - np.eye(90))
    joins = (affinity == affinity.max(axis=1, keepdims=True)) & (affinity > 0)
    assert np.array_equal(clumps.find_clumps(graph), connected_components(joins, directed=False)[1])


@pytest.mark.parametrize("count", [1, 30, 90])
def test_the_shrunk_graph_holds_the_sums_of_the_links(graph, count):
    labels = np.random.default_rng(1).permutation(90) % count
    members, found = np.eye(count)[labels], clumps.shrunk(graph, labels)
    np.testing.assert_allclose(found.toarray(), members.T @ graph.toarray() @ members, rtol=1e-5)
    assert found.nnz == np.count_nonzero(found.toarray())


@pytest.mark.parametrize("resolution", [0.3, 4])
def test_points_move_to_the_group_that_most_exceeds_chance(graph, resolution):
    start = labels = np.random.default_rng(1).integers(6, size=90)
    dense = graph.toarray().astype(float)
    for _ in range(5):
        gains = (dense - resolution * np.outer(dense.sum(0), dense.sum(0)) / dense.sum()) @ np.eye(6)[labels]
        labels = np.where(gains.max(axis=1) > 0, gains.argmax(axis=1), labels)
    assert (labels != start).any() and np.array_equal(clumps.refined(graph, start, resolution), labels)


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
    assert np.array_equal(clumps._components(partners), connected_components(links, directed=False)[1])

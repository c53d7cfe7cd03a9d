import numpy as np
import pytest
from scipy.optimize import brentq
from sklearn.metrics import silhouette_score

import treewsv
from tests.simulate import cells
from treewsv.analysis.layout import maps, umap_descent
from treewsv.analysis.layout.graph import connectivities
from treewsv.analysis.layout.neighbours import exact_neighbours


def test_the_fuzzy_graph_is_umaps():
    from umap.umap_ import find_ab_params, fuzzy_simplicial_set

    points = np.random.default_rng(0).random((80, 5), dtype=np.float32)
    near = exact_neighbours(points, 10)
    with_self = {
        "knn_indices": np.c_[np.arange(80), near.indices],
        "knn_dists": np.c_[np.zeros(80), near.distances],
    }
    expected = fuzzy_simplicial_set(points, 11, None, "manhattan", **with_self)[0]
    np.testing.assert_allclose(
        connectivities(near.indices, near.distances).toarray(), expected.toarray(), atol=1e-3
    )
    np.testing.assert_allclose(
        find_ab_params(1.0, 0.3), [umap_descent.CURVE_A, umap_descent.CURVE_B], atol=1e-3
    )


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_strengths_fall_from_one_and_reach_their_sum_unless_ties_alone_exceed_it(scale):
    """Points 0 to 2 have points 3 to 9 as neighbours, and those have only each other."""
    indices = np.tile(np.arange(3, 10), (10, 1))
    distances = np.array([[1, 1.01, 1.1, 2, 3, 50, 51], [0, 0, 1, 1, 1, 2, 3], *[[0] * 7] * 8]) * scale
    found = connectivities(indices, distances).toarray()[:3, 3:]
    excess = distances[0] / scale - 1
    rate = brentq(lambda rate: np.exp(-rate * excess).sum() - 3, 0, 100)
    np.testing.assert_allclose(found, [np.exp(-rate * excess), [1] * 5 + [0, 0], [1] * 7], atol=1e-4)


def test_the_maps_part_the_types_and_repeat():
    result = treewsv.analyze(cells(), treewsv.Settings(features=80))
    assert silhouette_score(result.adata.obsm["X_treewsv_umap"], result.adata.obs["type"]) > 0.6
    placed = np.isfinite(result.adata.varm["X_treewsv_umap"]).all(axis=1)
    assert np.array_equal(placed, result.adata.var["treewsv_used"])
    assert np.array_equal(result.sample_map, treewsv.analyze(cells(), result.settings).sample_map)


def test_a_layout_on_anchors_places_every_point(small_result):
    graph = small_result.adata.obsp["treewsv_connectivities"]
    positions = maps.umap_layout(graph, small_result.sample_map, 0, limit=50)
    assert len(np.unique(positions, axis=0)) == 150
    assert silhouette_score(positions, small_result.adata.obs["type"]) > 0.6


@pytest.mark.parametrize("table", [np.eye(2), np.eye(3), np.ones((30, 4))])
def test_tiny_and_flat_tables_get_finite_maps(table):
    result = treewsv.analyze(table)
    assert result.has_umap and np.isfinite(result.sample_map).all() and np.isfinite(result.feature_map).all()

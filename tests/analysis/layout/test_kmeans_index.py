import numpy as np
import pytest
from scipy.spatial.distance import cdist

from treewsv.analysis.layout.kmeans_index import ClusterIndex


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("copies", "count"), [(0, 1), (0, 40), (1200, 40), (0, 1500)])
def test_a_search_of_every_cluster_is_exact(scale, copies, count):
    """The copies of one point are too many for one cluster, and no limit can part them."""
    rng = np.random.default_rng(0)
    points = (rng.normal(size=(1500, 8)) * scale).astype(np.float32)
    points[rng.permutation(1500)[:copies]] = points[0]
    rows = rng.permutation(1500)[:37]
    found = ClusterIndex(points, rng).nearest(rows, count, pool=1500)
    distances = cdist(points[rows], points)
    assert all(len(set(own)) == count for own in found)
    np.testing.assert_allclose(
        np.sort(np.take_along_axis(distances, found, axis=1)), np.sort(distances)[:, :count], rtol=1e-5
    )


def test_a_search_of_few_clusters_finds_most_neighbours_even_in_a_tiny_far_cloud():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(20_000, 5)).astype(np.float32)
    points[:2000] = 100 + points[:2000] / 100
    rows, index = np.r_[:50, 5000:5050], ClusterIndex(points, rng)
    true = cdist(points[rows], points).argsort(axis=1)[:, :20]
    hits = (index.nearest(rows, 20, pool=3000)[:, :, None] == true[:, None]).any(axis=2)
    assert min(hits[:50].mean(), hits[50:].mean()) > 0.97
    assert np.array_equal(np.sort(np.concatenate(index.clusters)), np.arange(20_000))

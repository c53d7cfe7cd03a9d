import numpy as np
import pytest
from scipy.spatial.distance import cdist

from treewsv.analysis.layout.packed import Packed, Packing


def packed(embedding, landmarks=None):
    packing = Packing.fit(embedding if landmarks is None else landmarks)
    return Packed(packing.apply(embedding), packing, embedding)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("width", [1, 128, 300])
def test_distances_are_scipys_although_the_columns_differ_a_millionfold(scale, width):
    rng = np.random.default_rng(0)
    embedding = (rng.random((50, width)) * scale * 10 ** rng.uniform(-6, 0, width)).astype(np.float32)
    true = cdist(embedding, embedding, "cityblock")
    indices, distances = packed(embedding).nearest(np.arange(50), np.tile(np.arange(50), (50, 1)), 50)
    np.testing.assert_allclose(distances, np.take_along_axis(true, indices, axis=1), atol=2e-4 * true.max())
    assert (np.diff(distances) >= 0).all() and (np.sort(indices) == np.arange(50)).all()


def test_the_largest_possible_distance_does_not_overflow():
    """The second row is far beyond the landmarks, so each of its values is cut to four times theirs."""
    table = packed(np.outer([0, 1e30], np.ones(1000)).astype(np.float32), np.ones((1, 1000), np.float32))
    assert table.nearest(np.array([0]), np.array([[1]]), 1)[1] == pytest.approx(4000)


def test_a_repeated_candidate_counts_once_and_one_beyond_the_reach_not_at_all():
    table = packed(np.arange(6, dtype=np.float32)[:, None])
    indices, distances = table.nearest(np.array([0]), np.array([[2, 5, 1, 2, 1]]), 3, np.array([4.0]))
    assert indices.tolist() == [[1, 2, -1]]
    np.testing.assert_allclose(distances, [[1, 2, 4]], atol=1e-3)

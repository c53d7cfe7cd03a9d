import numpy as np
import pytest
from scipy.spatial.distance import cdist

from treewsv.analysis.layout import neighbours
from treewsv.analysis.layout.packed import Packed, Packing


def test_the_reported_recall_is_the_true_one(monkeypatch):
    """The sketch is noise, so the search misses many neighbours. Every point is made a probe."""
    rng = np.random.default_rng(0)
    embedding = (rng.random((2100, 24)) * 0.8 ** np.arange(24)).astype(np.float32)
    packing = Packing.fit(embedding)
    monkeypatch.setattr(neighbours, "_PROBES", len(embedding))
    monkeypatch.setattr(neighbours, "_EFFORTS", [(2, 300)])
    monkeypatch.setattr(neighbours, "_ENOUGH_RECALL", 0.05)
    packed = Packed(packing.apply(embedding), packing, rng.random((2100, 4), dtype=np.float32))
    found = neighbours.approximate_neighbours(packed, 5, rng)
    true = cdist(embedding, embedding, "cityblock").argsort(axis=1)[:, 1:6]
    recall = (found.indices[:, :, None] == true[:, None, :]).any(axis=2).mean()
    assert 0.05 < recall < 0.9 and found.recall == pytest.approx(recall, abs=0.002)


@pytest.mark.parametrize(
    ("n", "distinct", "count"), [(2, 2, 15), (17, 17, 15), (3000, 1, 15), (3000, 40, 100)]
)
def test_tiny_tables_and_copies_get_their_true_neighbours(n, distinct, count):
    """On a line, the sketch's Euclidean distance is the L1 distance, so nothing may be missed."""
    rng = np.random.default_rng(0)
    embedding = rng.random((distinct, 1), np.float32)[np.arange(n) % distinct]
    packing = Packing.fit(embedding)
    found = neighbours.approximate_neighbours(
        Packed(packing.apply(embedding), packing, embedding), count, rng
    )
    true = cdist(embedding, embedding, "cityblock")
    np.testing.assert_allclose(found.distances, np.sort(true)[:, 1 : count + 1], atol=1e-3)
    np.testing.assert_allclose(found.distances, np.take_along_axis(true, found.indices, axis=1), atol=1e-3)
    assert all(len({row, *own}) == len(own) + 1 for row, own in enumerate(found.indices))

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from treewsv.analysis.layout import exact_search
from treewsv.core.transport import l1_distances

RNG = np.random.default_rng(0)
TABLES = {
    "two points": RNG.random((2, 1)),
    "odd sizes": RNG.normal(size=(131, 67)),
    "several blocks of columns": RNG.random((150, 3)) @ RNG.random((3, 2100)),
    "an outlier that makes the rounding coarse": np.r_[RNG.random((140, 30)), np.full((1, 30), 5000)],
    "tiny values": RNG.random((40, 9)) * 1e-30,
    "far from the origin": RNG.random((40, 9)) + 1000,
}


@pytest.mark.parametrize("most_bounds", [1, 2**25])
@pytest.mark.parametrize("name", TABLES)
def test_the_neighbours_are_those_of_scipys_distances(monkeypatch, name, most_bounds):
    monkeypatch.setattr(exact_search, "_MOST_BOUNDS", most_bounds)
    points = TABLES[name].astype(np.float32)
    true, count = cdist(points, points, "cityblock"), min(7, len(points))
    indices, distances = exact_search.nearest_by_l1(points, count)
    np.testing.assert_allclose(distances, np.sort(true, axis=1)[:, :count], rtol=1e-5)
    np.testing.assert_allclose(distances, np.take_along_axis(true, indices, axis=1), rtol=1e-5)
    assert np.array_equal(indices, l1_distances(points).argsort(axis=1, kind="stable")[:, :count])


def test_among_duplicates_the_first_win():
    indices, distances = exact_search.nearest_by_l1(np.ones((200, 5)), 4)
    assert (indices == np.arange(4)).all() and not distances.any()


@pytest.mark.parametrize(("noise", "bounding_width"), [(0.001, 32), (1, 512)])
def test_narrowed_points_give_the_bounds_only_if_they_help_and_never_change_the_answer(
    monkeypatch, noise, bounding_width
):
    rng, widths, rounded = np.random.default_rng(1), [], exact_search._rounded
    signal = rng.random((400, 2)) @ rng.random((2, 32)).repeat(16, axis=1)
    points = (signal + noise * rng.normal(size=(400, 512))).astype(np.float32)
    monkeypatch.setattr(exact_search, "_rounded", lambda x: widths.append(x.shape[1]) or rounded(x))
    indices, distances = exact_search.nearest_by_l1(points, 5, points.reshape(400, 32, 16).sum(axis=2))
    true = cdist(points, points, "cityblock")
    assert widths == [bounding_width]
    np.testing.assert_allclose(distances, np.sort(true, axis=1)[:, :5], rtol=1e-5)
    np.testing.assert_allclose(distances, np.take_along_axis(true, indices, axis=1), rtol=1e-5)


def test_even_useless_bounds_lead_to_the_true_neighbours(monkeypatch):
    monkeypatch.setattr(exact_search, "_saves_time", lambda *_: True)
    # Most of these points' distances are tied.
    points = np.random.default_rng(2).integers(3, size=(150, 6)).astype(np.float32)
    indices, _ = exact_search.nearest_by_l1(points, 9, points[:, -1:].copy())
    assert np.array_equal(indices, cdist(points, points, "cityblock").argsort(axis=1, kind="stable")[:, :9])

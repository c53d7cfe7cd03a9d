import numpy as np
import pytest
from scipy import sparse

from treewsv import Settings
from treewsv.analysis.preparation.normalising import log_normalised, normal_totals, row_totals


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_rows_are_scaled_by_all_their_features_and_logged(dtype, scale):
    table = np.random.default_rng(0).poisson(0.7, (40, 30)).astype(float)
    table[3] = 0
    chunk, columns = sparse.csr_matrix((table * scale).astype(dtype)), np.array([29, 0, 7, 7, 12])
    expected = np.log1p(1e4 * table / np.maximum(table.sum(axis=1, keepdims=True), 1))
    np.testing.assert_allclose(log_normalised(chunk, 1e4, columns).toarray(), expected[:, columns], rtol=1e-6)


@pytest.mark.parametrize("empty", [[], [0], [4], [1, 2], [0, 1, 2, 3, 4]])
def test_row_totals_are_zero_for_empty_rows(empty):
    table = np.random.default_rng(0).random((5, 7), dtype=np.float32)
    table[empty] = 0
    np.testing.assert_allclose(
        row_totals(sparse.csr_matrix(table)), table.sum(axis=1, dtype=float), rtol=1e-14
    )


@pytest.mark.parametrize(
    ("preset", "values", "depth", "expected"),
    [
        ("recommended", "counts", 1, (800, 1e4)),
        ("recommended", "counts", 1000, (5000, 1e4)),
        ("recommended", "normalised", 1e-3, (5000, 1e4)),
        ("recommended", "log", 1, (0, 0)),
        ("paper", "counts", 1, (1e6, 1e6)),
    ],
)
def test_the_fit_scales_to_the_median_cell(preset, values, depth, expected):
    assert normal_totals(Settings(preset=preset), values, depth * np.array([100, 800, 9000])) == expected

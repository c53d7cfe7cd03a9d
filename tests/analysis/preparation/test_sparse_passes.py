import numpy as np
import pytest
from scipy import sparse, special

from treewsv.analysis.preparation.sparse_passes import (
    deviance_terms,
    log1p_in_place,
    scaled_rows,
    sparse_product,
)


@pytest.fixture(params=[np.float32, np.float64, np.int64])
def table(request):
    """It has an empty row, an empty column, fractions, and counts beyond the table of logs."""
    rng = np.random.default_rng(0)
    values = rng.poisson(0.7, (20, 9)) * rng.choice([1, 1, 1.5, 256], (20, 9))
    values[3] = values[:, 4] = 0
    return values.astype(request.param)


@pytest.mark.parametrize("columns", [None, [1, 4, 8], [8, 0, 0, -2], []])
def test_rows_are_scaled_by_their_whole_total_whichever_columns_are_kept(table, columns):
    expected = 100 * table / np.maximum(table.sum(axis=1, keepdims=True), 1)
    kept = None if columns is None else np.array(columns, dtype=int)
    found = scaled_rows(sparse.csr_matrix(table), 100, kept).toarray()
    np.testing.assert_allclose(found, expected if kept is None else expected[:, kept], rtol=1e-6)


def test_deviance_terms_follow_their_formula(table):
    values = table.astype(float)
    terms = special.xlogy(values, values / np.maximum(values.sum(axis=1, keepdims=True), 1))
    np.testing.assert_allclose(deviance_terms(sparse.csr_matrix(table)), [values.sum(0), terms.sum(0)])


@pytest.mark.parametrize("width", [1, 32, 33])
def test_products_agree_with_dense_ones(table, width):
    chunk, factor = sparse.csr_matrix(table), np.random.default_rng(1).random((20, width))
    np.testing.assert_allclose(sparse_product(chunk, factor[:9]), table @ factor[:9], rtol=1e-5)
    np.testing.assert_allclose(sparse_product(chunk, factor, transposed=True), table.T @ factor, rtol=1e-5)
    with pytest.raises(ValueError, match="20 rows, and 9 are needed"):
        sparse_product(chunk, factor)


def test_remembered_logarithms_are_those_of_the_right_values():
    """There are far more distinct values than are remembered, and each comes back several times."""
    rng = np.random.default_rng(0)
    values = rng.choice([0, 1e-30, 1e30, *rng.lognormal(0, 3, 2000)], 20_000).astype(np.float32)
    expected = np.log1p(values.astype(float))
    log1p_in_place(values)
    np.testing.assert_allclose(values, expected, rtol=3e-7)

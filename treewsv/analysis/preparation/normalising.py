"""Log-normalise: scale each row to one total, and take log(1 + value)."""

import numpy as np
from scipy import sparse

from treewsv.analysis.preparation.sparse_passes import log1p_in_place, scaled_rows
from treewsv.analysis.settings import Settings

# Deeply sequenced cells are scaled down to this, so that a stray read of a gene stays near zero.
_LARGEST_FIT_TOTAL = 5000.0


def row_totals(chunk: sparse.csr_matrix) -> np.ndarray:
    """Sum each row, in float64.

    Parameters
    ----------
    chunk : csr_matrix of shape (n_rows, n_features)
        The values.

    Returns
    -------
    ndarray of shape (n_rows,)
        The sums.
    """
    totals, filled = np.zeros(chunk.shape[0]), np.diff(chunk.indptr) > 0
    totals[filled] = np.add.reduceat(chunk.data[: chunk.nnz], chunk.indptr[:-1][filled], dtype=np.float64)
    return totals


def log_normalised(
    chunk: sparse.csr_matrix, total: float, columns: np.ndarray | None = None
) -> sparse.csr_matrix:
    """Scale each row to a total, and take log(1 + value).

    Parameters
    ----------
    chunk : csr_matrix of shape (n_rows, n_features)
        The values of all features, which all count towards a row's total.
    total : float
        The total. With 0, the values are neither scaled nor logged.
    columns : ndarray of int, of shape (n_columns,), optional
        The features to return. The default is all of them.

    Returns
    -------
    csr_matrix of shape (n_rows, n_columns)
        The log-normalised values.
    """
    if not total:
        return chunk if columns is None else chunk[:, columns]
    scaled = scaled_rows(chunk, total, columns)
    log1p_in_place(scaled.data)
    return scaled


def normal_totals(settings: Settings, values: str, totals: np.ndarray) -> tuple[float, float]:
    """Choose the totals to which prepared cells are scaled.

    The fit uses the median cell's total. Scaling a cell of 2,000 counts up to 10,000 would turn one stray
    count into five, and move the cell far. Expression is shown per 10,000, as other tools show it.

    Parameters
    ----------
    settings : Settings
        Gives the preset. The paper's scales every cell to a million.
    values : {"counts", "normalised", "log"}
        The kind of values.
    totals : ndarray of shape (n_cells,)
        Each kept cell's sum.

    Returns
    -------
    fit_total, expression_total : float
        The total for the fit, and the one for markers and plots. Both are 0 for log values.
    """
    if values == "log":
        return 0.0, 0.0
    if settings.preset == "paper":
        return 1e6, 1e6
    depth = float(np.median(totals)) if values == "counts" else np.inf
    return float(np.clip(depth, 1, _LARGEST_FIT_TOTAL)), 1e4

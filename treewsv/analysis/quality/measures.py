"""The one pass over the matrix that checks every value and measures every cell."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from treewsv.analysis.chunks import Rows
from treewsv.analysis.quality.mitochondrial import is_mitochondrial
from treewsv.analysis.sparse_arrays import kernel_arrays
from treewsv.core.compiled import kernel
from treewsv.core.validation import check_masses
from treewsv.io.value_kinds import LARGEST_LOG, unlogged

if TYPE_CHECKING:
    from anndata import AnnData


@dataclass(frozen=True)
class Measures:
    """What was measured in the matrix.

    Parameters
    ----------
    totals : ndarray of shape (n_cells,)
        Each cell's sum of the values as they are given.
    unlogged_totals : ndarray of shape (n_cells,)
        The same after undoing any logs.
    detected : ndarray of shape (n_cells,)
        Each cell's number of values above zero.
    mito : ndarray of shape (n_cells,) or None
        The percentage of `unlogged_totals` in mitochondrial genes, or None if there are no such genes.
    whole : ndarray of bool, of shape (n_cells,)
        Whether all of a cell's values are whole numbers.
    may_be_logs : ndarray of bool, of shape (n_cells,)
        Whether a cell has fractional values, and none too large for a log.
    peaks : ndarray of shape (n_genes,)
        Each gene's largest value.
    mito_genes : ndarray of bool, of shape (n_genes,)
        The mitochondrial genes.
    """

    totals: np.ndarray
    unlogged_totals: np.ndarray
    detected: np.ndarray
    mito: np.ndarray | None
    whole: np.ndarray
    may_be_logs: np.ndarray
    peaks: np.ndarray
    mito_genes: np.ndarray


class _Chunk(NamedTuple):
    totals: np.ndarray
    unlogged_totals: np.ndarray
    detected: np.ndarray
    mito: np.ndarray
    whole: np.ndarray
    may_be_logs: np.ndarray
    peaks: np.ndarray
    faulty: sparse.csr_matrix | None  # The chunk itself, if it holds a value that cannot be used.


def measure(data: "AnnData", rows: Rows, log_base: float | None) -> Measures:
    """Measure every cell, in one pass over the matrix.

    Parameters
    ----------
    data : AnnData of shape (n_cells, n_genes)
        Gives the names of the cells and genes.
    rows : Rows of shape (n_cells, n_genes)
        The values.
    log_base : float or None
        The base of the values' logs, or None if they are not logs.

    Returns
    -------
    Measures
        Totals, detected genes and mitochondrial shares.

    Raises
    ------
    InputError
        If a value is negative, missing or infinite.
    """
    is_mito = is_mitochondrial(data.var)
    parts, peaks, start = [], np.zeros(data.n_vars), 0
    for chunk in rows.map(partial(_measure_chunk, is_mito, log_base)):
        if chunk.faulty is not None:
            check_masses(chunk.faulty, data.obs_names[start:], data.var_names)
        parts.append(chunk[:6])
        peaks, start = np.maximum(peaks, chunk.peaks), start + len(chunk.totals)
    totals, unlogged_totals, detected, mito, whole, may_be_logs = map(
        np.concatenate, zip(*parts, strict=True)
    )
    share = 100 * mito / np.where(unlogged_totals > 0, unlogged_totals, 1) if is_mito.any() else None
    return Measures(totals, unlogged_totals, detected, share, whole, may_be_logs, peaks, is_mito)


def some_rows(rows: Rows) -> sparse.csr_matrix:
    """Read a few short runs of rows from across the matrix, which is cheap even when it is on disk.

    Parameters
    ----------
    rows : Rows of shape (n_cells, n_genes)
        The values.

    Returns
    -------
    csr_matrix of shape (at most 240, n_genes)
        The same rows at every call.
    """
    n = rows.shape[0]
    positions = np.unique(np.add.outer(np.arange(12) * n // 12, np.arange(20)))
    return rows.gather(sparse.csr_matrix, positions[positions < n])


def _measure_chunk(is_mito: np.ndarray, log_base: float | None, chunk: sparse.csr_matrix) -> _Chunk:
    sound = not chunk.nnz or (chunk.data.min() >= 0 and np.isfinite(chunk.data.max()))
    totals, mito, peaks = _sums_and_peaks(chunk, is_mito)
    unlogged_totals = totals
    if log_base:
        unlogged_totals, mito, _ = _sums_and_peaks(unlogged(chunk, log_base), is_mito)
    detected, whole = np.diff(chunk.indptr), np.ones(chunk.shape[0], dtype=bool)
    may_be_logs = ~whole
    if (fractional := chunk.data != np.rint(chunk.data)).any():
        filled, starts = detected > 0, chunk.indptr[:-1][detected > 0]
        whole[filled] = ~np.logical_or.reduceat(fractional, starts)
        may_be_logs[filled] = ~whole[filled] & ~np.logical_or.reduceat(chunk.data > LARGEST_LOG, starts)
    return _Chunk(
        totals, unlogged_totals, detected, mito, whole, may_be_logs, peaks, None if sound else chunk
    )


def _sums_and_peaks(chunk: sparse.csr_matrix, is_mito: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give each row's total, its total over the mitochondrial genes, and each column's largest value."""
    found = np.empty(chunk.shape[0]), np.empty(chunk.shape[0]), np.zeros(chunk.shape[1])
    _add_up(*kernel_arrays(chunk), is_mito.astype(np.float64), *found)
    return found


@kernel
def _add_up(
    starts: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    is_mito: np.ndarray,
    totals: np.ndarray,
    mito: np.ndarray,
    peaks: np.ndarray,
) -> None:
    for row in range(len(totals)):
        total = share = 0.0
        for k in range(starts[row], starts[row + 1]):
            column, value = indices[k], np.float64(values[k])
            total, share = total + value, share + value * is_mito[column]
            peaks[column] = max(peaks[column], value)
        totals[row], mito[row] = total, share

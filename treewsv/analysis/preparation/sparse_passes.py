"""The inner loops of the passes over sparse counts.

SciPy and NumPy would give the same values, but through several temporary copies of every chunk. These loops
take under half the time, and they are most of the work of preparing a large table.
"""

import numpy as np
from scipy import sparse

from treewsv.analysis.sparse_arrays import kernel_arrays
from treewsv.core.compiled import kernel, subroutine
from treewsv.core.lanes import LANES, load, plus_product, repeated, store
from treewsv.core.memory import aligned_zeros
from treewsv.core.threads import spans

_PANEL = 2 * LANES  # columns of a dense factor that are taken at a time, so that they stay in the cache
_TABULATED_LOGS = np.log(np.maximum(np.arange(256), 1))  # Nearly all counts are small whole numbers.


def scaled_rows(chunk: sparse.csr_matrix, total: float, columns: np.ndarray | None) -> sparse.csr_matrix:
    """Scale each row to a total, and then keep some columns.

    Parameters
    ----------
    chunk : sparse matrix of shape (n_rows, n_columns)
        The values.
    total : float
        The sum of each row over all columns, after scaling.
    columns : ndarray of shape (n_kept,) or None
        The columns to keep, or None for all.

    Returns
    -------
    sparse matrix of shape (n_rows, n_kept)
        A new float32 matrix.
    """
    wanted = np.arange(chunk.shape[1])[slice(None) if columns is None else columns]
    distinct, order = np.unique(wanted, return_inverse=True)
    new_column = np.full(chunk.shape[1], -1, np.int32)
    new_column[distinct] = np.arange(len(distinct))
    starts, indices, values = kernel_arrays(chunk)
    out = np.zeros_like(starts), np.empty(len(indices), np.int32), np.empty(len(values), np.float32)
    _scale(starts, indices, values, float(total), new_column, *out)
    kept = out[0][-1]
    scaled = sparse.csr_matrix((out[2][:kept], out[1][:kept], out[0]), (chunk.shape[0], len(distinct)))
    return scaled if np.array_equal(distinct, wanted) else scaled[:, order]


def log1p_in_place(values: np.ndarray) -> None:
    """Replace each value by log(1 + value), quickly where values repeat, as a cell's scaled counts do.

    Parameters
    ----------
    values : ndarray of float32, of shape (n_values,)
        Contiguous, non-negative values.
    """
    _log1p(values, values.view(np.uint32), np.zeros((256, 2), np.float32))


def deviance_terms(chunk: sparse.csr_matrix) -> np.ndarray:
    """Sum x, and x · log(x / the row's total), down each column.

    Parameters
    ----------
    chunk : sparse matrix of shape (n_rows, n_columns)
        Positive values, with no stored zeros.

    Returns
    -------
    ndarray of shape (2, n_columns)
        The two sums.
    """
    _add_deviance(*kernel_arrays(chunk), _TABULATED_LOGS, sums := np.zeros((chunk.shape[1], 2)))
    return sums.T


def sparse_product(chunk: sparse.csr_matrix, factor: np.ndarray, *, transposed: bool = False) -> np.ndarray:
    """Compute `chunk @ factor`, or `chunk.T @ factor`, in float32.

    Parameters
    ----------
    chunk : sparse matrix of shape (n_rows, n_columns)
        The left factor.
    factor : ndarray of shape (n_columns, width), or (n_rows, width) if `transposed`
        The right factor.
    transposed : bool
        Whether to transpose `chunk`.

    Returns
    -------
    ndarray of shape (n_rows, width), or (n_columns, width) if `transposed`
        The product.
    """
    outer, inner = chunk.shape[::-1] if transposed else chunk.shape
    if len(factor) != inner:
        raise ValueError(f"The factor has {len(factor)} rows, and {inner} are needed.")
    arrays, panels = kernel_arrays(chunk, np.float32), []
    for columns in spans(factor.shape[1], _PANEL):
        padded, out = (aligned_zeros((length, _PANEL), np.float32) for length in (inner, outer))
        padded[:, : columns.stop - columns.start] = factor[:, columns]
        (_scatter if transposed else _gather)(*arrays, padded, out)
        panels.append(out[:, : columns.stop - columns.start])
    return np.hstack(panels)


@subroutine(fastmath={"reassoc"})
def _row_total(starts: np.ndarray, values: np.ndarray, row: int) -> float:
    total = 0.0
    for k in range(starts[row], starts[row + 1]):
        total += values[k]
    return total


@kernel
def _scale(
    starts: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    total: float,
    new_column: np.ndarray,
    new_starts: np.ndarray,
    new_indices: np.ndarray,
    new_values: np.ndarray,
) -> None:
    kept = np.uint64(0)
    for row in range(len(starts) - 1):
        factor = total / _row_total(starts, values, row)
        for k in range(starts[row], starts[row + 1]):
            # Every entry is written, and an unwanted one is then overwritten. A branch would be slower.
            column = new_column[indices[k]]
            new_indices[kept], new_values[kept] = column, values[k] * factor
            kept += np.uint64(column >= 0)
        new_starts[row + 1] = kept


@kernel
def _log1p(values: np.ndarray, bits: np.ndarray, known: np.ndarray) -> None:
    """`known` holds recent values with their logarithms, each in the row that a hash of its bits picks."""
    for k in range(len(values)):
        slot = np.uint8((np.uint64(bits[k]) * np.uint64(2654435761)) >> np.uint64(24))
        if known[slot, 0] != values[k]:
            known[slot, 0], known[slot, 1] = values[k], np.log1p(values[k])
        values[k] = known[slot, 1]


@kernel
def _add_deviance(
    starts: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    logs: np.ndarray,
    sums: np.ndarray,
) -> None:
    for row in range(len(starts) - 1):
        log_total = np.log(_row_total(starts, values, row))
        for k in range(starts[row], starts[row + 1]):
            value = np.float64(values[k])
            is_tabulated = 0 < value < len(logs) and value == np.int32(value)
            log = logs[np.int32(value)] if is_tabulated else np.log(value)
            sums[indices[k], 0] += value
            sums[indices[k], 1] += (log - log_total) * value


@kernel
def _gather(
    starts: np.ndarray, indices: np.ndarray, values: np.ndarray, factor: np.ndarray, out: np.ndarray
) -> None:
    """Write `chunk @ factor` for one panel."""
    for row in range(len(out)):
        left = right = repeated(0)
        for k in range(starts[row], starts[row + 1]):
            place, value = indices[k] * _PANEL, repeated(values[k])
            left = plus_product(left, value, load(factor, place))
            right = plus_product(right, value, load(factor, place + LANES))
        store(out, row * _PANEL, left)
        store(out, row * _PANEL + LANES, right)


@kernel
def _scatter(
    starts: np.ndarray, indices: np.ndarray, values: np.ndarray, factor: np.ndarray, out: np.ndarray
) -> None:
    """Add `chunk.T @ factor` for one panel to `out`."""
    for row in range(len(factor)):
        left, right = load(factor, row * _PANEL), load(factor, row * _PANEL + LANES)
        for k in range(starts[row], starts[row + 1]):
            place, value = indices[k] * _PANEL, repeated(values[k])
            store(out, place, plus_product(load(out, place), value, left))
            store(out, place + LANES, plus_product(load(out, place + LANES), value, right))

"""Storing a matrix compactly, and checking that its values can be analysed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from treewsv.errors import InputError
from treewsv.io import limits
from treewsv.io.context import DamageError, Dataset, Reading, counted, quoted

BLOCK = 1 << 22  # values handled at a time
_WHOLE = 2**24  # float32 holds every whole number up to this.


def compact(values: np.ndarray) -> np.ndarray:
    """Convert numbers to float32, or to float64 if float32 would change any of them.

    Parameters
    ----------
    values : ndarray of any shape
        Real numbers. Any other content is refused.

    Returns
    -------
    ndarray of the same shape
        The same numbers.
    """
    if values.dtype.kind not in "biuf":
        raise InputError(
            "The matrix holds text or other things that are not real numbers. Save it as numbers."
        )
    with np.errstate(over="ignore"):
        single = values.astype(np.float32, copy=False)
    if values.dtype.kind != "f" and values.min(initial=0) >= -_WHOLE and values.max(initial=0) <= _WHOLE:
        return single
    same = single is values or ((single == values) | np.isnan(single)).all()
    return single if same else values.astype(np.float64, copy=False)


def as_csr(matrix: Any) -> sparse.csr_matrix:
    """Convert a matrix to CSR with sorted indices and without stored zeros.

    Parameters
    ----------
    matrix : sparse matrix or array, shape (n_rows, n_columns)
        A dense array may be on disk. It is converted a block of rows at a time.

    Returns
    -------
    csr_matrix, shape (n_rows, n_columns)
        The same values, which may share memory with a sparse input.
    """
    if not sparse.issparse(matrix):
        blocks = [sparse.csr_matrix(compact(np.asarray(block))) for block in row_blocks(matrix)]
        return sparse.vstack(blocks, format="csr") if blocks else sparse.csr_matrix(matrix.shape)
    matrix.data = compact(matrix.data)
    # SciPy remembers that it has checked a matrix's order, but a new object would be checked again.
    if type(matrix) is not sparse.csr_matrix:
        matrix = sparse.csr_matrix(matrix)
    matrix.sum_duplicates()
    if (matrix.data == 0).any():
        matrix.eliminate_zeros()
    return matrix


def compressed(layout: str, data: Any, indices: Any, indptr: Any, shape: Any) -> Any:
    """Build a sparse matrix from a file's arrays, after checking them. A wrong index would crash SciPy.

    Parameters
    ----------
    layout : {"csr", "csc"}
        Whether the values are stored by rows or by columns.
    data, indices : ndarray, shape (n_stored,)
        The values, and the column (or row) of each.
    indptr : ndarray, shape (n_rows + 1,) or (n_columns + 1,)
        Where each row (or column) starts in those arrays.
    shape : pair of int
        The numbers of rows and of columns.

    Returns
    -------
    csr_matrix or csc_matrix
        The matrix.
    """
    rows, columns = map(int, shape)
    limits.check_shape(rows, columns)
    if not len(data) == len(indices) == indptr[-1] or (np.diff(indptr.astype(np.int64)) < 0).any():
        raise DamageError("the parts of the sparse matrix disagree")
    if len(indices) and not 0 <= indices.min() <= indices.max() < (columns if layout == "csr" else rows):
        raise DamageError("an entry lies outside the matrix")
    kind = {"csr": sparse.csr_matrix, "csc": sparse.csc_matrix}[layout]
    return kind((compact(data), indices, indptr), shape=(rows, columns))


def row_blocks(matrix: Any) -> Iterator[Any]:
    """Read a matrix a few million values at a time.

    Parameters
    ----------
    matrix : array or sparse matrix, shape (n_rows, n_columns)
        It may be on disk.

    Yields
    ------
    array or sparse matrix, shape (n_block_rows, n_columns)
        Consecutive blocks of rows.
    """
    step = max(1, BLOCK // max(matrix.shape[1], 1))
    # Part of a stored chunk costs as much to read as all of it.
    if chunks := getattr(matrix, "chunks", None):
        step = min(-(-step // chunks[0]) * chunks[0], 32 * step)
    for start in range(0, matrix.shape[0], step):
        yield matrix[start : start + step]


def total(matrix: Any) -> float:
    """Add up all values of a matrix.

    Parameters
    ----------
    matrix : array or sparse matrix, shape (n_rows, n_columns)
        It may be on disk.

    Returns
    -------
    float
        The sum.
    """
    if sparse.issparse(matrix):
        return float(matrix.data.sum(dtype=np.float64))
    if hasattr(matrix, "group"):
        data = matrix.group["data"]
        blocks: Any = (data[start : start + BLOCK] for start in range(0, data.shape[0], BLOCK))
    else:
        blocks = row_blocks(matrix)
    return float(sum(np.nansum(block, dtype=np.float64) for block in blocks))


def check_values(data: Dataset, reading: Reading) -> None:
    """Refuse missing, infinite and negative values, and say where the first one is.

    A matrix that stays on disk is checked later, when the analysis reads it.

    Parameters
    ----------
    data : Dataset
        Its matrix is converted to CSR, and its gaps become zeros if the user asked for that.
    reading : Reading
        The options, and the notes so far.
    """
    if not sparse.issparse(data.X):
        return
    X = data.X = as_csr(data.X)
    if X.nnz and not (X.data.min() >= 0 and X.data.max() < np.inf):  # A missing value fails both.
        _mend_or_refuse(data, reading)
    empty = int((np.diff(X.indptr) == 0).sum())
    if empty > max(1000, X.shape[0] / 20):
        reading.note(
            "empty_barcodes",
            f"{empty:,} of the {X.shape[0]:,} barcodes are empty, as in an unfiltered matrix. "
            "The analysis filters them out.",
        )


def _mend_or_refuse(data: Dataset, reading: Reading) -> None:
    X = data.X

    def where(bad: np.ndarray) -> str:
        at = int(bad.argmax())
        sample, feature = (
            data.obs.index[np.searchsorted(X.indptr, at, "right") - 1],
            data.var.index[X.indices[at]],
        )
        return f"the first for {quoted(feature)} in {quoted(sample)}"

    if (gaps := np.isnan(X.data)).any():
        missing = counted(gaps.sum(), "missing value")
        if reading.option("missing") == "refuse":
            raise InputError(f"It has {missing}, {where(gaps)}. Fill the gaps, or set `missing` to zero.")
        reading.note("missing_values", f"{missing} counted as zero, {where(gaps)}.")
        X.data[gaps] = 0
        X.eliminate_zeros()
    if (infinite := np.isinf(X.data)).any():
        raise InputError(
            f"It has {counted(infinite.sum(), 'infinite value')}, {where(infinite)}. Give the counts."
        )
    if (negative := X.data < 0).any():
        raise InputError(
            f"It has {counted(negative.sum(), 'negative value')}, {where(negative)}, as scaled or centred "
            "data do. The method needs amounts of zero or more: give the counts, or normalised values "
            "before scaling."
        )

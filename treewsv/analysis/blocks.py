"""Fetch some rows of a matrix in memory or on disk, and bring them into the one form that passes expect."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from treewsv.errors import InputError

_DAMAGED = "The matrix on disk is damaged ({}). Copy or save it again."
_WORTH_SKIPPING = 2**17  # stored values between two wanted rows; fewer are quicker to read


def reader(matrix: Any) -> Callable[[np.ndarray], Any]:
    """Open a matrix for a pass.

    Parameters
    ----------
    matrix : array-like of shape (n_rows, n_columns)
        A dense or CSR matrix, in memory or on disk.

    Returns
    -------
    callable
        Takes the sorted positions of some rows that lie close together, and gives those rows. They may be a
        read-only view of the matrix.
    """
    if hasattr(matrix, "group"):
        # anndata's own slicing takes as long as the reading, and holds the GIL meanwhile.
        group = matrix.group
        return partial(_from_disk, group["data"], group["indices"], group["indptr"], matrix.shape[1])
    return lambda rows: among(_slice(matrix, slice(int(rows[0]), int(rows[-1]) + 1)), rows)


def among(block: Any, rows: np.ndarray) -> Any:
    """Select the wanted rows from a block that reaches from the first of them to the last.

    Parameters
    ----------
    block : array-like of shape (n_block_rows, n_columns)
        The block.
    rows : ndarray of int, of shape (n_rows,)
        The sorted positions of the wanted rows in the whole matrix.

    Returns
    -------
    array-like of shape (n_rows, n_columns)
        Those rows.
    """
    return block[rows - rows[0]] if len(rows) < block.shape[0] else block


def as_chunk(block: Any) -> sparse.csr_matrix:
    """Convert rows to a CSR matrix of floats, with sorted indices and no stored zeros.

    Parameters
    ----------
    block : array-like of shape (n_rows, n_columns)
        Dense or sparse rows.

    Returns
    -------
    csr_matrix of shape (n_rows, n_columns)
        The block itself, if it already has that form.
    """
    if block.dtype.kind not in "biuf":
        raise InputError(f"The matrix holds {block.dtype} values. Give a table of real numbers.")
    if block.dtype not in (np.float32, np.float64):
        block = block.astype(np.float64)
    chunk = block if isinstance(block, sparse.csr_matrix) else sparse.csr_matrix(block)
    if not _is_tidy(chunk):
        chunk = chunk.copy()
        chunk.sum_duplicates()
        chunk.eliminate_zeros()
    return chunk


def address(matrix: Any) -> tuple[str, str] | None:
    """Say where a matrix is on disk. A Dask worker can be sent that, but not an open file.

    Parameters
    ----------
    matrix : array-like
        Any matrix.

    Returns
    -------
    tuple of str or None
        The file's path and the matrix's key in it, or None if the matrix is not in a file.
    """
    node = getattr(matrix, "group", matrix)
    if hasattr(node, "file"):
        return str(Path(node.file.filename).resolve()), node.name
    root = getattr(getattr(node, "store", None), "root", None)
    return (str(Path(root).resolve()), node.path) if root else None


def read_at(path: str, key: str, rows: np.ndarray) -> Any:
    """Open a matrix at its `address`, and read some rows.

    Parameters
    ----------
    path, key : str
        The address.
    rows : ndarray of int, of shape (n_rows,)
        The sorted positions of rows that lie close together.

    Returns
    -------
    array-like of shape (n_rows, n_columns)
        Those rows.
    """
    import h5py
    import zarr
    from anndata.io import sparse_dataset

    def read(node: Any) -> Any:
        return reader(node if hasattr(node, "dtype") else sparse_dataset(node))(rows)

    if Path(path).is_dir():
        return read(zarr.open(path, path=key, mode="r"))
    with h5py.File(path, "r") as file:
        return read(file[key])


def _slice(matrix: Any, rows: slice) -> Any:
    """Give `matrix[rows]`. For a sparse matrix in memory, that is a read-only view of its arrays."""
    if not sparse.issparse(matrix):
        return matrix[rows]
    bounds = matrix.indptr[rows.start : rows.stop + 1]
    # SciPy's slicing and its constructor would both copy the values, so they are put in afterwards.
    block = sparse.csr_matrix((len(bounds) - 1, matrix.shape[1]), dtype=matrix.dtype)
    block.data, block.indices = (part[bounds[0] : bounds[-1]] for part in (matrix.data, matrix.indices))
    block.indptr = bounds - bounds[0]
    block.data.flags.writeable = block.indices.flags.writeable = False
    return block


def _from_disk(data: Any, indices: Any, indptr: Any, width: int, rows: np.ndarray) -> sparse.csr_matrix:
    bounds = indptr[int(rows[0]) : int(rows[-1]) + 2].astype(np.int64)
    if (np.diff(bounds, prepend=0, append=data.shape[0]) < 0).any():
        raise InputError(_DAMAGED.format("the starts of its rows are out of order"))

    def read(run: np.ndarray) -> sparse.csr_matrix:
        own = bounds[run[0] - rows[0] : run[-1] - rows[0] + 2]
        stored = slice(int(own[0]), int(own[-1]))
        try:
            block = sparse.csr_matrix((data[stored], indices[stored], own - own[0]), (len(own) - 1, width))
            block.check_format()  # SciPy would crash on an index that is out of range.
        except ValueError as error:
            raise InputError(_DAMAGED.format(error)) from error
        return among(block, run)

    # A stored chunk is read whole, so a gap that is no longer than one is not worth skipping either.
    gaps = bounds[rows[1:] - rows[0]] - bounds[rows[:-1] - rows[0] + 1]
    cuts = np.flatnonzero(gaps > max(_WORTH_SKIPPING, *(data.chunks or [0]))) + 1
    return sparse.vstack(list(map(read, np.split(rows, cuts))), "csr") if len(cuts) else read(rows)


def _is_tidy(chunk: sparse.csr_matrix) -> bool:
    """Whether each row's indices rise and no zero is stored. SciPy's own check is far slower."""
    rises = np.ones(len(chunk.indices) + 1, bool)
    np.greater(chunk.indices[1:], chunk.indices[:-1], out=rises[1:-1])
    rises[chunk.indptr] = True
    return bool(rises.all()) and not (chunk.data == 0).any()

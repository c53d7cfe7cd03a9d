"""The result file on disk."""

import errno
import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from anndata import AnnData
from anndata.io import read_elem, write_elem
from scipy import sparse

from treewsv.errors import InputError
from treewsv.io import atomic_files
from treewsv.io.annotations import storable
from treewsv.io.formats.h5ad import STREAM_ABOVE as _STREAM_ABOVE
from treewsv.io.formats.h5ad import on_disk
from treewsv.io.formats.hdf5 import check_contents
from treewsv.result_data.migrations import check_version
from treewsv.result_data.small_elements import write_small

if TYPE_CHECKING:
    from treewsv.analysis.chunks import Rows

_ATTACHMENTS = ("uns", "obsm", "varm", "obsp", "varp", "layers")
_VERSION = "uns/treewsv/format_version"


def check_destination(path: Path) -> None:
    """Refuse a place where no file can be written, so that the user hears of it before a long run.

    Parameters
    ----------
    path : Path
        The file to be written.
    """
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file, such as {path / 'result.h5ad'}.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another place.")
    # A trial file is needed, because os.access knows neither Windows' permissions nor its forbidden names.
    trial = atomic_files.partial_name(path)
    try:
        trial.touch()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Choose another name or folder."
        ) from error
    atomic_files.remove(trial)


def attachments(adata: AnnData) -> dict[str, dict[str, Any]]:
    """Give what an AnnData holds besides X, obs and var.

    Parameters
    ----------
    adata : AnnData
        The table.

    Returns
    -------
    dict
        Keywords for making another AnnData with the same `uns`, `obsm`, `layers` and so on.
    """
    # From anndata 0.13, X is also among the layers, under None.
    return {
        name: {key: value for key, value in getattr(adata, name).items() if key is not None}
        for name in _ATTACHMENTS
    }


def write(adata: AnnData, rows: "Rows", path: Path, begun: Path | None = None) -> None:
    """Write a result under a temporary name and then rename it, so that `path` never holds half a file.

    Parameters
    ----------
    adata : AnnData of shape (n_samples, n_features)
        The result's table.
    rows : Rows
        Its values, which are copied chunk by chunk if they are on disk.
    path : Path
        The file to write.
    begun : Path, optional
        A file beside `path` to which `append_matrix` has already written the values. It becomes the result.
    """
    check_destination(path)
    try:
        with atomic_files.replacing(path) as partial, atomic_files.flushing(partial):
            if begun is not None:
                atomic_files.patiently(lambda: begun.replace(partial))
            elif rows.in_memory:
                write_matrix(adata.X, partial)
            else:
                append_matrix(rows.unblanked.map(sparse.csr_matrix), partial)
            _append_annotations(adata, partial)
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as either
        free = shutil.disk_usage(path.parent).free / 1e6
        raise OSError(
            f"Could not write {path.name} ({free:,.0f} MB free there): {error}. Free some space, close any "
            "program that has the file open, or choose another place. Any earlier file is unchanged."
        ) from error


def _append_annotations(adata: AnnData, path: Path) -> None:
    """Write all that `write_h5ad` would, except for X."""
    with h5py.File(path, "r+") as file:
        file.attrs.update({"encoding-type": "anndata", "encoding-version": "0.1.0"})
        for name, part in {
            "obs": storable(adata.obs),
            "var": storable(adata.var),
            **attachments(adata),
        }.items():
            write_small(file, name, part)


def write_matrix(matrix: Any, path: Path) -> None:
    """Begin a result file with its X, in one piece.

    Parameters
    ----------
    matrix : ndarray or sparse matrix of shape (n_samples, n_features)
        The values.
    path : Path
        The file to make.
    """
    with h5py.File(path, "w") as file:
        write_elem(file, "X", matrix)


def append_matrix(chunks: Iterable[sparse.csr_matrix], path: Path) -> None:
    """Write a result's X, a chunk at a time.

    Parameters
    ----------
    chunks : iterable of csr_matrix
        The rows, in order.
    path : Path
        An HDF5 file, which is made if it does not exist.
    """
    with h5py.File(path, "a") as file:
        file.pop("X", None)
        if (first := next(chunks := iter(chunks), None)) is None:
            return
        write_elem(file, "X", first, dataset_kwargs={"indptr_dtype": np.int64, "chunks": (2**16,)})
        # anndata's own way to append reads all the index pointers again each time.
        data, indices, indptr = (file["X"][name] for name in ("data", "indices", "indptr"))
        for chunk in chunks:
            ends = chunk.indptr[1:].astype(np.int64) + len(data)
            for array, values in (data, chunk.data), (indices, chunk.indices), (indptr, ends):
                array.resize(len(array) + len(values), axis=0)
                array[len(array) - len(values) :] = values
        file["X"].attrs["shape"] = len(indptr) - 1, first.shape[1]


def is_result(path: str | os.PathLike[str]) -> bool:
    """Tell whether a file is a treewsv result.

    Parameters
    ----------
    path : str or path
        Any file.

    Returns
    -------
    bool
        True if it is an HDF5 file with a result's format version in it.
    """
    try:
        with h5py.File(path, "r") as file:
            return _VERSION in file
    except (OSError, KeyError, RuntimeError):
        return False


def read(path: Path) -> AnnData:
    """Read a result file. A very large matrix stays on disk, and the file then stays open.

    Parameters
    ----------
    path : Path
        The file.

    Returns
    -------
    AnnData of shape (n_samples, n_features)
        Its content.
    """
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    with ExitStack() as stack:
        file = stack.enter_context(h5py.File(path, "r"))
        check_contents(file)
        if _VERSION not in file:
            raise InputError(
                f"{path.name} is not a treewsv result. Open it as data, and run the analysis on it."
            )
        check_version(int(file[_VERSION][()]))
        parts = {name: read_elem(file[name]) for name in ("obs", "var", *_ATTACHMENTS) if name in file}
        matrix = file["X"]
        streamed = matrix.attrs["encoding-type"] == "csr_matrix" and len(matrix["data"]) > _STREAM_ABOVE
        adata = AnnData(X=on_disk(matrix) if streamed else read_elem(matrix), **parts)
        matrices = [each for name in _ATTACHMENTS[1:] for each in getattr(adata, name).values()]
        for each in filter(sparse.issparse, (adata.X, *matrices)):
            each.check_format()  # A wrong index would crash SciPy, and with it everybody's server.
        if streamed:
            stack.pop_all()
        return adata

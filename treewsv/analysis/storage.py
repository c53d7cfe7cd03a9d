"""The result file on disk."""

import os
import secrets
import shutil
from pathlib import Path

import h5py
import numpy as np
from anndata import AnnData
from anndata.io import read_elem, sparse_dataset, write_elem
from scipy import sparse

from treewsv.analysis.chunks import Rows
from treewsv.analysis.record import check_version
from treewsv.errors import InputError
from treewsv.io.annotations import storable
from treewsv.io.hdf5 import check_contents

PARTS = ("obs", "var", "uns", "obsm", "varm", "obsp", "varp", "layers")
_VERSION = "uns/treewsv/format_version"
_STREAM_ABOVE = 150_000_000  # stored values


def check_destination(path: Path) -> None:
    """Refuse a place that cannot take a file, which is best learned before a long run."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file, such as {path / 'result.h5ad'}.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another place.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The folder {path.parent} cannot be written to. Choose another place.")


def write(adata: AnnData, rows: Rows, path: Path) -> None:
    """Write under a temporary name and then rename, so that `path` never holds half a file."""
    check_destination(path)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        # A shell, because writing turns text columns into categories, and the user may have added any kind.
        parts = {name: storable(getattr(adata, name)) for name in ("obs", "var")}
        parts |= {name: dict(getattr(adata, name)) for name in PARTS[2:]}
        AnnData(X=adata.X if rows.in_memory else None, **parts).write_h5ad(partial)
        if not rows.in_memory:
            _append_matrix(rows, partial)
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as either
        free = shutil.disk_usage(path.parent).free / 1e6
        raise OSError(
            f"Could not write {path.name} ({free:,.0f} MB free there): {error}. Free some space, close any "
            "program that has the file open, or choose another place. Any earlier file is unchanged."
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def _append_matrix(rows: Rows, path: Path) -> None:
    with h5py.File(path, "r+") as file:
        file.pop("X", None)
        for chunk in rows.map(sparse.csr_matrix):
            if "X" in file:
                sparse_dataset(file["X"]).append(chunk)
            else:
                write_elem(file, "X", chunk, dataset_kwargs={"indptr_dtype": np.int64, "chunks": (2**16,)})


def is_result(path: str | os.PathLike[str]) -> bool:
    try:
        with h5py.File(path, "r") as file:
            return _VERSION in file
    except (OSError, KeyError, RuntimeError):
        return False


def read(path: Path) -> AnnData:
    """A very large matrix stays on disk, and the file then stays open."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    file, streamed = h5py.File(path, "r"), False
    try:
        check_contents(file)
        if _VERSION not in file:
            raise InputError(
                f"{path.name} is not a treewsv result. Open it as data, and run the analysis on it."
            )
        check_version(int(file[_VERSION][()]))
        parts = {name: read_elem(file[name]) for name in PARTS if name in file}
        matrix = file["X"]
        streamed = matrix.attrs["encoding-type"] == "csr_matrix" and len(matrix["data"]) > _STREAM_ABOVE
        return AnnData(X=sparse_dataset(matrix) if streamed else read_elem(matrix), **parts)
    finally:
        if not streamed:
            file.close()

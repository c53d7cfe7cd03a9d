"""HDF5 files: checking that one is self-contained, and telling the formats built on it apart."""

import mmap
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from treewsv.errors import InputError
from treewsv.io import limits
from treewsv.io.context import DamageError, Dataset, Reading, listed, quoted
from treewsv.io.formats.h5ad import read_anndata
from treewsv.io.formats.hdf5_arrays import declared_bytes
from treewsv.io.formats.loom import read_loom
from treewsv.io.formats.tenx_hdf5 import genomes, read_tenx
from treewsv.io.packaging.input_file import File, SideFileError

_HEAP = b"GCOL\x01\0\0\0"
_SEARCHED = 1 << 26  # Only this many bytes at each end of the file are searched. Names are stored there.
_BLOCK = 1 << 22  # Bytes searched at a time. Each step may wait for another thread, so there are few.
_HEADER = struct.Struct("<H6xQ")  # An object's index and size. Index 0 is the free space, header included.


def read_hdf5(file: File, reading: Reading) -> Dataset:
    """Read an .h5ad, .h5mu, loom or 10x file, whichever it turns out to be.

    Parameters
    ----------
    file : File
        A file in HDF5 format.
    reading : Reading
        Gives the options, and takes the notes.

    Returns
    -------
    Dataset
        Of shape (n_cells, n_features). A very large .h5ad matrix may stay on disk.
    """
    path = file.seekable(reading.scratch)
    with ExitStack() as stack:
        root = stack.enter_context(h5py.File(path, "r"))
        check_contents(root)
        data = _read(root, reading, may_stream=reading.scratch not in path.parents)
        if not sparse.issparse(data.X):
            stack.pop_all()  # The file stays open, and h5py closes it when the matrix is dropped.
        return data


def _read(root: h5py.File, reading: Reading, *, may_stream: bool) -> Dataset:
    if "mod" in root:
        return _read_mudata(root["mod"], reading, may_stream=may_stream)
    if "obs" in root and "var" in root:
        return read_anndata(root, reading, may_stream)
    if isinstance(root.get("matrix"), h5py.Dataset) and "row_attrs" in root:
        return read_loom(root, reading)
    if genomes(root):
        return read_tenx(root, reading)
    if "umi" in root:
        raise SideFileError(
            "This is Cell Ranger's molecule_info.h5, which lists molecules and holds no count matrix. "
            "Give filtered_feature_bc_matrix.h5 from the same folder."
        )
    if any(name.startswith("posterior_") for name in root):
        raise SideFileError(
            "This is CellBender's posterior, which holds probabilities and no count matrix. Give the file "
            "that ends in _filtered.h5 from the same folder."
        )
    if "feature_slices" in root:
        raise SideFileError(
            "This is Visium HD's feature_slice.h5, which holds an image for each gene. Give "
            "filtered_feature_bc_matrix.h5 from binned_outputs/square_008um."
        )
    if "assays" in root and "cell.names" in root:
        raise InputError("h5Seurat files are not read. In R, load it and save the object with saveRDS.")
    raise InputError(
        f"This HDF5 file is not an .h5ad, loom or 10x matrix: it holds {listed(root) or 'nothing'}. "
        "Save the counts in one of those formats, or as CSV."
    )


def _read_mudata(modalities: h5py.Group, reading: Reading, *, may_stream: bool) -> Dataset:
    """Read the RNA, or the modality that `assay` names, and set small ones such as antibodies aside."""
    from treewsv.io.formats.r.other_assays import keep_other_assays

    default = next((name for name in modalities if name.lower() in ("rna", "gex")), None)
    picked = reading.choose_aloud("assay", list(modalities), default)
    data = read_anndata(modalities[picked], reading, may_stream)
    others: dict[str, Any] = {
        name: (_width(group["X"]), partial(read_anndata, group, may_stream=False))
        for name, group in modalities.items()
        if name != picked and "X" in group
    }
    keep_other_assays(data, others, reading)
    return data


def _width(matrix: h5py.Group | h5py.Dataset) -> int:
    return int((matrix.shape if isinstance(matrix, h5py.Dataset) else matrix.attrs["shape"])[-1])


def check_contents(root: h5py.File) -> None:
    """Refuse a file that takes data from other files, or declares far more data than it stores.

    HDF5 can refer to another file through a link, a virtual data set or external storage.

    Parameters
    ----------
    root : h5py.File
        The open file.
    """
    _check_heaps(root)
    links: dict[str, object] = {}
    root.visititems_links(links.__setitem__)
    outside = [name for name, link in links.items() if isinstance(link, h5py.ExternalLink)]
    for name, link in links.items():
        if isinstance(link, h5py.HardLink) and isinstance(node := root[name], h5py.Dataset):
            if node.is_virtual or node.external:
                outside.append(name)
            else:
                limits.check_stored(declared_bytes(node), node.id.get_storage_size())
    if outside:
        raise InputError(
            f"Its part {quoted(outside[0])} is an external link to another file, and such links are not "
            "followed. Save the data again as one self-contained file."
        )


def _check_heaps(root: h5py.File) -> None:
    """Walk the heaps that hold strings. On a damaged one the HDF5 library loops for ever."""
    if root.id.get_create_plist().get_sizes()[1] != 8:
        return
    with (
        Path(root.filename).open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        size = len(content)
        for start, stop in ((0, min(size, _SEARCHED)), (max(_SEARCHED, size - _SEARCHED), size)):
            walked = 0
            for heap in _heap_marks(content, start, stop):
                if heap >= walked:  # Otherwise the mark is part of a string.
                    walked = _walk_heap(content, heap)


def _heap_marks(content: mmap.mmap, start: int, stop: int) -> Iterator[int]:
    """Find where heaps begin. NumPy compares bytes many times as fast as `content.find` does."""
    for first in range(start, stop, _BLOCK):
        block = np.frombuffer(content[first : min(first + _BLOCK + len(_HEAP) - 1, stop)], np.uint8)
        found = np.flatnonzero(block[: 1 - len(_HEAP)] == _HEAP[0])
        for offset in range(1, len(_HEAP)):
            found = found[block[found + offset] == _HEAP[offset]]
        yield from (found + first).tolist()


def _walk_heap(content: mmap.mmap, start: int) -> int:
    """Step through one heap's objects as HDF5 will, and give the place where they end."""
    end = start + _HEADER.unpack_from(content, start)[1]
    if end > len(content):
        raise DamageError("a heap of strings is broken")
    start += _HEADER.size
    last, unpack, header = end - _HEADER.size, _HEADER.unpack_from, _HEADER.size
    while start <= last:
        index, size = unpack(content, start)
        start += header + (size + 7 & ~7) if index else size
        if start > end or not (index or size):
            raise DamageError("a heap of strings is broken")
    return start

"""Wrong, damaged and oversized files end in a message, never in another exception."""

import gzip
import io
import pickle
import shutil
import tarfile
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import treewsv
from tests.io import r_files as r
from tests.io.files import (
    CELLS,
    COUNTS,
    GENES,
    annotated,
    assert_read,
    assert_refused,
    gene_rows,
    h5ad,
    loom,
    mtx,
    table,
    tarred,
    tenx,
    tenx_h5,
    write,
    xls,
    xlsx,
    zipped,
)
from treewsv.io import limits


def saved(path, save):
    with path.open("wb") as stream:
        save(stream)
    return path


def zipped_zarr(path):
    annotated().write_zarr(path.with_suffix(".zarr"))
    return Path(shutil.make_archive(path, "zip", path.with_suffix(".zarr")))


# Formats with a checksum: damage is either found, or in a byte that does not matter.
CHECKED = {
    "csv.gz": lambda path: write(path, gzip.compress(table(path, gene_rows()).read_bytes())),
    "xlsx": lambda path: xlsx(path, a=gene_rows()),
    "zip": lambda path: zipped(path, tenx()),
    "tar": lambda path: tarred(path, tenx("a_", COUNTS[:4], CELLS[:4]) | tenx("b_", COUNTS[4:], CELLS[4:])),
    "tar.gz": lambda path: tarred(path, tenx(), "w:gz"),
    "zarr": zipped_zarr,
    "npz": lambda path: saved(path, lambda stream: sparse.save_npz(stream, sparse.csr_matrix(COUNTS))),
    "rds": lambda path: r.rds(path, r.seurat()),
    "rda": lambda path: r.rda(path, x=r.matrix()),
}
UNCHECKED = {
    "csv": lambda path: table(path, gene_rows()),
    "mtx": lambda path: write(path, mtx(COUNTS)),
    "npy": lambda path: saved(path, lambda stream: np.save(stream, COUNTS)),
    "plain rds": lambda path: r.rds(path, r.seurat(), bytes),
    "xls": lambda path: xls(path, gene_rows("gene")),
    "parquet": lambda path: saved(path, pd.DataFrame(COUNTS, CELLS, GENES).to_parquet),
}
HDF5 = {"h5ad": h5ad, "10x": tenx_h5, "loom": loom}
FORMATS = CHECKED | UNCHECKED | HDF5


@pytest.mark.parametrize("name", FORMATS)
def test_a_truncated_file_is_refused(tmp_path, name):
    whole = FORMATS[name](tmp_path / "whole").read_bytes()
    # Padding may be lost without harm.
    length = len(whole.rstrip(b"\0")) if name in ("tar", "xls") else len(whole)
    cuts = np.random.default_rng(0).integers(12, length - 8, 15).tolist()
    if name == "csv":  # cut at the end of a line, a table is simply a shorter table
        cuts = [cut for cut in cuts if cut > 150 and b"\r" not in whole[cut - 2 : cut + 3]]
    if name == "tar":
        cuts.append(whole.index(b"b_matrix"))
    for cut in cuts:
        assert_refused(write(tmp_path / "cut", whole[:cut]), "“cut.*(damaged|incomplete)")


@pytest.mark.parametrize("name", CHECKED | UNCHECKED)
def test_a_corrupted_file_is_refused_or_unharmed(tmp_path, name):
    whole = FORMATS[name](tmp_path / "whole").read_bytes()
    rng, refused = np.random.default_rng(1), 0
    for at in rng.integers(0, len(whole.rstrip(b"\0")) - 4, 25):
        path = write(tmp_path / "bad", whole[:at] + rng.bytes(4) + whole[at + 4 :])
        try:
            data = treewsv.read(path)
        except treewsv.InputError:
            refused += 1
        else:
            if name in CHECKED:
                np.testing.assert_array_equal(data.X.toarray(), COUNTS)
    assert refused


@pytest.mark.parametrize("name", HDF5)
def test_an_hdf5_file_with_a_broken_directory_is_refused(tmp_path, name):
    whole = HDF5[name](tmp_path / "whole").read_bytes()
    for signature in (b"TREE", b"HEAP", b"SNOD"):
        assert_refused(write(tmp_path / "bad", whole.replace(signature, b"????", 1)), "damaged")


@pytest.mark.parametrize(("part", "value"), [("indices", 99), ("indices", -1), ("indptr", 9999)])
@pytest.mark.parametrize("stream", ["on", "off"])
def test_indices_outside_the_matrix_are_refused(tmp_path, part, value, stream):
    with h5py.File(h5ad(tmp_path / "a"), "r+") as root:
        root["X"][part][2] = value
    assert_refused(tmp_path / "a", "damaged", stream=stream)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<!DOCTYPE html><p>Sign in", "web page"),
        (gzip.compress(b"@read1\nACGTACGT\n+\nFFFFFFFF\n"), "FASTQ"),
        (pickle.dumps(COUNTS), "pickle"),
        (bytes(range(256)), "not recognised"),
        (b"gene,cell1,cell2\n", "no rows of values"),
    ],
    ids=range(7),
)
def test_the_wrong_kind_of_file_is_named(tmp_path, content, words):
    assert_refused(write(tmp_path / "counts.h5ad", content), words)


def test_absent_and_empty_sources(tmp_path):
    assert_refused(tmp_path / "nowhere.csv", "no such file")
    assert_refused(tmp_path, "empty")
    assert_refused([], "No file")


@pytest.mark.parametrize(("part", "words"), [("umi", "feature_bc_matrix"), ("weights", "not an .h5ad")])
def test_other_hdf5_files_are_named(tmp_path, part, words):
    with h5py.File(tmp_path / "a", "w") as root:
        root[part] = [1]
    assert_refused(tmp_path / "a", words)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_arrays_of_objects_are_never_unpickled(tmp_path, save):
    assert_refused(saved(tmp_path / "a", lambda stream: save(stream, COUNTS.astype(object))), "pickle")


@pytest.mark.parametrize("way", ["link", "virtual", "storage"])
def test_hdf5_does_not_reach_into_other_files(tmp_path, way):
    other = str(h5ad(tmp_path / "other", COUNTS))
    with h5py.File(h5ad(tmp_path / "a"), "r+") as root:
        del root["X"]
        if way == "link":
            root["X"] = h5py.ExternalLink(other, "X")
        elif way == "storage":
            root.create_dataset("X", COUNTS.shape, "u1", external=[(other, 0, COUNTS.size)])
        else:
            layout = h5py.VirtualLayout(COUNTS.shape, COUNTS.dtype)
            layout[:] = h5py.VirtualSource(other, "X", COUNTS.shape)
            root.create_virtual_dataset("X", layout)
    assert_refused(tmp_path / "a", "another file")


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_members_are_written_nowhere_but_in_a_folder_that_is_removed(tmp_path, monkeypatch, pack):
    scratch = tmp_path / "deep" / "scratch"
    scratch.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    archive = pack(tmp_path / "a", tenx("../../") | {str(tmp_path / "README"): b"x"})
    assert_read(archive)
    assert set(tmp_path.rglob("*")) == {archive, scratch, scratch.parent}


def test_links_in_a_tar_are_not_followed(tmp_path):
    link = tarfile.TarInfo("counts.csv")
    link.type, link.linkname = tarfile.SYMTYPE, str(table(tmp_path / "outside.csv", gene_rows()))
    with tarfile.open(tmp_path / "a", "w") as archive:
        archive.addfile(link)
    assert_refused(tmp_path / "a", "empty")


def test_declared_sizes_are_refused_before_allocating(tmp_path):
    banner = "%%MatrixMarket matrix coordinate real general\n"
    assert_refused(write(tmp_path / "a", f"{banner}2000000000 2000000000 1\n1 1 1\n"), "limit")
    assert_refused(write(tmp_path / "a", f"{banner}30000 1000000 {10**14}\n1 1 1\n"), "limit")
    assert_refused(write(tmp_path / "a", f"{banner}40000000 1000000 1\n1 1 1\n"), "limit")
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**7,) * 2}
    )
    assert_refused(write(tmp_path / "a", header.getvalue()), "limit")
    assert_refused(r.rds(tmp_path / "a", r.sequence(2 * 10**9)), "limit")
    with h5py.File(h5ad(tmp_path / "a"), "r+") as root:
        del root["X"]
        root.create_dataset("X", (10**6, 10**5), "f4", chunks=(64, 64))
    assert_refused(tmp_path / "a", "limit")


def test_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 100_000)
    zeros = b"0,0,0,0\n" * 500_000
    assert_refused(write(tmp_path / "a", gzip.compress(zeros)), "limit of 500 to 1")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    assert_refused(zipped(tmp_path / "a", {"a.csv": zeros}), "unpacked")


@pytest.mark.parametrize(
    ("limit", "pack"), [("MAX_MEMBERS", zipped), ("MAX_MEMBERS", tarred), ("MAX_FILE_BYTES", zipped)]
)
def test_members_and_file_size_are_limited(tmp_path, monkeypatch, limit, pack):
    monkeypatch.setattr(limits, limit, 2)
    assert_refused(pack(tmp_path / "a", tenx()), "limit")


@pytest.mark.parametrize(
    "wrap",
    [lambda path, data: zipped(path, {"a": data}), lambda path, data: write(path, gzip.compress(data))],
)
def test_nesting_is_limited(tmp_path, wrap):
    path = table(tmp_path / "a", gene_rows())
    for _ in range(limits.MAX_NESTING):
        wrap(path, path.read_bytes())
    assert_read(path)
    assert_refused(wrap(path, path.read_bytes()), "nested")


@pytest.mark.parametrize("cut", [0, 1, 7, 8])
def test_a_broken_heap_of_strings_is_refused_before_hdf5_loops_on_it(tmp_path, monkeypatch, cut):
    """The file is searched in blocks, of which the first ends `cut` bytes into the heap's mark."""
    whole = h5ad(tmp_path / "a").read_bytes()
    first = whole.index(b"GCOL") + 16
    monkeypatch.setattr("treewsv.io.formats.hdf5._BLOCK", first - 16 + cut)
    assert_refused(write(tmp_path / "a", whole[:first] + bytes(16) + whole[first + 16 :]), "damaged.*heap")

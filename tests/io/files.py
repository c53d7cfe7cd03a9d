"""One small data set, and writers that save it in each format."""

import csv
import gzip
import io
import struct
import tarfile
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse
from scipy.io import mmwrite

import treewsv

GENES = ["CD3D", "MS4A1", "LYZ", "NKG7", "MT-CO1", "RPL13", "ACTB"]
IDS = [f"ENSG{at:011}" for at in range(len(GENES))]
CELLS = [f"{''.join(np.random.default_rng(at).choice(list('ACGT'), 16))}-1" for at in range(6)]
TYPES = ["T", "B", "T", "NK", "B", "T"]
COUNTS = np.random.default_rng(0).poisson(3, (len(CELLS), len(GENES))) * (np.arange(42).reshape(6, 7) % 4 > 0)


def assert_read(source, counts=COUNTS, cells=CELLS, genes=GENES, **options):
    """Read, and check every value and name. None stands for any names."""
    data = treewsv.read(source, **options)
    assert sparse.issparse(data.X) and data.X.format == "csr"
    np.testing.assert_array_equal(data.X.toarray(), counts)
    assert cells is None or list(data.obs_names) == list(cells)
    assert genes is None or list(data.var_names) == list(genes)
    return data


def assert_refused(source, words, **options):
    with pytest.raises(treewsv.InputError, match=words):
        treewsv.read(source, **options)


def notes(data):
    return " ".join(data.uns["treewsv_notes"])


def gene_rows(corner="", counts=COUNTS, cells=CELLS, genes=GENES):
    return [[corner, *cells], *([gene, *row] for gene, row in zip(genes, counts.T.tolist(), strict=True))]


def cell_rows(corner=""):
    return gene_rows(corner, COUNTS.T, GENES, CELLS)


def table(path, rows, separator=",", encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, delimiter=separator, **dialect).writerows(rows)
    return path


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def annotated(X=None, **parts):
    X = sparse.csr_matrix(COUNTS) if X is None else X
    parts = {"obs": pd.DataFrame({"type": TYPES}, index=CELLS), "var": pd.DataFrame(index=GENES)} | parts
    return AnnData(X, **parts)


def h5ad(path, X=None, **parts):
    annotated(X, **parts).write_h5ad(path)
    return path


def mtx(matrix):
    stream = io.BytesIO()
    mmwrite(stream, sparse.coo_matrix(matrix))
    return stream.getvalue()


def tenx(prefix="", counts=COUNTS, cells=CELLS, order=slice(None), kinds=None):
    """The three files of a 10x matrix, by name. `order` picks and orders the genes."""
    features = np.array([IDS, GENES, kinds or ["Gene Expression"] * len(GENES)]).T[order]
    files = {
        "matrix.mtx": mtx(counts[:, order].T),
        "barcodes.tsv": "".join(f"{cell}\n" for cell in cells).encode(),
        "features.tsv": "".join("\t".join(row) + "\n" for row in features).encode(),
    }
    return {f"{prefix}{name}.gz": gzip.compress(content, mtime=0) for name, content in files.items()}


def folder(path, files):
    for name, content in files.items():
        write(path / name, content)
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def tarred(path, files, mode="w"):
    with tarfile.open(path, mode) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return path


def tenx_h5(path, genomes=None, kinds=None, counts=COUNTS, cells=CELLS):
    """Version 3, or version 2 if `genomes` maps names to counts."""
    with h5py.File(path, "w") as root:
        for name, values in (genomes or {"matrix": counts}).items():
            matrix = sparse.csc_matrix(values.T)
            parts = {part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}
            texts = {"genes": IDS, "gene_names": GENES}
            if not genomes:
                kinds = kinds or ["Gene Expression"] * len(GENES)
                texts = {"features/id": IDS, "features/name": GENES, "features/feature_type": kinds}
            parts |= {part: np.array(text, "S") for part, text in (texts | {"barcodes": cells}).items()}
            for part, content in parts.items():
                root[f"{name}/{part}"] = content
    return path


def loom(path, matrix=COUNTS, **extra):
    parts = {
        "matrix": matrix.T,
        "row_attrs/Gene": np.array(GENES, "S"),
        "row_attrs/Accession": np.array(IDS, "S"),
        "col_attrs/CellID": np.array(CELLS, "S"),
    }
    with h5py.File(path, "w") as root:
        for name, content in (parts | extra).items():
            root[name] = content
    return path


def xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def xls(path, rows):
    """A BIFF5 workbook in the smallest compound document: a header, a FAT, a directory and one stream."""

    def record(code, content):
        return struct.pack("<HH", code, len(content)) + content

    sheet = record(0x809, struct.pack("<4H", 0x500, 5, 1, 1995)) + record(0x42, struct.pack("<H", 1252))
    sheet += record(0x85, struct.pack("<IH2s", len(sheet) + 16, 0, b"\1a")) + record(0xA, b"")
    sheet += record(0x809, struct.pack("<4H", 0x500, 0x10, 1, 1995))
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            place = struct.pack("<HHH", row, column, 0)
            if isinstance(cell, str):
                sheet += record(0x204, place + struct.pack("<H", len(cell)) + cell.encode())
            else:
                sheet += record(0x203, place + struct.pack("<d", cell))
    sheet = (sheet + record(0xA, b"")).ljust(4096, b"\0")

    def entry(name, kind, child, start, size):
        text = name.encode("utf-16-le") + b"\0\0"
        return struct.pack("<64sHBBiii36xiI4x", text, len(text), kind, 1, -1, -1, child, start, size)

    signature = bytes.fromhex("d0cf11e0a1b11ae1")
    header = struct.pack("<8s16x5H10x9i", signature, 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Book", 2, -1, 2, len(sheet))
    return write(
        path, header.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + directory.ljust(512, b"\0") + sheet
    )

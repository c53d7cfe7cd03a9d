"""A writer of R's XDR serialisation, after "R Internals", section 1.8. Each function returns bytes."""

import gzip
import struct

import numpy as np
from scipy import sparse

from tests.io.files import CELLS, COUNTS, GENES, TYPES, write

NA = -(2**31)


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


NULL = ints(254)


def char(text):
    return ints(9, -1) if text is None else ints(9 | 8 << 12, len(text.encode())) + text.encode()


def symbol(name):
    return ints(1) + char(name)


def pairs(items):
    return b"".join(ints(2 | 1 << 10) + symbol(name) + value for name, value in items.items()) + NULL


def node(kind, content, attributes=None):
    if not attributes:
        return ints(kind) + content
    return ints(kind | 1 << 9 | ("class" in attributes) << 8) + content + pairs(attributes)


def vector(values, attributes=None):
    array = np.asarray(values)
    if array.dtype.kind in "UO":
        return node(16, ints(len(values)) + b"".join(map(char, values)), attributes)
    kind, dtype = {"b": (10, ">i4"), "i": (13, ">i4"), "f": (14, ">f8")}[array.dtype.kind]
    return node(kind, ints(array.size) + array.astype(dtype).tobytes(order="F"), attributes)


def listing(items, attributes=None):
    if isinstance(items, dict):
        attributes = ({"names": vector(list(items))} if items else {}) | (attributes or {})
        items = list(items.values())
    return node(19, ints(len(items)) + b"".join(items), attributes)


def s4(name, slots):
    return node(25, b"", slots | {"class": vector([name])})


def factor(labels):
    levels = sorted({label for label in labels if label is not None})
    codes = [NA if label is None else levels.index(label) + 1 for label in labels]
    return vector(codes, {"levels": vector(levels), "class": vector(["factor"])})


def sequence(length):
    """1:length, as R 3.5 and later store it."""
    info = (
        b"".join(ints(2) + part for part in (symbol("compact_intseq"), symbol("base"), vector([13]))) + NULL
    )
    return ints(238) + info + vector([float(length), 1.0, 1.0]) + NULL


def dimnames(rows, columns):
    return listing([NULL if names is None else vector(names) for names in (rows, columns)])


def dense(values, rows=GENES, columns=CELLS, **attributes):
    return vector(values, {"dim": vector(values.shape), "dimnames": dimnames(rows, columns)} | attributes)


def matrix(values=COUNTS.T, rows=GENES, columns=CELLS, kind="dgCMatrix"):
    if kind == "dgTMatrix":
        stored = sparse.coo_matrix(values)
        slots = {"i": stored.row, "j": stored.col, "x": stored.data * 1.0}
    elif kind == "dgeMatrix":
        slots = {"x": values * 1.0}
    else:
        stored = (sparse.csc_matrix if kind == "dgCMatrix" else sparse.csr_matrix)(values)
        slots = {
            "i" if kind == "dgCMatrix" else "j": stored.indices,
            "p": stored.indptr,
            "x": stored.data * 1.0,
        }
    slots = {name: vector(content) for name, content in (slots | {"Dim": values.shape}).items()}
    return s4(kind, slots | {"Dimnames": dimnames(rows, columns)})


def frame(columns, rows):
    """`rows` is their names, or their number."""
    names = vector([NA, -rows] if isinstance(rows, int) else rows)
    return listing(columns, {"row.names": names, "class": vector(["data.frame"])})


def assay(counts=COUNTS.T):
    slots = {
        "counts": dense(np.empty((0, 0)), None, None) if counts is None else matrix(counts),
        "data": matrix(np.log1p(COUNTS.T)),
        "scale.data": dense(COUNTS.T - 2.5),
        "meta.features": frame({"vst.mean": vector(COUNTS.mean(0))}, GENES),
    }
    return s4("Assay", slots)


def assay5(layers, kind="Assay5"):
    """`layers` maps a name to the positions of its cells and of its genes."""

    def log_map(names, axis):
        present = np.array([np.isin(np.arange(len(names)), places[axis]) for places in layers.values()]).T
        return dense(present, names, list(layers), **{"class": vector(["LogMap"])})

    values = {name: COUNTS[np.ix_(*places)] for name, places in layers.items()}
    matrices = {name: matrix(X if kind == "Assay5T" else X.T, None, None) for name, X in values.items()}
    slots = {"layers": listing(matrices), "cells": log_map(CELLS, 0), "features": log_map(GENES, 1)}
    return s4(kind, slots | {"meta.data": frame({}, len(GENES))})


def seurat(assays=None, active="RNA", **slots):
    points = dense(COUNTS[:, :2] * 1.0, CELLS, ["PC_1", "PC_2"])
    usual = {
        "assays": listing(assays or {"RNA": assay()}),
        "meta.data": frame({"type": factor(TYPES[::-1])}, CELLS[::-1]),
        "active.assay": vector([active]),
        "reductions": listing({"pca": s4("DimReduc", {"cell.embeddings": points})}),
    }
    return s4("Seurat", usual | slots)


def bioc_frame(columns, rows=None):
    names = symbol("\x01NULL\x01") if rows is None else vector(rows)
    return s4("DFrame", {"rownames": names, "nrows": vector([len(CELLS)]), "listData": listing(columns)})


def experiment(assays, columns=None, reference_class=False):
    held = s4("SimpleList", {"listData": listing(assays)})
    if reference_class:
        environment = ints(4, 0, 242) + NULL + listing([NULL, pairs({".->data": held})]) + NULL
        held = s4("ShallowSimpleListAssays", {".xData": environment})
    else:
        held = s4("SimpleAssays", {"data": held})
    ranges = {"partitioning": s4("PartitioningByEnd", {"NAMES": vector(GENES)})}
    embeddings = bioc_frame({"UMAP": dense(COUNTS[:, :2] * 1.0, None, None)})
    slots = {
        "assays": held,
        "colData": bioc_frame(columns or {"type": vector(TYPES)}, CELLS),
        "rowRanges": s4("CompressedGRangesList", ranges),
        "int_colData": bioc_frame({"reducedDims": embeddings}),
    }
    return s4("SingleCellExperiment", slots)


_HEADER = b"X\n" + ints(3, 0x40300, 0x30500, 5) + b"UTF-8"


def rds(path, value, compress=gzip.compress):
    return write(path, compress(_HEADER + value))


def rda(path, **objects):
    return write(path, gzip.compress(b"RDX3\n" + _HEADER + pairs(objects)))

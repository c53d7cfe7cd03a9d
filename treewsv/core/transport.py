"""Histograms, and the embedding in which their tree-Wasserstein distance (TWD) is the L1 distance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from treewsv.core.backends import CPU, Backend
from treewsv.core.memory import require_memory
from treewsv.core.threads import parallel, spans
from treewsv.core.tree import Tree

Table: TypeAlias = np.ndarray | sparse.csr_matrix | sparse.csr_array


def histograms(table: Table) -> np.ndarray:
    """Rows scaled to sum to 1, as dense float32. A row of zeros becomes the uniform histogram."""
    rows_of = table if isinstance(table, np.ndarray) else table.tocsr()
    out = np.empty(table.shape, dtype=np.float32)

    def scale(rows: slice) -> None:
        block = rows_of[rows]
        block = np.array(
            block if isinstance(block, np.ndarray) else block.toarray(), dtype=np.float64, order="C"
        )
        with np.errstate(over="ignore"):
            totals = block.sum(axis=1)
        for row in np.flatnonzero((totals == 0) | np.isinf(totals)):
            block[row] = block[row] / block[row].max() if totals[row] else 1
            totals[row] = block[row].sum()
        np.divide(block, totals[:, None], out=out[rows], casting="same_kind")

    parallel(scale, spans(len(out), max(16, 2**17 // table.shape[1])))
    return out


def subtree_mass(histograms: np.ndarray, tree: Tree, backend: Backend = CPU) -> np.ndarray:
    """Mass below each edge, shape (histograms, edges): the paper's Z·a without forming Z."""
    unweighted = replace(tree, weights=np.ones(tree.n_edges))
    return backend.numpy(backend.subtree_mass(backend.array(histograms), unweighted, np.arange(tree.n_edges)))


def weighted_edges(tree: Tree) -> np.ndarray:
    """The edges that count in TWD. One is kept when none does, so that an embedding has a column."""
    return np.flatnonzero(tree.weights) if tree.weights.any() else np.arange(1)


def embed(histograms: np.ndarray, trees: Sequence[Tree], backend: Backend = CPU) -> np.ndarray:
    """Rows whose L1 distances are the mean TWD over `trees`: a column for each weighted edge of each."""
    on_device = backend.array(histograms)
    shares = [replace(tree, weights=tree.weights / len(trees)) for tree in trees]
    parts = [backend.numpy(backend.subtree_mass(on_device, tree, weighted_edges(tree))) for tree in shares]
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def require_square(rows: int, columns: int) -> None:
    require_memory(
        4 * rows * columns,
        f"A {rows:,} × {columns:,} matrix of distances",
        "Use the neighbour graph, ask for fewer rows, or take L1 distances between rows of the embedding.",
    )


def l1_distances(points: np.ndarray, others: np.ndarray | None = None, backend: Backend = CPU) -> np.ndarray:
    """All L1 distances among `points`, or from them to `others`, as float32."""
    require_square(len(points), len(points if others is None else others))
    rows = backend.array(np.asarray(points, dtype=np.float32))
    columns = None if others is None else backend.array(np.asarray(others, dtype=np.float32))
    if backend.device == "cpu":
        return backend.numpy(backend.all_distances(rows, columns))
    # The host may hold a matrix that the device cannot.
    columns = rows if columns is None else columns
    out = np.empty((len(rows), len(columns)), dtype=np.float32)
    for band in spans(len(rows), 2**26 // len(columns)):
        out[band] = backend.numpy(backend.all_distances(rows[band], columns))
    return out

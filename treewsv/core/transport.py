"""Histograms, and the embedding in which their tree-Wasserstein distance (TWD) is the L1 distance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from treewsv.core.backends import CPU, Backend, kernels
from treewsv.core.memory import require_memory
from treewsv.core.threads import parallel, spans
from treewsv.core.tree import Tree

Table: TypeAlias = np.ndarray | sparse.csr_matrix | sparse.csr_array


def histograms(table: Table) -> np.ndarray:
    """Scale each row to sum to 1. A row of zeros becomes the uniform histogram.

    Parameters
    ----------
    table : ndarray or sparse matrix of shape (n_rows, n_columns)
        Finite, non-negative values.

    Returns
    -------
    ndarray of shape (n_rows, n_columns)
        The histograms, as float32.
    """
    rows_of = table if isinstance(table, np.ndarray) else table.tocsr()
    out = np.empty(table.shape, dtype=np.float32)

    def scale(rows: slice) -> None:
        block = rows_of[rows]
        block = block if isinstance(block, np.ndarray) else block.toarray()
        if block.dtype == np.float32:
            out[rows] = block
            kernels.scale_rows(out[rows])
            return
        block = np.array(block, dtype=np.float64, order="C")
        with np.errstate(over="ignore"):
            totals = block.sum(axis=1)
        for row in np.flatnonzero((totals == 0) | np.isinf(totals)):
            block[row] = block[row] / block[row].max() if totals[row] else 1
            totals[row] = block[row].sum()
        np.divide(block, totals[:, None], out=out[rows], casting="same_kind")

    parallel(scale, spans(len(out), max(16, 2**17 // table.shape[1])))
    return out


def subtree_mass(histograms: np.ndarray, tree: Tree, backend: Backend = CPU) -> np.ndarray:
    """Sum each histogram over the leaves below each edge. This is the paper's Z·a, without forming Z.

    Parameters
    ----------
    histograms : ndarray of shape (n_rows, n_leaves)
        Masses on the leaves.
    tree : Tree
        The tree, whose weights are not used.
    backend : Backend
        Where to compute.

    Returns
    -------
    ndarray of shape (n_rows, n_edges)
        The mass below each edge.
    """
    unweighted = replace(tree, weights=np.ones(tree.n_edges))
    return backend.numpy(backend.subtree_mass(backend.array(histograms), unweighted, np.arange(tree.n_edges)))


def weighted_edges(tree: Tree) -> np.ndarray:
    """List the edges that count in the TWD.

    Parameters
    ----------
    tree : Tree
        A fitted tree.

    Returns
    -------
    ndarray of shape (n_weighted_edges,)
        The edges whose weight is not zero. If there is none, edge 0 is listed, so that an embedding still has
        a column.
    """
    return np.flatnonzero(tree.weights) if tree.weights.any() else np.arange(1)


def embed(histograms: np.ndarray, trees: Sequence[Tree], backend: Backend = CPU) -> np.ndarray:
    """Map histograms to points whose L1 distances are their mean TWD over some trees.

    Parameters
    ----------
    histograms : ndarray of shape (n_rows, n_leaves)
        Masses on the leaves.
    trees : sequence of Tree
        Trees with the same leaves.
    backend : Backend
        Where to compute.

    Returns
    -------
    ndarray of shape (n_rows, n_weighted_edges)
        A float32 column for each weighted edge of each tree.
    """
    on_device = backend.array(histograms)
    shares = [replace(tree, weights=tree.weights / len(trees)) for tree in trees]
    parts = [backend.numpy(backend.subtree_mass(on_device, tree, weighted_edges(tree))) for tree in shares]
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def require_square(rows: int, columns: int) -> None:
    """Raise an InputError unless a float32 matrix of distances fits in memory.

    Parameters
    ----------
    rows, columns : int
        The shape of the matrix.
    """
    require_memory(
        4 * rows * columns,
        f"A {rows:,} × {columns:,} matrix of distances",
        "Use the neighbour graph, ask for fewer rows, or take L1 distances between rows of the embedding.",
    )


def l1_distances(points: np.ndarray, others: np.ndarray | None = None, backend: Backend = CPU) -> np.ndarray:
    """Compute all the L1 distances among some points, or from them to others.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_columns)
        The points of the result's rows.
    others : ndarray of shape (n_others, n_columns), optional
        The points of its columns. By default they are `points` again.
    backend : Backend
        Where to compute.

    Returns
    -------
    ndarray of shape (n_points, n_others)
        The distances, as float32.
    """
    require_square(len(points), len(points if others is None else others))
    rows = backend.array(np.asarray(points, dtype=np.float32))
    columns = None if others is None else backend.array(np.asarray(others, dtype=np.float32))
    if backend.device == "cpu":
        return backend.numpy(backend.all_distances(rows, columns))
    # The result may be too large for the GPU's memory, so it is fetched in bands.
    columns = rows if columns is None else columns
    out = np.empty((len(rows), len(columns)), dtype=np.float32)
    for band in spans(len(rows), 2**26 // len(columns)):
        out[band] = backend.numpy(backend.all_distances(rows[band], columns))
    return out

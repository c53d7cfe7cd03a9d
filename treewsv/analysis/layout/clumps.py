"""Shrink a large neighbour graph to small clumps of points, and mend groups that were found on the clumps.

SciPy's sparse products can do all of this, but they take several times as long, and most of it on one core.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from treewsv.analysis.sparse_arrays import kernel_arrays
from treewsv.core.compiled import kernel, subroutine
from treewsv.core.threads import parallel, spans

_NODES_PER_TASK = 2**13


def find_clumps(graph: sparse.csr_matrix) -> np.ndarray:
    """Join each node to its strongest neighbour, with each link divided by that neighbour's degree.

    Clumps around random anchors would be simpler, but they reach across the weak links that set a rare
    type apart.

    Parameters
    ----------
    graph : csr_matrix of shape (n_nodes, n_nodes)
        The symmetric weights.

    Returns
    -------
    ndarray of int, of shape (n_nodes,)
        Each node's clump, numbered from 0.
    """
    partners = np.arange(graph.shape[0])
    _strongest(*kernel_arrays(graph, np.float32), graph @ np.ones(len(partners), np.float32), partners)
    return _components(partners)


def shrunk(graph: sparse.csr_matrix, clumps: np.ndarray) -> sparse.csr_matrix:
    """Add up the links between every two clumps.

    Parameters
    ----------
    graph : csr_matrix of shape (n_nodes, n_nodes)
        The weights.
    clumps : ndarray of int, of shape (n_nodes,)
        Each node's clump, numbered from 0.

    Returns
    -------
    csr_matrix of shape (n_clumps, n_clumps)
        The sums. The diagonal holds the links within each clump.
    """
    arrays, labels, members = kernel_arrays(graph, np.float32), clumps.astype(np.uint32), np.argsort(clumps)
    bounds, lengths = np.append(0, np.bincount(clumps).cumsum()), np.diff(graph.indptr)

    def some_rows(rows: slice) -> sparse.csr_matrix:
        own, n = bounds[rows.start : rows.stop + 1], len(bounds) - 1
        room = lengths[members[own[0] : own[-1]]].sum() + 1
        values, columns, starts = np.empty(room, np.float32), np.empty(room, np.int32), np.zeros_like(own)
        _add_rows(*arrays, labels, members, own, np.zeros(n, np.float32), starts, columns, values)
        return sparse.csr_matrix((values[: starts[-1]], columns[: starts[-1]], starts), (len(own) - 1, n))

    return sparse.vstack(parallel(some_rows, spans(len(bounds) - 1, _NODES_PER_TASK)), "csr")


def refined(graph: sparse.csr_matrix, groups: np.ndarray, resolution: float) -> np.ndarray:
    """Move every point, a few times over, to the group to which its links most exceed those of chance.

    Parameters
    ----------
    graph : csr_matrix of shape (n_points, n_points)
        The symmetric weights.
    groups : ndarray of int, of shape (n_points,)
        Each point's group, numbered from 0.
    resolution : float
        The factor on the links that chance would give.

    Returns
    -------
    ndarray of int, of shape (n_points,)
        The new groups.
    """
    arrays, labels = kernel_arrays(graph, np.float32), groups.astype(np.uint32)
    degrees = graph @ np.ones(len(labels), np.float32)

    def best(rows: slice) -> np.ndarray:
        moved = labels[rows].copy()
        sums, linked = np.zeros(len(chance), np.float32), np.empty(len(chance) + 1, np.int32)
        _best_groups(*arrays, labels, degrees, chance, rows.start, sums, linked, moved)
        return moved

    for _ in range(5):
        totals = np.bincount(labels, degrees)
        chance = resolution * totals / (totals.sum() or 1)
        before, labels = labels, np.concatenate(parallel(best, spans(len(labels), _NODES_PER_TASK)))
        if np.array_equal(before, labels):
            break
    return labels.astype(np.int32)


def _components(partners: np.ndarray) -> np.ndarray:
    """Number the sets of nodes that partners connect. SciPy's graph module takes far longer to import.

    Following partners always ends in a cycle, whose lowest node names the set. Each step doubles the stride.
    """
    lowest = np.arange(len(partners))
    for _ in range(len(partners).bit_length()):
        lowest, partners = np.minimum(lowest, lowest[partners]), partners[partners]
    return pd.factorize(lowest[partners])[0]


@kernel
def _strongest(
    starts: np.ndarray, indices: np.ndarray, weights: np.ndarray, degrees: np.ndarray, partners: np.ndarray
) -> None:
    for node in range(len(partners)):
        largest = np.float32(0)
        for k in range(starts[node], starts[node + 1]):
            affinity = weights[k] / degrees[indices[k]]
            if affinity > largest and indices[k] != node:
                largest, partners[node] = affinity, indices[k]


@kernel
def _add_rows(
    starts: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    members: np.ndarray,
    bounds: np.ndarray,
    sums: np.ndarray,
    new_starts: np.ndarray,
    new_indices: np.ndarray,
    new_weights: np.ndarray,
) -> None:
    """Write a row for each clump, whose nodes are the `members` between two `bounds`."""
    count = 0
    for clump in range(len(bounds) - 1):
        for node in members[bounds[clump] : bounds[clump + 1]]:
            count = _add_links(
                starts[node], starts[node + 1], indices, weights, labels, sums, new_indices, count
            )
        for k in range(new_starts[clump], count):
            new_weights[k], sums[new_indices[k]] = sums[new_indices[k]], 0
        new_starts[clump + 1] = count


@kernel
def _best_groups(
    starts: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    degrees: np.ndarray,
    chance: np.ndarray,
    first: int,
    sums: np.ndarray,
    linked: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the best group of the points from `first` on. A point that gains from no group stays."""
    for node in range(first, first + len(out)):
        largest = 0.0
        count = _add_links(starts[node], starts[node + 1], indices, weights, labels, sums, linked, 0)
        for group in linked[:count]:
            gain, sums[group] = sums[group] - degrees[node] * chance[group], 0
            if gain > largest:
                largest, out[node - first] = gain, group


@subroutine
def _add_links(
    start: int,
    stop: int,
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    sums: np.ndarray,
    linked: np.ndarray,
    count: int,
) -> int:
    """Add some links to `sums` by label. List each label that gets its first, and give the list's length."""
    for k in range(start, stop):
        label = linked[count] = labels[indices[k]]
        count += (sums[label] == 0) & (weights[k] > 0)
        sums[label] += max(weights[k], np.float32(0))
    return count

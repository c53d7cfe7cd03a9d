"""Nearest neighbours as the sparse graphs that scanpy expects."""

import numpy as np
from scipy import sparse

from treewsv.core.compiled import kernel, subroutine
from treewsv.core.threads import parallel, spans

# The limits of 1 / σ, for distances with a mean of 1. The larger is about that of UMAP's own floor on σ.
_SLOWEST, _FASTEST = 1 / 150, 1100.0


def as_graph(indices: np.ndarray, values: np.ndarray) -> sparse.csr_matrix:
    """Store a value for each point's neighbours in a sparse matrix, keeping their order and any zeros.

    Parameters
    ----------
    indices : ndarray of shape (n_points, n_neighbours)
        Each point's neighbours.
    values : ndarray of shape (n_points, n_neighbours)
        The value for each neighbour.

    Returns
    -------
    sparse matrix of shape (n_points, n_points)
        Row i holds `values[i]` in the columns `indices[i]`.
    """
    n, k = indices.shape
    return sparse.csr_matrix((values.flatten(), indices.flatten(), np.arange(n + 1) * k), shape=(n, n))


def connectivities(indices: np.ndarray, distances: np.ndarray) -> sparse.csr_matrix:
    """Build UMAP's fuzzy graph from each point's nearest neighbours.

    Parameters
    ----------
    indices : ndarray of shape (n_points, n_neighbours)
        Each point's nearest others, without the point itself.
    distances : ndarray of shape (n_points, n_neighbours)
        The distances to them.

    Returns
    -------
    sparse matrix of shape (n_points, n_points)
        Symmetric weights between 0 and 1.
    """
    # umap-learn's fuzzy_simplicial_set gives the same graph, but importing it takes far longer than this.
    strengths = np.array(distances, np.float32, order="C")
    parallel(lambda rows: _to_strengths(strengths[rows]), spans(len(indices), 8192))
    directed = as_graph(indices, strengths)
    directed.sort_indices()
    reverse = directed.T.tocsr()
    return directed + reverse - directed.multiply(reverse)


@kernel
def _to_strengths(table: np.ndarray) -> None:
    """Replace each distance d by exp(−(d − nearest) / σ), with σ such that its row sums to log2(k + 1)."""
    for place in range(len(table)):
        row, mean, nearest = table[place], 0.0, np.inf
        for k in range(len(row)):
            mean += row[k] / len(row)
            if 0 < row[k] < nearest:
                nearest = row[k]
        for k in range(len(row)):
            row[k] = max(row[k] - nearest, 0.0) / max(mean, 1e-300)
        rate = _rate(row, np.log2(len(row) + 1.0))
        for k in range(len(row)):
            row[k] = np.exp(np.float32(-rate * row[k]))


@subroutine
def _rate(excess: np.ndarray, target: float) -> float:
    """Find 1 / σ. The log of the sum is convex in it, so Newton's method rises to it without passing it."""
    rate = _SLOWEST
    for _ in range(100):
        total, slope = 0.0, 0.0
        for k in range(len(excess)):
            strength = np.exp(np.float32(-rate * excess[k]))
            total += strength
            slope += strength * excess[k]
        error = np.log(total / target)
        if error < 1e-5 or rate == _FASTEST:
            break
        rate = min(rate + error * total / slope, _FASTEST)
    return rate

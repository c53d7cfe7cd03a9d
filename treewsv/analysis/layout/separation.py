"""Whether two sets of cells are separate, or are two ends of one cloud."""

import numpy as np
from scipy import sparse

from treewsv.core.threads import serial_blas, spans

AXES = 20
"""How many linear coordinates of the learned metric the valley is measured in."""

_MOST_CELLS = 2000  # of each set; the density along one line needs no more
_GRID = np.linspace(0, 1, 25)


def valley(
    points: np.ndarray, first: np.ndarray, second: np.ndarray, sizes: tuple[int, int] | None = None
) -> float:
    """Measure how far the density of cells falls on the way from one set to the other.

    The cells are projected on the sets' linear discriminant, and their density is followed from one set's
    median to the other's.

    Parameters
    ----------
    points : ndarray of shape (n_cells, n_axes)
        The cells' coordinates.
    first, second : ndarray of int
        The positions in `points` of each set's cells.
    sizes : tuple of int, optional
        The sets' true sizes, if only subsamples are given.

    Returns
    -------
    float
        The lowest density, as a share of the lower of the peaks on its two sides. It is 0 where there is a
        gap, and 1 where the density never dips.
    """
    sizes = sizes or (len(first), len(second))
    sets = [points[cells[:: -(-len(cells) // _MOST_CELLS)]].astype(float) for cells in (first, second)]
    centres = [own.mean(axis=0) for own in sets]
    deviations = [own - centre for own, centre in zip(sets, centres, strict=True)]
    with serial_blas():
        covariance = sum(part.T @ part / len(part) for part in deviations)
        spread, n_axes = np.trace(covariance), points.shape[1]
        if spread <= 1e-12 * np.square(centres[1] - centres[0]).sum():  # Each set is a single point.
            return float(np.array_equal(*centres))
        # Without strong shrinkage, the discriminant finds a gap between any two halves of a small cloud.
        ridge = spread / n_axes * (1 + n_axes / 2 / min(map(len, sets)))
        direction = np.linalg.solve(covariance + ridge * np.eye(n_axes), centres[1] - centres[0])
        lines = [own @ direction for own in sets]
    start, end = map(np.median, lines)
    grid, density = start + (end - start) * _GRID, np.zeros(len(_GRID))
    for line, size in zip(lines, sizes, strict=True):
        width = max(line.std() * len(line) ** -0.2, abs(end - start) / len(_GRID) / 2, 1e-150)  # Scott's rule
        # The exponential is several times as fast in float32, whose range the cap keeps to.
        exponents = np.minimum(((grid[:, None] - line) / width) ** 2, 160).astype(np.float32)
        density += np.exp(-0.5 * exponents).mean(axis=1, dtype=float) * size / width
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return float((density / np.maximum(peaks, 1e-300)).min())


def links_between(graph: sparse.csr_matrix, labels: np.ndarray) -> np.ndarray:
    """Add up the weights of the links between every two groups.

    Parameters
    ----------
    graph : csr_matrix of shape (n_cells, n_cells)
        The symmetric neighbour graph.
    labels : ndarray of int, of shape (n_cells,)
        Each cell's group, numbered from 0.

    Returns
    -------
    ndarray of shape (n_groups, n_groups)
        The sums. The diagonal holds the links within each group.
    """
    count, labels = int(labels.max()) + 1, labels.astype(np.intp)
    links = np.zeros(count * count)
    for rows in spans(len(labels), max(4096, count * count)):  # Short pieces stay in the processor's cache.
        bounds = graph.indptr[rows.start : rows.stop + 1]
        pairs = np.repeat(labels[rows] * count, np.diff(bounds))
        pairs += labels.take(graph.indices[bounds[0] : bounds[-1]])
        links += np.bincount(pairs, graph.data[bounds[0] : bounds[-1]], count * count)
    return links.reshape(count, count)


def link_shares(links: np.ndarray) -> np.ndarray:
    """Give, for every two groups, the share of the smaller one's links that lead to the other.

    Parameters
    ----------
    links : ndarray of shape (n_groups, n_groups)
        What `links_between` gives.

    Returns
    -------
    ndarray of shape (n_groups, n_groups)
        The symmetric shares, with zeros on the diagonal.
    """
    degrees = links.sum(axis=1)
    return (links - np.diag(links.diagonal())) / np.maximum(np.minimum.outer(degrees, degrees), 1e-30)

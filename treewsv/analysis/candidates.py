"""Euclidean near neighbours among very many points of few dimensions: an inverted file on k-means cells.

Unlike pynndescent's search, it is quick to compile and its answer does not depend on the number of threads.
"""

import numpy as np
from numba import njit

from treewsv.core.backends import CPU
from treewsv.core.threads import parallel, serial_blas, spans

_CELL = 256  # points in a typical cell
_POOL = 10_000  # points that each point is compared with: those of the cells whose centres are nearest to it


class CellIndex:
    """`cells` lists compact groups of the points' positions."""

    def __init__(self, points: np.ndarray, rng: np.random.Generator) -> None:
        self._points = points
        self._centres = points[rng.choice(len(points), max(1, len(points) // _CELL), replace=False)]
        blocks = [points[rows] for rows in spans(len(points), 1024)]
        for _ in range(2):
            nearest = np.concatenate(parallel(lambda block: self._to_centres(block).argmin(axis=1), blocks))
            self._order = np.argsort(nearest, kind="stable").astype(np.int32)
            groups = np.split(self._order, np.flatnonzero(np.diff(nearest[self._order])) + 1)
            self.cells = [group[part] for group in groups for part in spans(len(group), 4 * _CELL)]
            self._centres = np.array([points[cell].mean(axis=0) for cell in self.cells])
        self._starts = np.cumsum([0, *map(len, self.cells)])
        self._by_axis = np.concatenate([points[cell].T.ravel() for cell in self.cells])

    def nearest(self, rows: np.ndarray, count: int) -> np.ndarray:
        """Positions of about the `count` nearest points to each of `rows`, itself among them."""
        queries = self._points[rows]
        probes = CPU.smallest(self._to_centres(queries), min(len(self.cells), 2 * _POOL // _CELL))[0]
        places = np.zeros((len(rows), min(count, len(self._points))), dtype=np.int32)
        _scan(queries, probes, self._by_axis, self._starts, max(_POOL, count), places)
        return self._order[places]

    def _to_centres(self, queries: np.ndarray) -> np.ndarray:
        """Squared distances, less a constant for each query."""
        origin = queries.mean(axis=0)  # near it, the expanded square loses less to rounding
        centres = self._centres - origin
        with serial_blas():
            scores = (queries - origin) @ (-2 * centres.T)
        return np.add(scores, np.square(centres).sum(axis=1), out=scores)


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"})
def _scan(
    queries: np.ndarray,
    probes: np.ndarray,
    by_axis: np.ndarray,
    starts: np.ndarray,
    pool: int,
    out: np.ndarray,
) -> None:
    """Keep the nearest of about `pool` points from each query's cells. A cell is stored axis by axis."""
    n_axes = queries.shape[1]
    kept, squares = np.empty(out.shape[1], np.float32), np.empty(np.diff(starts).max(), np.float32)
    for query in range(len(queries)):
        kept[:], seen = np.inf, 0
        for cell in probes[query]:
            start, size = starts[cell], starts[cell + 1] - starts[cell]
            squares[:size] = 0
            for axis in range(n_axes):
                values, own = by_axis[start * n_axes + axis * size :], queries[query, axis]
                for i in range(size):
                    squares[i] += (values[i] - own) * (values[i] - own)
            for i in range(size):
                if squares[i] < kept[0]:
                    _replace_largest(kept, out[query], squares[i], start + i)
            seen += size
            if seen >= pool:
                break


@njit(nogil=True, cache=True)
def _replace_largest(heap: np.ndarray, places: np.ndarray, value: float, place: int) -> None:
    node, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap):
            child += 1 if heap[child + 1] > heap[child] else 0
        if heap[child] <= value:
            break
        heap[node], places[node] = heap[child], places[child]
        node, child = child, 2 * child + 1
    heap[node], places[node] = value, place

"""Euclidean near neighbours among very many points of few dimensions: an inverted file on k-means clusters.

Unlike pynndescent's search, it is quick to compile and its answer does not depend on the number of threads.
"""

import numpy as np

from treewsv.analysis.labels import members_by_label
from treewsv.core.backends import CPU
from treewsv.core.compiled import kernel, subroutine
from treewsv.core.memory import aligned_zeros
from treewsv.core.threads import parallel, serial_blas, spans

_TYPICAL_CLUSTER = 256  # points
_LARGEST_CLUSTER = 4 * _TYPICAL_CLUSTER
_LANES = 32  # Clusters are padded to a multiple of this, so that their loops run on whole vector registers.
_BATCH = 16  # Queries that visit each cluster together, while it is in the processor's cache.


class ClusterIndex:
    """An index that looks for a point's neighbours only in the k-means clusters nearest to it.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_axes)
        Float32 coordinates. The number of axes must be a multiple of 4.
    rng : numpy.random.Generator
        Chooses the first centres.

    Attributes
    ----------
    clusters : list of ndarray
        The indices of the points in each cluster.
    """

    def __init__(self, points: np.ndarray, rng: np.random.Generator) -> None:
        self._points = points
        subset = points[rng.permutation(len(points))[: 1 + len(points) // 8]]
        centres = subset[: 1 + len(points) // _TYPICAL_CLUSTER]
        for table in subset, subset, points:  # Two k-means steps on a subset, and a last one on all points.
            self.clusters = _assign(table, centres)
            centres = np.array([table[cluster].mean(axis=0) for cluster in self.clusters])
        self._centres, self._sizes = centres, np.array([len(cluster) for cluster in self.clusters])
        self._starts = np.cumsum([0, *(self._sizes + -self._sizes % _LANES)])
        # Entry i is the smallest number of points that any i + 1 clusters hold together.
        self._fewest_points = np.sort(self._sizes).cumsum()
        self._order, n_axes = np.zeros(self._starts[-1], np.int32), points.shape[1]
        self._by_axis = aligned_zeros((self._starts[-1] * n_axes,), np.float32)
        self._by_axis[:] = np.inf  # The padding is infinitely far from every point.
        for cluster, start, stop in zip(self.clusters, self._starts, self._starts[1:], strict=False):
            self._order[start : start + len(cluster)] = cluster
            axes = self._by_axis[start * n_axes : stop * n_axes].reshape(n_axes, -1)
            axes[:, : len(cluster)] = points[cluster].T

    def nearest(self, rows: np.ndarray, count: int, pool: int) -> np.ndarray:
        """Find near neighbours of some of the indexed points.

        Parameters
        ----------
        rows : ndarray of shape (n_queries,)
            The indices of the points to search for. The search is fastest if they lie close together.
        count : int
            How many neighbours to find for each. A point counts as its own neighbour.
        pool : int
            About how many points to compare each query with.

        Returns
        -------
        ndarray of shape (n_queries, min(count, n_points))
            The indices of the neighbours, in no particular order.
        """
        queries = self._points[rows]
        # `smallest` is quickest when the small scores come first, so the centres are roughly sorted.
        order = np.square(self._centres - queries.mean(axis=0)).sum(axis=1).argsort()
        scores = _scores(queries, self._centres[order])
        enough = int(np.searchsorted(self._fewest_points, count)) + 1
        probes = order[CPU.smallest(scores, min(len(order), max(enough, 2 * pool // _TYPICAL_CLUSTER)))[0]]
        # A query visits its nearest clusters until it has seen enough points.
        sizes, padded = self._sizes[probes], np.diff(self._starts)[probes]
        visited = sizes.cumsum(axis=1) - sizes < max(pool, count)
        offsets = padded.cumsum(axis=1) - padded
        visits = np.column_stack([np.nonzero(visited)[0], probes[visited], offsets[visited]])
        bounds = np.append(0, visited.sum(axis=1).cumsum())
        by_cluster = visits[np.argsort(visits[:, 0] // _BATCH * len(order) + visits[:, 1])]
        squares = aligned_zeros((_BATCH, (padded * visited).sum(axis=1).max()), np.float32)
        places = np.zeros((len(rows), min(count, len(self._points))), dtype=np.int32)
        heap = np.empty(places.shape[1], np.float32)
        _scan(queries, visits, by_cluster, bounds, self._by_axis, self._starts, heap, squares, places)
        return self._order[places]


def _assign(points: np.ndarray, centres: np.ndarray) -> list[np.ndarray]:
    """List the points nearest to each centre. An oversized cluster, as of duplicates, is cut into several."""
    blocks = parallel(lambda rows: _scores(points[rows], centres).argmin(axis=1), spans(len(points), 512))
    groups = [group.astype(np.int32) for group in members_by_label(np.concatenate(blocks)).values()]
    return [group[part] for group in groups for part in spans(len(group), _LARGEST_CLUSTER)]


def _scores(queries: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Give the squared distances to the centres, less a constant for each query."""
    origin = queries.mean(axis=0)  # Expanding the square around a nearby origin loses less to rounding.
    centres = centres - origin
    left = np.column_stack([-2 * (queries - origin), np.ones(len(queries), queries.dtype)])
    with serial_blas():
        return left @ np.column_stack([centres, np.einsum("ij,ij->i", centres, centres)]).T


@kernel
def _scan(
    queries: np.ndarray,
    visits: np.ndarray,
    by_cluster: np.ndarray,
    bounds: np.ndarray,
    by_axis: np.ndarray,
    starts: np.ndarray,
    heap: np.ndarray,
    squares: np.ndarray,
    out: np.ndarray,
) -> None:
    """Keep each query's nearest points from the clusters that it visits, which are stored axis by axis.

    A visit is a query, a cluster, and the place of its distances in the query's row of `squares`. `visits`
    lists them query by query, between `bounds`; `by_cluster` has each batch's visits sorted by cluster.
    """
    heap[0] = 1
    for first in range(0, len(queries), _BATCH):
        stop = min(first + _BATCH, len(queries))
        for k in range(bounds[first], bounds[stop]):
            query, cluster, offset = by_cluster[k, 0], by_cluster[k, 1], by_cluster[k, 2]
            own = squares[query - first][offset : offset + starts[cluster + 1] - starts[cluster]]
            _square_distances(queries[query], by_axis[starts[cluster] * queries.shape[1] :], own)
        for query in range(first, stop):
            cluster, offset = visits[bounds[query + 1] - 1, 1], visits[bounds[query + 1] - 1, 2]
            own = squares[query - first][: offset + starts[cluster + 1] - starts[cluster]]
            # The heap is slow, so it starts with a limit that hardly more points pass than it can hold.
            limit = _limit_for(own, len(heap), heap[0])
            for k in range(len(heap)):
                heap[k] = limit
            for k in range(bounds[query], bounds[query + 1]):
                cluster, values = visits[k, 1], own[visits[k, 2] :]
                for lane in range(0, starts[cluster + 1] - starts[cluster], _LANES):
                    some, place = values[lane:], starts[cluster] + lane
                    if _count_below(some, _LANES, limit):  # Most blocks have no such point.
                        for i in range(_LANES):
                            if some[i] < limit and some[i] < heap[0]:
                                _replace_largest(heap, out[query], some[i], place + i)


@subroutine(fastmath={"reassoc", "contract"})
def _square_distances(point: np.ndarray, by_axis: np.ndarray, out: np.ndarray) -> None:
    size = len(out)
    for i in range(size):
        out[i] = 0
    for axis in range(0, len(point), 4):
        values = by_axis[axis * size :]
        a, b, c, d = values, values[size:], values[2 * size :], values[3 * size :]
        w, x, y, z = point[axis], point[axis + 1], point[axis + 2], point[axis + 3]
        for i in range(size):
            da, db, dc, dd = a[i] - w, b[i] - x, c[i] - y, d[i] - z
            out[i] += da * da + db * db + dc * dc + dd * dd


@subroutine
def _count_below(values: np.ndarray, length: int, limit: np.float32) -> np.int32:
    below = np.int32(0)
    for i in range(length):
        below = np.int32(below + (values[i] < limit))
    return below


@subroutine
def _limit_for(values: np.ndarray, count: int, guess: np.float32) -> np.float32:
    """Find a number that `count` values, or a few more, lie below; failing that, a larger one."""
    low, high = np.float32(0), np.float32(np.inf)
    for _ in range(10):
        below = _count_below(values, len(values), guess)
        if below < count:
            low = guess
        elif 4 * below < 5 * count:
            return guess
        else:
            high = guess
        guess = np.float32((low + high) / 2) if high < np.inf else np.float32(2 * low)
    return high


@subroutine
def _replace_largest(heap: np.ndarray, places: np.ndarray, value: float, place: int) -> None:
    """Replace the root of a max-heap and sift it down; `places` moves along with the values."""
    node, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap):
            child += 1 if heap[child + 1] > heap[child] else 0
        if heap[child] <= value:
            break
        heap[node], places[node] = heap[child], places[child]
        node, child = child, 2 * child + 1
    heap[node], places[node] = value, place

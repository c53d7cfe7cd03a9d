"""Euclidean near neighbours among very many points of few dimensions: an inverted file on k-means clusters.

Unlike pynndescent's search, it is quick to compile and its answer does not depend on the number of threads.
"""

import numpy as np

from treewsv.analysis.layout.kmeans import centre_scores, nearest_centres, small_clusters
from treewsv.core.compiled import kernel, subroutine
from treewsv.core.lanes import LANES, below, first_lane, load, plus_product, repeated, store
from treewsv.core.memory import aligned_zeros

_TYPICAL_CLUSTER = 256  # points
_CHOICE = 6  # A query picks its clusters from this many times as many around its own.
_TOGETHER = 4  # queries that are compared with a block of points at once


class ClusterIndex:
    """An index that looks for a point's neighbours only in the k-means clusters nearest to it.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_axes)
        Float32 coordinates.
    rng : numpy.random.Generator
        Chooses the first centres.

    Attributes
    ----------
    clusters : list of ndarray
        The indices of the points in each cluster.
    """

    def __init__(self, points: np.ndarray, rng: np.random.Generator) -> None:
        self._points, self.clusters = points, small_clusters(points, _TYPICAL_CLUSTER, rng)
        sizes, n_axes = np.array([len(cluster) for cluster in self.clusters]), points.shape[1]
        # Entry i is the smallest number of points that any i + 1 clusters hold together.
        self._fewest_points = np.sort(sizes).cumsum()
        self._centres = np.empty((len(sizes), n_axes), np.float32)
        self._cluster_of = np.empty(len(points), np.int32)
        # A cluster is stored in blocks of points. For each point p, measured from the cluster's centre, a
        # block holds −2p and |p|², which are its terms in a squared distance.
        self._starts = np.cumsum([0, *-(-sizes // LANES)])
        self._order = np.zeros(self._starts[-1] * LANES, np.int32)
        self._blocks = aligned_zeros((self._starts[-1], n_axes + 1, LANES), np.float32)
        for number, cluster in enumerate(self.clusters):
            (start, stop), own = self._starts[number : number + 2], points.take(cluster, axis=0)
            self._order[start * LANES :][: len(own)], self._cluster_of[cluster] = cluster, number
            self._centres[number] = own.mean(axis=0)
            own -= self._centres[number]
            terms = np.zeros(((stop - start) * LANES, n_axes + 1), np.float32)
            terms[: len(own), :-1], terms[: len(own), -1] = -2 * own, np.einsum("ij,ij->i", own, own)
            terms[len(own) :, -1] = np.inf  # The padding is infinitely far from every point.
            self._blocks[start:stop] = terms.reshape(-1, LANES, n_axes + 1).transpose(0, 2, 1)

    def nearest(self, rows: np.ndarray, count: int, pool: int) -> np.ndarray:
        """Find near neighbours of some of the indexed points.

        Parameters
        ----------
        rows : ndarray of shape (n_queries,)
            The indices of the points to search for. The search is fastest if they share one cluster.
        count : int
            How many neighbours to find for each. A point counts as its own neighbour.
        pool : int
            About how many points to compare each query with.

        Returns
        -------
        ndarray of shape (n_queries, min(count, n_points))
            The indices of the neighbours, in no particular order.
        """
        found, homes = np.empty((len(rows), min(count, len(self._points))), np.int32), self._cluster_of[rows]
        enough = int(np.searchsorted(self._fewest_points, found.shape[1])) + 1
        visits = min(max(enough, -(-pool * len(self.clusters) // len(self._points))), len(self.clusters))
        for home in np.unique(homes):
            found[homes == home] = self._around(home, rows[homes == home], found.shape[1], visits)
        return found

    def _around(self, home: int, rows: np.ndarray, count: int, visits: int) -> np.ndarray:
        """Search for points of one cluster, each in the `visits` clusters whose centres are nearest to it."""
        queries, n = self._points.take(rows, axis=0), len(rows)
        near = nearest_centres(self._centres, self._centres[home], _CHOICE * visits)
        scores = centre_scores(queries, self._centres[near])
        wanted = np.ascontiguousarray((scores <= np.partition(scores, visits - 1)[:, visits - 1, None]).T)
        squares = np.empty((n, 4 * count + 2 * LANES), np.float32)
        places, limits = np.zeros(squares.shape, np.int32), np.full(n, np.inf, np.float32)
        index = near, wanted, self._centres, self._starts, self._blocks
        offsets = np.empty((_TOGETHER, queries.shape[1] + 1), np.float32)
        spilled = np.empty(LANES, np.float32)
        lists = squares, squares.view(np.int32), places, np.zeros(n, np.int64), limits
        _scan(queries, *index, count, np.empty(n + _TOGETHER, np.int64), offsets, spilled, *lists)
        return self._order.take(places[:, :count])


@kernel
def _scan(
    queries: np.ndarray,
    near: np.ndarray,
    wanted: np.ndarray,
    centres: np.ndarray,
    starts: np.ndarray,
    blocks: np.ndarray,
    count: int,
    visitors: np.ndarray,
    offsets: np.ndarray,
    spilled: np.ndarray,
    squares: np.ndarray,
    bits: np.ndarray,
    places: np.ndarray,
    filled: np.ndarray,
    limits: np.ndarray,
) -> None:
    """Put each query's `count` nearest points first in its row of `places`.

    Cluster `near[k]` is visited by the queries that `wanted[k]` marks. A query collects the points under its
    limit in an unsorted list, and whenever that is full, the list is pruned and the limit falls. `bits` is
    `squares` seen as integers. `visitors`, `offsets` and `spilled` are working space.
    """
    for k in range(len(near)):
        cluster, n_visitors = near[k], 0
        for query in range(len(queries)):
            visitors[n_visitors] = query
            n_visitors += wanted[k, query]
        for i in range(_TOGETHER):  # The last group is filled up with a query whose answers are ignored.
            visitors[n_visitors + i] = 0
        for first in range(0, n_visitors, _TOGETHER):
            group = visitors[first:]
            for i in range(_TOGETHER):
                _offset(queries[group[i]], centres[cluster], offsets[i])
            for block in range(starts[cluster], starts[cluster + 1]):
                tile = _tile(blocks[block], offsets[0], offsets[1], offsets[2], offsets[3])
                if not _any_below(tile, limits, group):  # That is true of most tiles.
                    continue
                for i in range(min(_TOGETHER, n_visitors - first)):
                    query = group[i]
                    store(spilled, 0, tile[i])
                    lanes, n = below(tile[i], repeated(limits[query])), filled[query]
                    while lanes:
                        lane = first_lane(lanes)
                        squares[query, n], places[query, n] = abs(spilled[lane]), block * LANES + lane
                        lanes, n = lanes & (lanes - 1), n + 1
                    if n + LANES > squares.shape[1]:
                        n = _prune(bits[query], places[query], n, count, count + count // 4)
                        limits[query] = squares[query, n]
                    filled[query] = n
    for query in range(len(queries)):
        _prune(bits[query], places[query], filled[query], count, count)


@subroutine(fastmath={"reassoc", "contract"}, forceinline=True)
def _offset(query: np.ndarray, centre: np.ndarray, out: np.ndarray) -> None:
    """Write the query's offset from the centre, and after it the square of that offset's length."""
    total = np.float32(0)
    for axis in range(len(query)):
        out[axis] = difference = query[axis] - centre[axis]
        total += difference * difference
    out[len(query)] = total


@subroutine(forceinline=True)
def _tile(block: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> tuple:
    """Give the squared distances from four queries, as `_offset` writes them, to the points of a block."""
    last, one = len(a) - 1, repeated(1)
    norms = load(block, last * LANES)
    s, t = plus_product(norms, one, repeated(a[last])), plus_product(norms, one, repeated(b[last]))
    u, v = plus_product(norms, one, repeated(c[last])), plus_product(norms, one, repeated(d[last]))
    for axis in range(last):
        values = load(block, axis * LANES)
        s, t = plus_product(s, values, repeated(a[axis])), plus_product(t, values, repeated(b[axis]))
        u, v = plus_product(u, values, repeated(c[axis])), plus_product(v, values, repeated(d[axis]))
    return s, t, u, v


@subroutine(forceinline=True)
def _any_below(tile: tuple, limits: np.ndarray, group: np.ndarray) -> bool:
    first = below(tile[0], repeated(limits[group[0]])) | below(tile[1], repeated(limits[group[1]]))
    second = below(tile[2], repeated(limits[group[2]])) | below(tile[3], repeated(limits[group[3]]))
    return (first | second) != 0


@subroutine
def _prune(bits: np.ndarray, places: np.ndarray, length: int, fewest: int, most: int) -> int:
    """Move between `fewest` and `most` of a list's smallest entries to its front, and give their number.

    The limit that parts them from the rest is written behind them. It is found by bisection on the entries'
    bits, which rise with the values and always leave a whole number to try. Sorting would be far slower.
    """
    low = high = under_low = np.int32(0)
    for i in range(length):
        high = max(high, bits[i])
    # The limit is seldom far down, so no try is less than a quarter of the upper bound (2**24 in bits).
    high, middle = np.int32(high + 1), np.int32(np.maximum(high - 2**24, 1))
    while high - low > 1 and under_low < fewest:
        under = np.int32(0)
        for i in range(length):
            under = np.int32(under + (bits[i] < middle))
        if under > most:
            high = middle
        else:
            low, under_low = middle, under
        middle = np.int32(np.maximum(low + (high - low) // 2, high - 2**24))
    ties, kept = np.maximum(fewest - under_low, 0), 0
    for i in range(length):
        own = bits[i]
        bits[kept], places[kept] = own, places[i]
        is_kept_tie = (own == low) & (ties > 0)
        ties -= is_kept_tie
        kept += (own < low) | is_kept_tie
    bits[kept] = low
    return kept

"""Each point's nearest others by TWD: exactly for thousands of points, by candidates for more."""

from dataclasses import dataclass

import numpy as np

from treewsv.analysis.layout.exact_search import nearest_by_l1
from treewsv.analysis.layout.kmeans_index import ClusterIndex
from treewsv.analysis.layout.packed import Packed
from treewsv.core.backends import CPU, Backend
from treewsv.core.threads import parallel, spans

EXACT_LIMIT = 12_000

_PROBES = 128  # points whose true neighbours are found, to measure recall
_AIMED_RECALL, _ENOUGH_RECALL = 0.98, 0.97
# Each effort is the number of candidates per neighbour, and the number of points searched for them.
_EFFORTS = [(2.5, pool) for pool in (3000, 5000, 8000, 12_000)]
_EFFORTS += [(3, 18_000), (4, 24_000), (6, 24_000), (10, 24_000)]


@dataclass(frozen=True)
class Neighbours:
    """Each point's nearest other points.

    Attributes
    ----------
    indices : ndarray of shape (n_points, n_neighbours)
        The neighbours, nearest first.
    distances : ndarray of shape (n_points, n_neighbours)
        The distances to them.
    recall : float
        The share of them that are true nearest neighbours, measured on random points.
    """

    indices: np.ndarray
    distances: np.ndarray
    recall: float = 1.0


def exact_neighbours(
    embedding: np.ndarray, count: int, backend: Backend = CPU, narrow: np.ndarray | None = None
) -> Neighbours:
    """Find each point's true nearest others by L1 distance.

    Parameters
    ----------
    embedding : ndarray of shape (n_points, n_columns)
        The points.
    count : int
        How many neighbours each point gets, if there are that many others.
    backend : Backend
        Where the distances are computed.
    narrow : ndarray of shape (n_points, n_narrow_columns), optional
        The embedding as `merged` narrows it, which can shorten a search on the CPU.

    Returns
    -------
    Neighbours
        The neighbours and their distances.
    """
    n, with_self = len(embedding), min(count + 1, len(embedding))
    if backend is CPU:
        return Neighbours(*_without_self(np.arange(n), *nearest_by_l1(embedding, with_self, narrow)))
    points = backend.array(embedding)
    found = [
        backend.smallest(backend.all_distances(points[band], points), with_self)
        for band in spans(n, 2**24 // n)
    ]
    indices, distances = map(np.concatenate, zip(*found, strict=True))
    return Neighbours(*_without_self(np.arange(n), indices, distances))


def approximate_neighbours(packed: Packed, count: int, rng: np.random.Generator) -> Neighbours:
    """Find near neighbours among very many points.

    Candidates come from a Euclidean search in the sketch, and are then ranked by TWD. The search uses the
    least effort that reaches the wanted recall on a few random probe points. If even the greatest effort
    falls short, the neighbours' neighbours become candidates too.

    Parameters
    ----------
    packed : Packed
        The embedding of all points, and its sketch.
    count : int
        How many neighbours each point gets, if there are that many others.
    rng : numpy.random.Generator
        Chooses the probes and the index's first centres.

    Returns
    -------
    Neighbours
        The neighbours, their distances, and the recall on the probes.
    """
    n = len(packed.points)
    count = min(count, n - 1)
    kept = min(max(count, 15), n - 1) + 1
    indices, distances = np.empty((n, kept), dtype=np.int32), np.empty((n, kept), dtype=np.float32)
    index = ClusterIndex(packed.sketch, rng)

    def search(rows: np.ndarray) -> None:
        candidates = index.nearest(rows, int(surplus * kept), pool)
        indices[rows], distances[rows] = packed.nearest(rows, candidates, kept)

    def improve(rows: np.ndarray) -> None:
        candidates = np.hstack([before[rows], before[before[rows], :16].reshape(len(rows), -1)])
        indices[rows], distances[rows] = packed.nearest(rows, candidates, kept)

    def recall() -> float:
        found = _without_self(probes, indices[probes], distances[probes])[1][:, :count]
        return float((found <= reach[:, None] * (1 + 1e-4)).mean())

    probes = rng.choice(n, min(_PROBES, n), replace=False)
    surplus, pool = _EFFORTS[0]
    search(probes)
    reach = _true_reach(packed, probes, count, distances[probes, count])
    for surplus, pool in _EFFORTS:  # noqa: B007  (`search` reads these two variables.)
        search(probes)
        if recall() >= _AIMED_RECALL:
            break
    parallel(search, index.clusters)
    for _ in range(3):
        if recall() >= _ENOUGH_RECALL:
            break
        before = indices.copy()
        parallel(improve, index.clusters)
    others, lengths = _without_self(np.arange(n), indices, distances)
    return Neighbours(others[:, :count], lengths[:, :count], recall())


def _without_self(
    rows: np.ndarray, indices: np.ndarray, distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Drop each point from its own list. If its duplicates have displaced it, drop the last entry."""
    drop = indices == rows[:, None]
    drop[:, -1] |= ~drop.any(axis=1)
    return indices[~drop].reshape(len(rows), -1), distances[~drop].reshape(len(rows), -1)


def _true_reach(packed: Packed, probes: np.ndarray, count: int, at_most: np.ndarray) -> np.ndarray:
    """Find the distance from each probe to its farthest true neighbour, given an upper bound on it."""

    def nearest(rows: slice) -> np.ndarray:
        found = []
        # So few rows are taken at a time that they stay in the processor's cache for all the probes.
        for block in np.array_split(np.arange(rows.start, rows.stop), 64):
            found.append(packed.nearest(probes, np.tile(block, (len(probes), 1)), count + 1, at_most)[1])
        return np.sort(np.hstack(found), axis=1)[:, : count + 1].copy()

    return np.sort(np.hstack(parallel(nearest, spans(len(packed.points), 2**14))), axis=1)[:, count]

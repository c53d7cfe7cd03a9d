"""Each point's nearest others by TWD: exactly for thousands of points, by candidates for more."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from treewsv.analysis.projection import Packed
from treewsv.core.backends import CPU, Array, Backend
from treewsv.core.threads import parallel, serial_blas, spans

EXACT_LIMIT = 12_000

_CELL = 256  # points that search together
_POOL = 12_000  # points that they search among
_PROBES = 200  # points whose true neighbours are found, to measure recall
_ENOUGH_RECALL = 0.975


@dataclass(frozen=True)
class Neighbours:
    """Row i lists the nearest others of point i. `recall` is the measured share of true neighbours."""

    indices: np.ndarray
    distances: np.ndarray
    recall: float = 1.0


def exact_neighbours(embedding: np.ndarray, count: int, backend: Backend = CPU) -> Neighbours:
    n, points = len(embedding), backend.array(embedding)
    bands = spans(n, 2**24 // n)
    found = [
        backend.smallest(
            backend.all_distances(points[band], None if len(bands) == 1 else points), min(count + 1, n)
        )
        for band in bands
    ]
    indices, distances = map(np.concatenate, zip(*found, strict=True))
    return Neighbours(*_without_self(np.arange(n), indices, distances))


def approximate_neighbours(
    packed: Packed, count: int, rng: np.random.Generator, backend: Backend = CPU
) -> Neighbours:
    """Rank Euclidean candidates from the sketch by TWD, then neighbours' neighbours while recall is short."""
    n = len(packed.points)
    count = min(count, n - 1)
    kept = min(max(count, 15), n - 1) + 1
    points, steps = backend.array(packed.points), backend.array(packed.steps)
    indices, distances = np.empty((n, kept), dtype=np.int32), np.empty((n, kept), dtype=np.float32)
    cells, centres = _cells(packed.sketch, rng)
    sizes = np.array([len(cell) for cell in cells])

    def search(cell: int) -> None:
        order = np.argsort(np.square(centres - centres[cell]).sum(axis=1) - (np.arange(len(cells)) == cell))
        near = order[: 1 + np.searchsorted(np.cumsum(sizes[order]), _POOL)]
        pool = np.concatenate([cells[other] for other in near])
        rows = cells[cell]
        candidates = pool[_closest(packed.sketch[rows], packed.sketch[pool], min(5 * kept, len(pool)))]
        indices[rows], distances[rows] = _rank(backend, points, steps, rows, candidates, kept)

    def improve(cell: int) -> None:
        rows = cells[cell]
        candidates = before[before[rows], :16].reshape(len(rows), -1)
        candidates = np.hstack([before[rows], candidates])
        indices[rows], distances[rows] = _rank(backend, points, steps, rows, candidates, kept)

    probes = rng.choice(n, min(_PROBES, n), replace=False)
    reach = _true_reach(packed, probes, count, backend)
    for task in (search, improve, improve, improve):
        before = indices.copy()
        backend.each(task, range(len(cells)))
        found = _without_self(probes, indices[probes], distances[probes])[1][:, :count]
        recall = float((found <= reach[:, None] * (1 + 1e-4)).mean())
        if recall >= _ENOUGH_RECALL:
            break
    indices, distances = _without_self(np.arange(n), indices, distances)
    return Neighbours(indices[:, :count], distances[:, :count], recall)


def _without_self(
    rows: np.ndarray, indices: np.ndarray, distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Drop each point from its own list, or the last entry where duplicates have crowded it out."""
    drop = indices == rows[:, None]
    drop[:, -1] |= ~drop.any(axis=1)
    return indices[~drop].reshape(len(rows), -1), distances[~drop].reshape(len(rows), -1)


def _closest(points: np.ndarray, others: np.ndarray, count: int) -> np.ndarray:
    """Positions of the `count` Euclidean nearest `others` of each point."""
    centre = points.mean(axis=0)  # near the origin, the expanded square loses less to rounding
    points, others = points - centre, others - centre
    ones, squares = np.ones(len(points), np.float32), np.square(others).sum(axis=1)
    with serial_blas():
        scores = np.c_[points, ones] @ np.c_[-2 * others, squares].T
    return scores.argmin(axis=1)[:, None] if count == 1 else CPU.smallest(scores, count)[0]


def _cells(sketch: np.ndarray, rng: np.random.Generator) -> tuple[list[np.ndarray], np.ndarray]:
    """Compact groups of points and their centres, by two steps of k-means."""
    centres = sketch[rng.choice(len(sketch), max(1, len(sketch) // _CELL), replace=False)]
    blocks = [sketch[rows] for rows in spans(len(sketch), 1024)]
    for _ in range(2):
        nearest = np.concatenate(parallel(partial(_closest, others=centres, count=1), blocks))[:, 0]
        order = np.argsort(nearest, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(nearest[order])) + 1)
        cells = [group[part] for group in groups for part in spans(len(group), 4 * _CELL)]
        centres = np.array([sketch[cell].mean(axis=0) for cell in cells])
    return cells, centres


def _rank(
    backend: Backend, points: Array, steps: Array, rows: np.ndarray, candidates: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` nearest distinct candidates of each row, by TWD."""
    candidates = np.sort(candidates, axis=1)
    fresh = np.diff(candidates, axis=1, prepend=-1) > 0
    pairs = np.column_stack([np.repeat(rows, fresh.sum(axis=1)), candidates[fresh]])
    # The rows share many candidates. Taken candidate by candidate, each is fetched from memory once.
    order = np.argsort(pairs[:, 1])
    measured = backend.pair_distances(points, steps, backend.array(pairs[order]))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    slots = backend.array(place[fresh.cumsum().reshape(fresh.shape) - 1])
    best, distances = backend.smallest(measured[slots] + backend.array(np.where(fresh, 0, np.inf)), count)
    return np.take_along_axis(candidates, best, axis=1), distances


def _true_reach(packed: Packed, probes: np.ndarray, count: int, backend: Backend) -> np.ndarray:
    """The distance from each probe to the farthest of its true neighbours."""
    queries = backend.array(packed.points[probes] * packed.steps)

    def nearest(rows: slice) -> np.ndarray:
        others = backend.array(packed.points[rows] * packed.steps)
        return backend.smallest(backend.all_distances(queries, others), min(count + 1, len(others)))[1]

    return np.sort(np.hstack(backend.each(nearest, spans(len(packed.points), 2048))), axis=1)[:, count]

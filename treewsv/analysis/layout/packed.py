"""A large embedding in half the memory, and the distances between its rows in whole-number arithmetic."""

from dataclasses import dataclass

import numpy as np

from treewsv.core.compiled import kernel, subroutine
from treewsv.core.lanes import STRETCH, prefetch, weighted_gaps

_LEVELS = 2**15 - 1
_HEAVIEST = 2**31 // (_LEVELS * STRETCH)  # With larger weights, the sum over a stretch could overflow.


@dataclass(frozen=True)
class Packing:
    """How an embedding is rounded to 15 bits. Each column's step is a whole number of one common unit.

    Parameters
    ----------
    columns : ndarray of int, of shape (n_edges,)
        The embedding's columns from the widest down. In that order, far points are soonest seen to be far.
    weights : ndarray of int16, of shape (width,)
        The units in a step of each, followed by zeros up to a whole number of stretches.
    unit : float
        The size of a unit.
    """

    columns: np.ndarray
    weights: np.ndarray
    unit: float

    @classmethod
    def fit(cls, landmarks: np.ndarray) -> "Packing":
        """Choose the steps.

        Parameters
        ----------
        landmarks : ndarray of shape (n_landmarks, n_edges)
            Typical rows of the embedding, which has no negative values.

        Returns
        -------
        Packing
            It leaves room for values four times as large, for rare rows that are unlike any landmark.
        """
        steps = np.maximum(4 * landmarks.max(axis=0).astype(np.float64), 1e-25) / _LEVELS
        columns, unit = np.argsort(-steps, kind="stable"), steps.max() / _HEAVIEST
        weights = np.minimum(np.ceil(steps[columns] / unit), _HEAVIEST).astype(np.int16)
        return cls(columns.astype(np.uint32), np.pad(weights, (0, -len(weights) % STRETCH)), float(unit))

    def apply(self, embedding: np.ndarray) -> np.ndarray:
        """Round rows. A value that is too large becomes the largest that fits.

        Parameters
        ----------
        embedding : ndarray of float32, of shape (n_rows, n_edges)
            The rows.

        Returns
        -------
        ndarray of int16, of shape (n_rows, width)
            The number of steps in each value.
        """
        points = np.zeros((len(embedding), len(self.weights)), np.int16)
        scales = np.empty(len(self.columns), np.float32)
        scales[self.columns] = 1 / (self.unit * self.weights[: len(scales)])
        _round(np.ascontiguousarray(embedding), scales, self.columns, np.empty_like(points[0]), points)
        return points


@dataclass(frozen=True)
class Packed:
    """All the rows of a large embedding.

    Parameters
    ----------
    points : ndarray of int16, of shape (n_rows, width)
        The rows, as `packing` rounds them.
    packing : Packing
        Gives the size of each column's steps.
    sketch : ndarray of shape (n_rows, n_axes)
        The rows' linear coordinates, from which candidate neighbours are drawn.
    """

    points: np.ndarray
    packing: Packing
    sketch: np.ndarray

    def nearest(
        self, rows: np.ndarray, candidates: np.ndarray, count: int, reach: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find each row's nearest distinct candidates by L1 distance.

        Parameters
        ----------
        rows : ndarray of int, of shape (n_queries,)
            The rows to search for.
        candidates : ndarray of int, of shape (n_queries, n_candidates)
            The rows to compare each with.
        count : int
            How many to find.
        reach : ndarray of shape (n_queries,), optional
            Only candidates that are nearer than this are wanted, and the rest are dropped at little cost.

        Returns
        -------
        indices, distances : ndarray of shape (n_queries, count)
            The candidates from the nearest outwards. If too few qualify, the rest are −1, at the reach.
        """
        indices, units = np.full((len(rows), count), -1, np.int32), np.full((len(rows), count), np.inf)
        if reach is not None:
            units[:] = reach[:, None].astype(np.float64) / self.packing.unit
        pairs = np.ascontiguousarray(rows, np.uint32), np.ascontiguousarray(candidates, np.uint32)
        _rank(self.points, self.packing.weights, *pairs, indices, units)
        return indices, (units * self.packing.unit).astype(np.float32)


@kernel(fastmath=True)
def _round(
    embedding: np.ndarray, scales: np.ndarray, columns: np.ndarray, unordered: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(embedding)):
        values, ordered = embedding[row], out[row]
        for k in range(len(values)):
            unordered[k] = np.int32(min(values[k] * scales[k] + np.float32(0.5), np.float32(_LEVELS)))
        for k in range(len(columns)):
            ordered[k] = unordered[columns[k]]


@kernel
def _rank(
    points: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    candidates: np.ndarray,
    indices: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Insert each row's candidates into its sorted list."""
    last = indices.shape[1] - 1
    for query in range(len(rows)):
        point, found, lengths = points[rows[query]], indices[query], distances[query]
        for k in range(candidates.shape[1]):
            other, following = candidates[query, k], candidates[query, min(k + 1, candidates.shape[1] - 1)]
            distance = _distance(point, points[other], points[following], weights, lengths[last])
            if distance >= lengths[last]:
                continue
            is_listed = False
            for place in range(len(found)):
                is_listed |= found[place] == other
            if is_listed:
                continue
            place = last
            while place > 0 and lengths[place - 1] > distance:
                lengths[place], found[place] = lengths[place - 1], found[place - 1]
                place -= 1
            lengths[place], found[place] = distance, other


@subroutine(forceinline=True)
def _distance(
    a: np.ndarray, b: np.ndarray, following: np.ndarray, weights: np.ndarray, limit: float
) -> float:
    """Give the distance in units, or a part of it that reaches the limit, and fetch the following row."""
    total = 0.0
    for start in range(0, len(weights), STRETCH):
        for line in range(0, STRETCH, 32):
            prefetch(following, start + line)
        total += weighted_gaps(a, b, weights, start)
        if total >= limit:
            break
    return total

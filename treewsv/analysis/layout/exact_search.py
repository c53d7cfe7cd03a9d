"""Exact L1 nearest neighbours on the CPU, with few exact distances.

Rounded to 16-bit integers, the points give lower bounds on their distances about three times as fast as
float32 gives the distances. Only the pairs that the bounds cannot rule out are then measured exactly.
If narrowed points rule out nearly as many pairs, the bounds come from those instead.
"""

import numpy as np

from treewsv.core.backends import CPU
from treewsv.core.compiled import kernel, subroutine
from treewsv.core.memory import aligned_zeros
from treewsv.core.threads import parallel, spans

_MOST_COLUMNS = 1024  # in one block. A row's sum over a block must fit in 16 bits, so wider is coarser.
_ROWS_PER_TASK = 128
_MOST_BOUNDS = 2**25  # held in memory at a time
_PROBES = 8  # points on which the narrowed points are tried
_MEASURING_COST = 10  # An exact distance takes about as long as this many bounds of the same width.


def nearest_by_l1(
    points: np.ndarray, count: int, narrow: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Find each point's nearest points, itself included. Among equally near ones, the first wins.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_columns)
        Finite coordinates.
    count : int
        How many to find for each point, at most `n_points`.
    narrow : ndarray of shape (n_points, n_narrow_columns), optional
        Float32 points whose L1 distances are no longer than those of `points`. They only save time.

    Returns
    -------
    indices : ndarray of shape (n_points, count)
        The nearest points, from the nearest outwards.
    distances : ndarray of shape (n_points, count)
        Their L1 distances, as float32.
    """
    points, n = CPU.array(np.asarray(points, np.float32)), len(points)
    bounding = narrow if narrow is not None and _saves_time(points, narrow, count) else points
    rounded, tasks = _rounded(bounding), spans(n, _ROWS_PER_TASK)
    if n * n <= _MOST_BOUNDS:  # The whole matrix fits, so its symmetry can save half of the work.
        whole = np.empty((n, n), np.float32)
        parallel(lambda rows: _lower_bounds(*rounded, rows.start, True, whole[rows], whole), tasks)

    def search(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        if n * n <= _MOST_BOUNDS:
            return _verified(points, rows, whole[rows], count)
        bounds = np.empty((rows.stop - rows.start, n), np.float32)
        _lower_bounds(*rounded, rows.start, False, bounds, bounds)
        return _verified(points, rows, bounds, count)

    indices, distances = zip(*parallel(search, tasks), strict=True)
    return np.concatenate(indices), np.concatenate(distances)


def _saves_time(points: np.ndarray, narrow: np.ndarray, count: int) -> bool:
    """Tell whether narrow bounds rule out enough pairs. Among very noisy points they rule out hardly any."""
    probes = slice(None, None, -(-len(points) // _PROBES))
    reach = CPU.smallest(CPU.all_distances(CPU.array(points[probes]), points), count)[1][:, -1:]
    share = (CPU.all_distances(CPU.array(narrow[probes]), narrow) <= reach).mean()
    return bool(_MEASURING_COST * share + narrow.shape[1] / points.shape[1] < 1)


def _verified(
    points: np.ndarray, rows: slice, bounds: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Measure the points of the smallest bounds, and then each other point that could be nearer."""
    likely = CPU.smallest(bounds, count)[0]
    indices = np.full(likely.shape, len(points), np.int32)
    distances = np.full(likely.shape, np.inf, np.float32)
    _measure(points, rows.start, likely, bounds, indices, distances)
    return indices, distances


def _rounded(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Write the points, less each column's minimum, as whole numbers of steps, in blocks of columns.

    Returns the integers (points, blocks, columns), each block's step, and each point's margin: the sum of
    its rounded values less the sum of its rounding errors.
    """
    n_blocks = -(-points.shape[1] // _MOST_COLUMNS)
    width = 64 * -(-points.shape[1] // (64 * n_blocks))  # whole vector registers
    floor, blocks = points.min(axis=0), spans(points.shape[1], width)
    largest = parallel(lambda block: (points[:, block] - floor[block]).sum(axis=1).max(), blocks)
    # Rounding adds at most half a step to each column, so the sums stay below 2**16.
    steps = np.maximum(np.array(largest, np.float64), 1e-37) / (65_500 - width / 2)
    levels, margins = aligned_zeros((len(points), len(blocks), width), np.uint16), np.empty(len(points))
    parallel(
        lambda rows: _round(points[rows], floor, steps, levels[rows], margins[rows]), spans(len(points), 512)
    )
    return levels, steps, margins


@kernel(fastmath=True)
def _round(
    points: np.ndarray, floor: np.ndarray, steps: np.ndarray, levels: np.ndarray, margins: np.ndarray
) -> None:
    width = levels.shape[2]
    for row in range(len(points)):
        margin = 0.0
        for block in range(len(steps)):
            values, floors, out = points[row, block * width :], floor[block * width :], levels[row, block]
            scale, total = 1 / steps[block], 0.0
            for k in range(min(width, len(values))):
                value = (np.float64(values[k]) - np.float64(floors[k])) * scale
                level = np.int32(value + 0.5)
                out[k] = level
                total += level - abs(value - level)
            margin += total * steps[block]
        margins[row] = margin * (1 - 1e-9)


@kernel
def _lower_bounds(
    levels: np.ndarray,
    steps: np.ndarray,
    margins: np.ndarray,
    start: int,
    symmetric: bool,
    out: np.ndarray,
    mirror: np.ndarray,
) -> None:
    """Fill `out` with the bounds from the points `start`, `start` + 1, … to all points, in tiles of 2 × 4.

    Since |a − b| = a + b − 2·min(a, b), the inner loop only sums minima. If `symmetric`, it fills the upper
    triangle, and copies that to the lower triangle of the whole matrix `mirror`.
    """
    stop, last = start + len(out), len(levels) - 1
    for j in range(start if symmetric else 0, last + 1, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        for i in range(start, min(stop, j + 4) if symmetric else stop, 2):
            i1 = min(i + 1, stop - 1)
            t0 = t1 = t2 = t3 = t4 = t5 = t6 = t7 = 0.0
            for block in range(len(steps)):
                a0, a1, step = levels[i, block], levels[i1, block], steps[block]
                b0, b1, b2, b3 = levels[j, block], levels[j1, block], levels[j2, block], levels[j3, block]
                s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = np.uint16(0)
                for k in range(len(a0)):
                    s0, s1, s2, s3 = _add_minima(s0, s1, s2, s3, a0[k], b0[k], b1[k], b2[k], b3[k])
                    s4, s5, s6, s7 = _add_minima(s4, s5, s6, s7, a1[k], b0[k], b1[k], b2[k], b3[k])
                t0, t1, t2, t3 = t0 + step * s0, t1 + step * s1, t2 + step * s2, t3 + step * s3
                t4, t5, t6, t7 = t4 + step * s4, t5 + step * s5, t6 + step * s6, t7 + step * s7
            tile = (t0, t1, t2, t3, t4, t5, t6, t7)
            for row in range(i, i1 + 1):
                for column in range(j, j3 + 1):
                    bound = margins[row] + margins[column] - 2 * tile[4 * (row - i) + column - j]
                    out[row - start, column] = bound
                    if symmetric:
                        mirror[column, row] = bound


@subroutine
def _add_minima(s0: int, s1: int, s2: int, s3: int, a: int, b0: int, b1: int, b2: int, b3: int) -> tuple:
    """The casts keep the sums in 16 bits, which numba would otherwise widen to 64."""
    return (
        np.uint16(s0 + min(a, b0)),
        np.uint16(s1 + min(a, b1)),
        np.uint16(s2 + min(a, b2)),
        np.uint16(s3 + min(a, b3)),
    )


@kernel
def _measure(
    points: np.ndarray,
    start: int,
    likely: np.ndarray,
    bounds: np.ndarray,
    indices: np.ndarray,
    distances: np.ndarray,
) -> None:
    """List the nearest for each of the points `start`, `start` + 1, … This spoils `bounds`."""
    for row in range(len(bounds)):
        own, floors, found, lengths = points[start + row], bounds[row], indices[row], distances[row]
        reach = np.float32(np.inf)
        for other in likely[row]:
            reach = _insert(found, lengths, other, _distance(own, points[other]))
            floors[other] = np.nan  # No reach is as large as this, so the point is not measured again.
        for other in range(len(floors)):
            if floors[other] <= reach:
                reach = _insert(found, lengths, np.int32(other), _distance(own, points[other]))


@subroutine
def _insert(found: np.ndarray, lengths: np.ndarray, other: np.int32, length: np.float32) -> np.float32:
    """Put a point into a sorted list if it belongs there, and give the largest bound that still might."""
    place = last = len(found) - 1
    if (length, other) < (lengths[last], found[last]):
        while place > 0 and (length, other) < (lengths[place - 1], found[place - 1]):
            found[place], lengths[place] = found[place - 1], lengths[place - 1]
            place -= 1
        found[place], lengths[place] = other, length
    return np.float32(lengths[last] * (1 + 1e-4))


@subroutine(fastmath=True)
def _distance(a: np.ndarray, b: np.ndarray) -> np.float32:
    total = np.float32(0)
    for k in range(len(a)):
        total += abs(a[k] - b[k])
    return total

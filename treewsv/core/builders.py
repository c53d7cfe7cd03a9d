"""Grow a tree over points, one level at a time, and ClusterTree's way of splitting a node."""

from collections.abc import Callable

import numpy as np

from treewsv.core.compiled import kernel, subroutine
from treewsv.core.threads import parallel
from treewsv.core.tree import Tree

# Takes the points of all open nodes, listed node by node, and the places in that list where the nodes begin
# and end. It gives each point the number of its part within its node.
Splitter = Callable[[np.ndarray, np.ndarray], np.ndarray]

_VALUES_PER_TASK = 1 << 19
_SAFETY = 1.001  # Bounds on distances are widened by this factor, which is far more than rounding.


def grow(n_points: int, split: Splitter, max_depth: int) -> Tree:
    """Build a tree from the root down, by splitting every open node of one level at a time.

    Parameters
    ----------
    n_points : int
        The number of leaves.
    split : Splitter
        Divides the points of each open node into parts. A node that it leaves whole takes its points as
        leaves, so no node has a single child.
    max_depth : int
        The most edges between the root and a leaf.

    Returns
    -------
    Tree
        The tree, with every weight 1.
    """
    leaf_parent = np.empty(n_points, dtype=np.int64)
    inner_parent = [np.array([-1])]  # Inner nodes are numbered from the root down, and reversed at the end.
    members, sizes, first_open = np.arange(n_points), np.array([n_points]), 0
    for depth in range(1, max_depth + 1):
        bounds = np.concatenate([[0], np.cumsum(sizes)])
        node = np.repeat(np.arange(len(sizes)), sizes)
        part = split(members, bounds) if depth < max_depth else np.zeros(len(members), dtype=np.int64)
        order = np.lexsort((part, node))
        members, part = members[order], part[order]
        starts = np.flatnonzero(np.r_[True, (part[1:] != part[:-1]) | (node[1:] != node[:-1])])
        part_sizes = np.diff(starts, append=len(members))
        is_inner = (part_sizes > 1) & (part_sizes < sizes[node[starts]])
        goes_on = np.repeat(is_inner, part_sizes)
        leaf_parent[members[~goes_on]] = first_open + node[~goes_on]
        inner_parent.append(first_open + node[starts[is_inner]])
        first_open += len(sizes)
        members, sizes = members[goes_on], part_sizes[is_inner]
        if not len(members):
            break
    parent = np.concatenate([leaf_parent, np.concatenate(inner_parent)[::-1]])
    parent[:-1] = len(parent) - 1 - parent[:-1]
    return Tree(parent.astype(np.int32), np.ones(len(parent) - 1))


def cluster_tree(
    points: np.ndarray,
    *,
    children: int,
    max_depth: int,
    refine: int = 0,
    metric: str = "euclidean",
    rng: np.random.Generator,
) -> Tree:
    """Build a ClusterTree, which splits each node around centres that lie far apart.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_columns)
        The coordinates of the leaves.
    children : int
        The most parts in a split.
    max_depth : int
        The most edges between the root and a leaf.
    refine : int
        How many k-means steps follow the choice of centres by farthest-point sampling.
    metric : {"euclidean", "cityblock"}
        The distance between a point and a centre.
    rng : numpy.random.Generator
        Chooses the first centre of each split.

    Returns
    -------
    Tree
        The tree, with every weight 1.
    """
    points = np.ascontiguousarray(points, dtype=np.float32)
    squared = {"euclidean": True, "cityblock": False}[metric]

    def split(members: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        parts = np.empty(len(members), dtype=np.int64)
        firsts = rng.integers(np.diff(bounds))

        def split_nodes(nodes: np.ndarray) -> None:
            largest = (bounds[nodes + 1] - bounds[nodes]).max()
            space = (
                np.empty((3, children, points.shape[1]), np.float32),
                np.empty((3, max(largest, children))),
            )
            _split_nodes(points, members, bounds, firsts, nodes, children, refine, squared, *space, parts)

        task = bounds[:-1] * points.shape[1] // _VALUES_PER_TASK
        parallel(split_nodes, np.split(np.arange(len(firsts)), np.flatnonzero(np.diff(task)) + 1))
        return parts

    return grow(len(points), split, max_depth)


@kernel
def _split_nodes(
    points: np.ndarray,
    members: np.ndarray,
    bounds: np.ndarray,
    firsts: np.ndarray,
    nodes: np.ndarray,
    children: int,
    refine: int,
    squared: bool,
    vectors: np.ndarray,
    numbers: np.ndarray,
    parts: np.ndarray,
) -> None:
    """`vectors` and `numbers` are working space: three of each for every part, or for every point."""
    for node in nodes:
        rows, part = members[bounds[node] : bounds[node + 1]], parts[bounds[node] : bounds[node + 1]]
        if len(rows) <= children:
            for i in range(len(rows)):
                part[i] = i
            continue
        found = _farthest_points(points, rows, firsts[node], children, squared, numbers[0], part)
        if found > 1 and refine > 0:
            _move_centres(points, rows, found, refine, squared, vectors, numbers, part)


@subroutine
def _farthest_points(
    points: np.ndarray,
    rows: np.ndarray,
    centre: int,
    children: int,
    squared: bool,
    nearest: np.ndarray,
    part: np.ndarray,
) -> int:
    """Fill `part` with each row's nearest centre, and return the number of distinct centres."""
    for child in range(children):
        position = points[rows[centre]]
        for i in range(len(rows)):
            distance = _distance(points[rows[i]], position, squared)
            if child == 0 or distance < nearest[i]:
                nearest[i], part[i] = distance, child
        centre = 0
        for i in range(len(rows)):
            if nearest[i] > nearest[centre]:
                centre = i
        if nearest[centre] == 0:
            return child + 1
    return children


@subroutine
def _move_centres(
    points: np.ndarray,
    rows: np.ndarray,
    n_parts: int,
    steps: int,
    squared: bool,
    vectors: np.ndarray,
    numbers: np.ndarray,
    part: np.ndarray,
) -> None:
    """Take k-means steps. The sums are updated only for points that move, and no part is left empty.

    As in Hamerly's algorithm, a point is skipped while its lead, the gap between its two nearest centres,
    is more than the centres can have closed by moving.
    """
    sums, centres, before = vectors[0], vectors[1], vectors[2]
    counts, leads, shifts = numbers[0], numbers[1], numbers[2]
    for child in range(n_parts):
        counts[child] = 0
        for row in sums[child], centres[child]:
            for k in range(len(row)):
                row[k] = 0
    for i in range(len(rows)):
        leads[i] = 0
        _add(sums[part[i]], points[rows[i]], 1.0)
        counts[part[i]] += 1
    for _ in range(steps):
        centres, before, largest_shift, moved = before, centres, 0.0, False
        for child in range(n_parts):
            centre, total, share = centres[child], sums[child], np.float32(1.0 / counts[child])
            for k in range(len(centre)):
                centre[k] = share * total[k]
            shifts[child] = _length(_distance(centres[child], before[child], squared), squared) * _SAFETY
            largest_shift = max(largest_shift, shifts[child])
        for i in range(len(rows)):
            point, old = points[rows[i]], part[i]
            leads[i] -= shifts[old] + largest_shift
            if counts[old] == 1 or leads[i] > 0:
                continue
            least = second = np.float32(np.inf)
            for child in range(n_parts):
                distance = _distance(point, centres[child], squared)
                if distance < least:
                    least, second, part[i] = distance, least, child
                elif distance < second:
                    second = distance
            leads[i] = _length(second, squared) - _length(least, squared) * _SAFETY
            if part[i] != old:
                _add(sums[old], point, -1.0)
                _add(sums[part[i]], point, 1.0)
                counts[old] -= 1
                counts[part[i]] += 1
                moved = True
        if not moved:
            return


@subroutine
def _length(distance: np.float32, squared: bool) -> float:
    return np.float64(distance) ** 0.5 if squared else np.float64(distance)


@subroutine(fastmath=True)
def _distance(a: np.ndarray, b: np.ndarray, squared: bool) -> np.float32:
    total = np.float32(0)
    if squared:
        for k in range(len(a)):
            total += (a[k] - b[k]) * (a[k] - b[k])
    else:
        for k in range(len(a)):
            total += abs(a[k] - b[k])
    return total


@subroutine(fastmath=True)
def _add(total: np.ndarray, row: np.ndarray, factor: float) -> None:
    single = np.float32(factor)
    for k in range(len(row)):
        total[k] += single * row[k]

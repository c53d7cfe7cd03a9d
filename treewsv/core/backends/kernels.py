"""The CPU back end's inner loops. Each fills its last argument and releases the GIL.

`fastmath` lets LLVM reorder sums, without which none of the distance loops would be vectorised.
"""

import numpy as np

from treewsv.core.compiled import kernel, subroutine

Row = np.ndarray


@kernel(fastmath={"reassoc"})
def scale_rows(table: np.ndarray) -> None:
    """Scale each row to sum to 1, with the sums in float64. A row of zeros becomes uniform.

    Parameters
    ----------
    table : ndarray of shape (n_rows, n_columns)
        Finite, non-negative values, as float32. They are changed in place.
    """
    for row in range(len(table)):
        values, total = table[row], 0.0
        for k in range(len(values)):
            total += values[k]
        for k in range(len(values)):
            values[k] = values[k] / total if total else 1 / len(values)


@kernel
def subtree_mass(
    histograms: np.ndarray,
    parent: np.ndarray,
    edges: np.ndarray,
    weights: np.ndarray,
    mass: np.ndarray,
    out: np.ndarray,
) -> None:
    """Sum each histogram from the leaves up to the root, and weight the sums at some edges.

    Parameters
    ----------
    histograms : ndarray of shape (n_rows, n_leaves)
        Masses on the leaves.
    parent : ndarray of shape (n_edges,)
        The parent of every node but the root. Children come before their parents.
    edges, weights : ndarray of shape (n_wanted,)
        The edges that are wanted, and their weights.
    mass : ndarray of shape (n_edges + 1,)
        Working space.
    out : ndarray of shape (n_rows, n_wanted)
        Receives the weighted masses.
    """
    n_leaves, direct = histograms.shape[1], 0
    # The list of edges usually begins with all the leaves in order, and those need no looking up.
    while direct < min(n_leaves, len(edges)) and edges[direct] == direct:
        direct += 1
    inner, above, later, later_weights = mass[n_leaves:], parent[n_leaves:], edges[direct:], weights[direct:]
    for row in range(len(histograms)):
        own, found, later_found = histograms[row], out[row], out[row, direct:]
        for node in range(len(inner)):
            inner[node] = 0
        for leaf in range(direct, n_leaves):
            mass[leaf] = own[leaf]
        for leaf in range(direct):
            found[leaf] = own[leaf] * weights[leaf]
        for leaf in range(n_leaves):
            mass[parent[leaf]] += own[leaf]
        for node in range(len(above)):
            mass[above[node]] += inner[node]
        for column in range(len(later)):
            later_found[column] = mass[later[column]] * later_weights[column]


@kernel(fastmath=True)
def pair_distances(points: np.ndarray, weights: np.ndarray, pairs: np.ndarray, out: np.ndarray) -> None:
    """Compute weighted L1 distances between some pairs of points.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_columns)
        Float32 coordinates.
    weights : ndarray of shape (n_columns,)
        The weight of each column.
    pairs : ndarray of shape (n_pairs, 2)
        The indices of each pair's points.
    out : ndarray of shape (n_pairs,)
        Receives the distances.
    """
    for pair in range(len(pairs)):
        a, b = points[pairs[pair, 0]], points[pairs[pair, 1]]
        total = np.float32(0)
        for k in range(len(weights)):
            total += weights[k] * abs(a[k] - b[k])
        out[pair] = total


@kernel(fastmath=True)
def l1_band(
    a: np.ndarray, b: np.ndarray, start: int, stop: int, square: bool, one: float, out: np.ndarray
) -> None:
    """Compute some rows of a matrix of L1 distances, in tiles of 4 × 4 whose sums stay in registers.

    Parameters
    ----------
    a : ndarray of shape (n_a, n_columns)
        The points of the matrix's rows.
    b : ndarray of shape (n_b, n_columns)
        The points of its columns.
    start, stop : int
        The range of rows to compute.
    square : bool
        Whether `b` is `a`. Only the upper triangle is then computed, and copied to the lower.
    one : float
        The number 1, passed in so that the compiler cannot remove the multiplication by it. That moves the
        sums to the processor's multiply-add units, and leaves its adders free to subtract.
    out : ndarray of shape (n_a, n_b)
        Receives the distances.
    """
    u, last_a, last_b = np.float32(one), stop - 1, len(b) - 1
    for j in range(start if square else 0, len(b), 4):
        b0, b1, b2, b3 = b[j], b[min(j + 1, last_b)], b[min(j + 2, last_b)], b[min(j + 3, last_b)]
        for i in range(start, min(stop, j + 1) if square else stop, 4):
            a0, a1, a2, a3 = a[i], a[min(i + 1, last_a)], a[min(i + 2, last_a)], a[min(i + 3, last_a)]
            tile = _tile(a0, a1, a2, a3, b0, b1, b2, b3, u)
            for row in range(min(4, stop - i)):
                for column in range(min(4, len(b) - j)):
                    out[i + row, j + column] = tile[4 * row + column]
                    if square:
                        out[j + column, i + row] = tile[4 * row + column]


@subroutine(fastmath=True)
def _tile(a0: Row, a1: Row, a2: Row, a3: Row, b0: Row, b1: Row, b2: Row, b3: Row, u: np.float32) -> tuple:
    """Give the 16 L1 distances from four points to four others."""
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = sa = sb = sc = sd = se = sf = np.float32(0)
    for k in range(len(a0)):
        s0, s1, s2, s3 = _accumulate(s0, s1, s2, s3, u, a0[k], b0[k], b1[k], b2[k], b3[k])
        s4, s5, s6, s7 = _accumulate(s4, s5, s6, s7, u, a1[k], b0[k], b1[k], b2[k], b3[k])
        s8, s9, sa, sb = _accumulate(s8, s9, sa, sb, u, a2[k], b0[k], b1[k], b2[k], b3[k])
        sc, sd, se, sf = _accumulate(sc, sd, se, sf, u, a3[k], b0[k], b1[k], b2[k], b3[k])
    return s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, sa, sb, sc, sd, se, sf


@subroutine(fastmath=True)
def _accumulate(
    s0: float, s1: float, s2: float, s3: float, u: float, a: float, b0: float, b1: float, b2: float, b3: float
) -> tuple[float, float, float, float]:
    return s0 + u * abs(a - b0), s1 + u * abs(a - b1), s2 + u * abs(a - b2), s3 + u * abs(a - b3)


@kernel
def smallest(distances: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """Find each row's smallest entries by insertion into a short sorted list.

    Parameters
    ----------
    distances : ndarray of shape (n_rows, n_columns)
        The values to search.
    values : ndarray of float32, of shape (count,)
        Working space.
    out : ndarray of shape (n_rows, count)
        Receives their columns in rising order of value. Among equal values, the first column wins.
    """
    count = out.shape[1]
    for row in range(len(distances)):
        for column in range(distances.shape[1]):
            value = distances[row, column]
            if column >= count and value >= values[count - 1]:
                continue
            place = min(column, count - 1)
            while place > 0 and values[place - 1] > value:
                values[place], out[row, place] = values[place - 1], out[row, place - 1]
                place -= 1
            values[place], out[row, place] = value, column


@kernel(fastmath=True)
def nnls(
    starts: np.ndarray,
    columns: np.ndarray,
    gram: np.ndarray,
    diagonal: np.ndarray,
    linear: np.ndarray,
    small: float,
    weights: np.ndarray,
) -> None:
    """Minimise ½ wᵀGw − linearᵀw over w ≥ 0 by coordinate descent.

    Most trees need a few dozen sweeps. A node with k leaves on one chain of pairs would need k² of them, so
    later sweeps are over-relaxed more and more, which brings that down to about k.

    Parameters
    ----------
    starts, columns, gram : ndarray
        The index pointers, the column indices and the values of G in CSR form.
    diagonal : ndarray of shape (n_edges,)
        The diagonal of G.
    linear : ndarray of shape (n_edges,)
        The linear term.
    small : float
        The descent ends when a sweep's largest step is below this and below a tenth of the first sweep's, so
        that solving again always gains precision. A step below 1e-8 ends it in any case.
    weights : ndarray of shape (n_edges,)
        The point to start from. It is overwritten with the solution.
    """
    for sweep in range(100_000):
        overshoot = 2.0 - 30.0 / max(30, sweep - 30)
        largest = 0.0
        for edge in range(len(weights)):
            slope = linear[edge]
            for k in range(starts[edge], starts[edge + 1]):
                slope -= gram[k] * weights[columns[k]]
            new = max(0.0, weights[edge] + overshoot * slope / diagonal[edge])
            largest = max(largest, abs(new - weights[edge]))
            weights[edge] = new
        if sweep == 0:
            small = min(small, largest / 10)
        if largest < max(small, 1e-8):
            return

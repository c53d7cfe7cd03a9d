"""Narrow wide points to a few columns that keep their distances roughly, which is enough to grow a tree."""

from collections.abc import Sequence

import numpy as np

from treewsv.core.compiled import kernel
from treewsv.core.threads import parallel, spans
from treewsv.core.transport import weighted_edges
from treewsv.core.tree import Tree

COLUMNS = 256
"""Narrowed points have at most this many columns."""

_VALUES_PER_TASK = 1 << 19


def folded(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Narrow points for Euclidean distances, by adding their columns together with random signs.

    This is a count sketch. A squared distance is right on average, and a distance errs by about 4%.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_columns)
        Float32 coordinates.
    rng : numpy.random.Generator
        Chooses the signs, and which columns are added together.

    Returns
    -------
    ndarray of shape (n_points, at most COLUMNS)
        The narrowed points. Points that are already narrow are returned as they are.
    """
    width = points.shape[1]
    if width <= COLUMNS:
        return points
    return _summed(points, rng.permutation(width) % COLUMNS, rng.choice([-1, 1], width))


def merged(embedding: np.ndarray, trees: Sequence[Tree]) -> np.ndarray:
    """Narrow an embedding by adding the columns of nearby edges together. No L1 distance grows by this.

    Nearby edges hold masses that rise and fall together, so their differences seldom cancel in the sum.

    Parameters
    ----------
    embedding : ndarray of shape (n_points, n_weighted_edges)
        What `embed` gives.
    trees : sequence of Tree
        The trees that it was given.

    Returns
    -------
    ndarray of shape (n_points, at most COLUMNS)
        The narrowed points.
    """
    return _summed(embedding, _places(trees), np.ones(embedding.shape[1]))


def merged_masses(mass: np.ndarray, tree: Tree) -> np.ndarray:
    """Give what `merged` would, from subtree masses and without making the embedding.

    Parameters
    ----------
    mass : ndarray of shape (n_points, n_edges)
        What `subtree_mass` gives.
    tree : Tree
        The tree that it was given, with its fitted weights.

    Returns
    -------
    ndarray of shape (n_points, at most COLUMNS)
        The narrowed points.
    """
    places = np.zeros(tree.n_edges, np.int64)
    places[weighted_edges(tree)] = _places([tree])
    return _summed(mass, places, tree.weights)


def _places(trees: Sequence[Tree]) -> np.ndarray:
    """Share out an embedding's columns evenly, in the depth-first order of their edges' middle leaves."""
    middles = [
        (tree.offsets + tree.sizes / 2)[weighted_edges(tree)] + number * tree.n_leaves
        for number, tree in enumerate(trees)
    ]
    ranks = np.concatenate(middles).argsort(kind="stable").argsort()
    return ranks * min(len(ranks), COLUMNS) // len(ranks)


def _summed(points: np.ndarray, places: np.ndarray, factors: np.ndarray) -> np.ndarray:
    out = np.zeros((len(points), places.max() + 1), np.float32)
    layout = places.astype(np.uint32), factors.astype(np.float32)
    parallel(
        lambda rows: _add_columns(points[rows], *layout, out[rows]),
        spans(len(points), _VALUES_PER_TASK // len(places)),
    )
    return out


@kernel
def _add_columns(points: np.ndarray, places: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(points)):
        values, sums = points[row], out[row]
        for column in range(len(places)):
            sums[places[column]] += factors[column] * values[column]

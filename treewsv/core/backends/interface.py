"""The operations that a back end provides."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from treewsv.core.tree import Tree

# An array on the back end's device. Shared code uses only what NumPy and PyTorch spell alike:
# arithmetic, abs, @, indexing, reshape, clip, max and sum.
Array = Any

# Takes the target length of each path and the weights to start from, and gives the best non-negative weights.
Solver = Callable[[Array, Array], Array]


class Backend(Protocol):
    """The heavy operations of a fit and of a neighbour search, on one device.

    The host is the CPU and its memory. The back ends' methods are documented here only.

    Attributes
    ----------
    device : str
        "cpu", "cuda" or "mps".
    iterations_per_read : int
        How many iterations of a fit run before the host reads their results. Each read makes the host wait
        for a GPU, so it pays to run a few iterations that may turn out to be unnecessary.
    """

    device: str
    iterations_per_read: int

    def array(self, values: np.ndarray) -> Array:
        """Copy an array to the device.

        Parameters
        ----------
        values : ndarray
            An array of any shape.

        Returns
        -------
        Array
            The same values. Floating-point numbers become float32.
        """

    def one_upload(self) -> AbstractContextManager[object]:
        """Send all the small arrays of a `with` block to the device together, when the block ends.

        Returns
        -------
        context manager
            Inside it, call `array` and `nnls`, but do not compute with what they return.
        """

    def numpy(self, values: Array) -> np.ndarray:
        """Copy an array to the host.

        Parameters
        ----------
        values : Array
            An array of any shape.

        Returns
        -------
        ndarray
            The same values.
        """

    def read(self, arrays: Sequence[Array]) -> list[np.ndarray]:
        """Copy several small arrays to the host in one transfer.

        Parameters
        ----------
        arrays : sequence of Array
            Floating-point arrays of any shapes.

        Returns
        -------
        list of ndarray
            The same values.
        """

    def each(self, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Run independent tasks that use this back end, on several threads if the device allows it.

        Parameters
        ----------
        task : callable
            Called with each item.
        items : iterable
            The tasks' arguments.

        Returns
        -------
        list
            The answers, in the order of the items.
        """

    def subtree_mass(self, histograms: Array, tree: Tree, edges: np.ndarray) -> Array:
        """Sum each histogram over the leaves below each edge, and multiply by the edge's weight.

        Parameters
        ----------
        histograms : Array of shape (n_histograms, n_leaves)
            Masses on the tree's leaves.
        tree : Tree
            The tree and its weights.
        edges : ndarray of shape (n_edges,)
            The edges that are wanted.

        Returns
        -------
        Array of shape (n_histograms, n_edges)
            The weighted masses.
        """

    def pair_distances(self, points: Array, weights: Array, pairs: Array) -> Array:
        """Compute Σ_k weights[k] · |points[i, k] − points[j, k]| for some pairs (i, j).

        Parameters
        ----------
        points : Array of shape (n_points, n_columns)
            Float32 coordinates.
        weights : Array of shape (n_columns,)
            The weight of each column.
        pairs : Array of shape (n_pairs, 2)
            The indices of each pair's points.

        Returns
        -------
        Array of shape (n_pairs,)
            The weighted L1 distances.
        """

    def all_distances(self, points: Array, others: Array | None = None) -> Array:
        """Compute the L1 distance from every point to every other point.

        Parameters
        ----------
        points : Array of shape (n_points, n_columns)
            The points of the result's rows.
        others : Array of shape (n_others, n_columns), optional
            The points of its columns. By default they are `points` again.

        Returns
        -------
        Array of shape (n_points, n_others)
            The distances.
        """

    def smallest(self, distances: Array, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Find the smallest entries of each row, in rising order.

        Parameters
        ----------
        distances : Array of shape (n_rows, n_columns)
            The values to search.
        count : int
            How many to find in each row, at most `n_columns`.

        Returns
        -------
        columns, values : ndarray of shape (n_rows, count)
            Where they are and what they are, on the host.
        """

    def nnls(self, paths: sparse.csr_array, repeats: np.ndarray, accuracy: float = 1e-6) -> Solver:
        """Prepare to minimise Σ_p repeats[p] · ((paths @ w)[p] − target[p])² over w ≥ 0, for many targets.

        Parameters
        ----------
        paths : sparse array of shape (n_paths, n_edges)
            Holds a 1 for each edge of each path.
        repeats : ndarray of shape (n_paths,)
            How often each path counts.
        accuracy : float
            The share of the starting weights' error that may remain. A back end may do better.

        Returns
        -------
        Solver
            Takes the target, of shape (n_paths,), and the starting weights, of shape (n_edges,).
        """

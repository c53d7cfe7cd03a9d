"""What a back end provides."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from treewsv.core.tree import Tree

# An array on the back end's device. Shared code uses only what NumPy and PyTorch spell alike:
# arithmetic, abs, @, indexing, reshape, clip, max and sum.
Array = Any

# (target length of each path, weights to start from) -> the best non-negative weights
Solver = Callable[[Array, Array], Array]


class Backend(Protocol):
    device: str

    def array(self, values: np.ndarray) -> Array:
        """Move to the device. Real numbers become float32."""

    def numpy(self, values: Array) -> np.ndarray:
        """Bring back to the host."""

    def each(self, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Run independent tasks that use this back end: on threads, or in turn where a device needs that."""

    def subtree_mass(self, histograms: Array, tree: Tree, edges: np.ndarray) -> Array:
        """The mass below each of `edges` times the edge's weight, shape (histograms, edges)."""

    def pair_distances(self, points: Array, weights: Array, pairs: Array) -> Array:
        """Σ_k weights[k] · |points[i, k] − points[j, k]| for each row (i, j) of `pairs`."""

    def all_distances(self, points: Array, others: Array | None = None) -> Array:
        """L1 distances from every point to every other one, or to every row of `others`."""

    def smallest(self, distances: Array, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The columns and the values of each row's `count` smallest entries, in rising order."""

    def nnls(self, paths: sparse.csr_array, repeats: np.ndarray) -> Solver:
        """Prepare to minimise Σ_p repeats[p] · ((paths @ w)[p] − target[p])² over w ≥ 0."""

"""The CPU back end: compiled kernels on a thread pool."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from scipy import sparse

from treewsv.core.backends import kernels
from treewsv.core.backends.interface import Backend, Solver
from treewsv.core.threads import parallel, spans
from treewsv.core.tree import Tree

_VALUES_PER_TASK = 1 << 21
_BAND = 128  # rows of the distance matrix in one task


def _tasks(rows: int, width: int) -> list[slice]:
    return spans(rows, _VALUES_PER_TASK // max(width, 1))


class NumbaBackend(Backend):
    """The operations of `Backend`, which documents them, on the CPU."""

    device = "cpu"
    iterations_per_read = 1

    def array(self, values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values, dtype=np.float32 if values.dtype.kind == "f" else None)

    def one_upload(self) -> AbstractContextManager[object]:
        return nullcontext()

    def numpy(self, values: np.ndarray) -> np.ndarray:
        return values

    def read(self, arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
        return list(arrays)

    def each(self, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return parallel(task, items)

    def subtree_mass(self, histograms: np.ndarray, tree: Tree, edges: np.ndarray) -> np.ndarray:
        mass = np.empty((len(histograms), len(edges)), dtype=np.float32)
        # Unsigned indices spare numba its check for negative ones.
        layout = tree.parent[:-1].astype(np.uint32), edges.astype(np.uint32), self.array(tree.weights[edges])
        parallel(
            lambda rows: kernels.subtree_mass(
                histograms[rows], *layout, np.empty(len(tree.parent)), mass[rows]
            ),
            _tasks(len(mass), 8 * tree.n_edges),
        )
        return mass

    def pair_distances(self, points: np.ndarray, weights: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        distances, weights, pairs = np.empty(len(pairs)), self.array(weights), np.asarray(pairs, np.int64)
        parallel(
            lambda rows: kernels.pair_distances(points, weights, pairs[rows], distances[rows]),
            _tasks(len(pairs), points.shape[1]),
        )
        return distances

    def all_distances(self, points: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
        columns = points if others is None else others
        distances = np.empty((len(points), len(columns)), dtype=np.float32)
        parallel(
            lambda rows: kernels.l1_band(
                points, columns, rows.start, rows.stop, others is None, 1.0, distances
            ),
            spans(len(points), _BAND),
        )
        return distances

    def smallest(self, distances: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        columns = np.empty((len(distances), count), dtype=np.int32)
        distances = self.array(distances)
        parallel(
            lambda rows: kernels.smallest(distances[rows], np.empty(count, np.float32), columns[rows]),
            _tasks(*distances.shape),
        )
        return columns, np.take_along_axis(distances, columns, axis=1)

    def nnls(self, paths: sparse.csr_array, repeats: np.ndarray, accuracy: float = 1e-6) -> Solver:
        spread = sparse.csr_array(paths.T * repeats)
        gram = spread @ paths
        layout = gram.indptr.astype(np.uint32), gram.indices.astype(np.uint32), gram.data, gram.diagonal()
        # With no spare paths the descent is slow, so only a far smaller step shows that it has ended.
        small = 1e-6 if paths.shape[0] > paths.shape[1] else 0.0

        def solve(target: np.ndarray, start: np.ndarray) -> np.ndarray:
            weights = start.astype(np.float64)
            kernels.nnls(*layout, spread @ target, small, weights)
            return weights

        return solve

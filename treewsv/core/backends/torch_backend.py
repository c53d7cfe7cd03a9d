"""The GPU back end.

It suits Apple's MPS as well as CUDA: float32 only, no sparse tensors, and no scattered sums, whose
order on a GPU changes from run to run. Sparse products are gathers from padded rows instead.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import torch
from scipy import sparse

from treewsv.core.backends.interface import Solver
from treewsv.core.memory import available_memory
from treewsv.core.threads import spans
from treewsv.core.tree import Tree


class TorchBackend:
    def __init__(self, device: str, block: int | None = None) -> None:
        """`block` is the most values in a temporary array; by default, a 32nd of the free memory."""
        self.device = device
        free = (
            torch.cuda.mem_get_info()[0] if device == "cuda" else available_memory()
        )  # MPS shares the host's
        self.block = block or min(free // (32 * 4), 2**28)

    def array(self, values: np.ndarray) -> torch.Tensor:
        kind = np.float32 if values.dtype.kind == "f" else None
        return torch.from_numpy(np.require(values, kind, ["C", "W"])).to(self.device)

    def numpy(self, values: torch.Tensor) -> np.ndarray:
        return values.cpu().numpy()

    def each(self, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return [task(item) for item in items]  # MPS must be driven from one thread

    def subtree_mass(self, histograms: torch.Tensor, tree: Tree, edges: np.ndarray) -> torch.Tensor:
        """A product with blocks of Z. Differences of prefix sums would be cheaper, but in float32 they
        lose the small masses near the leaves."""
        place = self.array(tree.offsets[: tree.n_leaves, None])
        start, stop = self.array(tree.offsets[edges]), self.array((tree.offsets + tree.sizes)[edges])
        mass = histograms.new_empty((len(histograms), len(edges)))
        for some in spans(len(edges), self.block // max(histograms.shape)):
            mass[:, some] = histograms @ ((place >= start[some]) & (place < stop[some])).float()
        return mass.mul_(self.array(tree.weights[edges]))

    def pair_distances(
        self, points: torch.Tensor, weights: torch.Tensor, pairs: torch.Tensor
    ) -> torch.Tensor:
        return torch.cat(
            [
                (points[some[:, 0]].float() - points[some[:, 1]].float()).abs_() @ weights
                for some in pairs.split(max(1, self.block // points.shape[1]))
            ]
        )

    def all_distances(self, points: torch.Tensor, others: torch.Tensor | None = None) -> torch.Tensor:
        others = points if others is None else others
        distances = points.new_empty((len(points), len(others)))
        side = int((self.block / points.shape[1]) ** 0.5)  # cdist on MPS holds rows × columns × width values
        for rows in spans(len(points), side):
            for columns in spans(len(others), side):
                distances[rows, columns] = torch.cdist(points[rows], others[columns], p=1)
        return distances

    def smallest(self, distances: torch.Tensor, count: int) -> tuple[np.ndarray, np.ndarray]:
        values, columns = distances.topk(count, dim=1, largest=False)
        return self.numpy(columns).astype(np.int32), self.numpy(values)

    def nnls(self, paths: sparse.csr_array, repeats: np.ndarray) -> Solver:
        return _Fista(paths, repeats, self).solve


class _Fista:
    """Restarted FISTA with a diagonal step.

    Testing for convergence would make the device wait for the host in every solve. So the steps are
    counted once, on the slowest kind of problem: one started far away, in which no constraint binds.
    """

    _STRIDE, _MOST_STRIDES = 50, 400

    def __init__(self, paths: sparse.csr_array, repeats: np.ndarray, backend: TorchBackend) -> None:
        spread = sparse.csr_array(paths.T * repeats)
        self.forward, self.backward = _PaddedRows(paths, backend), _PaddedRows(spread, backend)
        self.step = backend.array(
            1 / (spread @ paths.sum(axis=1))
        )  # the Gram matrix's row sums bound its norm
        answer, before = map(backend.array, 0.5 + np.random.default_rng(0).random((2, paths.shape[1])))
        trial = self._strides(self.forward.times(answer), before)
        self.strides = 0
        for weights in islice(trial, self._MOST_STRIDES):
            self.strides += 1
            if (weights - before).abs().max() < 1e-5:
                break
            before = weights

    def solve(self, target: torch.Tensor, start: torch.Tensor) -> torch.Tensor:
        return next(islice(self._strides(target, start), self.strides - 1, None))

    def _strides(self, target: torch.Tensor, start: torch.Tensor) -> Iterator[torch.Tensor]:
        weights, ahead, age = start, start, start.new_zeros(())
        while True:
            for _ in range(self._STRIDE):
                new = (ahead - self.step * self.backward.times(self.forward.times(ahead) - target)).clamp_(
                    min=0
                )
                move = new - weights
                age = (age + 1) * (((ahead - new) * move / self.step).sum() <= 0)
                weights, ahead = new, new + move * (age / (age + 3))
            yield weights


class _PaddedRows:
    """A sparse matrix as dense arrays of each row's columns and values, padded with zeros."""

    def __init__(self, matrix: sparse.csr_array, backend: TorchBackend) -> None:
        lengths = np.diff(matrix.indptr)
        stored = np.arange(lengths.max()) < lengths[:, None]
        columns, values = np.zeros(stored.shape, dtype=np.int64), np.zeros(stored.shape)
        columns[stored], values[stored] = matrix.indices, matrix.data
        self.columns, self.values = backend.array(columns), backend.array(values)

    def times(self, vector: torch.Tensor) -> torch.Tensor:
        return (vector[self.columns] * self.values).sum(dim=1)

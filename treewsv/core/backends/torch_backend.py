"""The GPU back end.

It suits Apple's MPS as well as CUDA: it uses only float32, no sparse tensors, and no scattered sums, whose
order on a GPU changes from run to run. Launching an operation and waiting for a transfer cost more than
most of the arithmetic here, so both are kept few; benchmarks/gpu_operations.py counts them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from scipy import sparse

from treewsv.core.backends.interface import Backend, Solver
from treewsv.core.backends.torch_nnls import device_solver
from treewsv.core.memory import available_memory
from treewsv.core.threads import spans
from treewsv.core.tree import Tree

_EXACT_IN_FLOAT32 = 2**24  # Whole numbers below this survive a transfer as float32.


class TorchBackend(Backend):
    """The operations of `Backend`, which documents them, in PyTorch.

    Parameters
    ----------
    device : str
        "cuda" or "mps". Tests also use "cpu".
    block : int, optional
        The most values in a temporary array. By default that is a 32nd of the device's free memory.
    """

    iterations_per_read = 8  # A round of the default fit settles in five to eight.

    def __init__(self, device: str, block: int | None = None) -> None:
        self.device = device
        # MPS shares the host's memory.
        free = torch.cuda.mem_get_info()[0] if device == "cuda" else available_memory()
        self.block = block or min(free // (32 * 4), 2**28)
        self._waiting: list[tuple[torch.Tensor, np.ndarray]] | None = None

    def array(self, values: np.ndarray) -> torch.Tensor:
        host = np.require(values, np.float32 if values.dtype.kind == "f" else None, ["C", "W"])
        tensor = torch.from_numpy(host)
        if self._waiting is None or (host.dtype.kind != "f" and abs(host).max() >= _EXACT_IN_FLOAT32):
            return tensor.to(self.device)
        self._waiting.append((torch.empty_like(tensor, device=self.device), host))
        return self._waiting[-1][0]

    @contextmanager
    def one_upload(self) -> Iterator[None]:
        waiting: list[tuple[torch.Tensor, np.ndarray]] = []
        self._waiting = waiting
        try:
            yield
        finally:
            self._waiting = None
        packed = self.array(np.concatenate([host.ravel() for _, host in waiting], dtype=np.float32))
        for (tensor, _), part in zip(waiting, packed.split([host.size for _, host in waiting]), strict=True):
            tensor.copy_(part.view(tensor.shape))

    def numpy(self, values: torch.Tensor) -> np.ndarray:
        return values.cpu().numpy()

    def read(self, arrays: Sequence[torch.Tensor]) -> list[np.ndarray]:
        packed = self.numpy(torch.cat([array.reshape(-1) for array in arrays]))
        parts = np.split(packed, np.cumsum([array.numel() for array in arrays])[:-1])
        return [part.reshape(array.shape) for part, array in zip(parts, arrays, strict=True)]

    def each(self, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return [task(item) for item in items]  # MPS must be driven from one thread.

    def subtree_mass(self, histograms: torch.Tensor, tree: Tree, edges: np.ndarray) -> torch.Tensor:
        # This multiplies by blocks of the 0/1 matrix of which leaves lie below which edges. Differences of
        # prefix sums would be cheaper, but in float32 they lose the small masses near the leaves.
        with self.one_upload():
            place, weights = self.array(tree.offsets[: tree.n_leaves, None]), self.array(tree.weights[edges])
            start, stop = self.array(tree.offsets[edges]), self.array((tree.offsets + tree.sizes)[edges])
        mass = histograms.new_empty((len(histograms), len(edges)))
        for some in spans(len(edges), self.block // max(histograms.shape)):
            mass[:, some] = histograms @ ((place >= start[some]) & (place < stop[some])).float()
        return mass.mul_(weights)

    def pair_distances(
        self, points: torch.Tensor, weights: torch.Tensor, pairs: torch.Tensor
    ) -> torch.Tensor:
        return torch.cat(
            [
                (points[some[:, 0]] - points[some[:, 1]]).abs_() @ weights
                for some in pairs.split(max(1, self.block // points.shape[1]))
            ]
        )

    def all_distances(self, points: torch.Tensor, others: torch.Tensor | None = None) -> torch.Tensor:
        others = points if others is None else others
        distances = points.new_empty((len(points), len(others)))
        side = int((self.block / points.shape[1]) ** 0.5)  # On MPS, cdist holds side × side × width values.
        for rows in spans(len(points), side):
            for columns in spans(len(others), side):
                distances[rows, columns] = torch.cdist(points[rows], others[columns], p=1)
        return distances

    def smallest(self, distances: torch.Tensor, count: int) -> tuple[np.ndarray, np.ndarray]:
        values, columns = distances.topk(count, dim=1, largest=False)
        if distances.shape[1] > _EXACT_IN_FLOAT32:
            return self.numpy(columns).astype(np.int32), self.numpy(values)
        columns, values = self.read([columns.float(), values])
        return columns.astype(np.int32), values

    def nnls(self, paths: sparse.csr_array, repeats: np.ndarray, accuracy: float = 1e-6) -> Solver:
        return device_solver(paths, repeats, accuracy, self)

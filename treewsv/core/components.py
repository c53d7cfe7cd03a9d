"""Leading singular vectors, with the large products on a back end."""

import numpy as np
from scipy.linalg import qr, svd

from treewsv.core.backends import CPU, Backend
from treewsv.core.threads import serial_blas


def leading_svd(
    matrix: np.ndarray, rank: int, backend: Backend = CPU, passes: int = 7
) -> tuple[np.ndarray, np.ndarray]:
    """The largest singular values and their right vectors (as columns), by subspace iteration.

    scikit-learn's randomized_svd is the same method, but cannot keep the matrix on a GPU.
    """
    width = min(rank + 20, *matrix.shape)
    on_device = backend.array(matrix)
    right = np.random.default_rng(0).standard_normal((matrix.shape[1], width), dtype=np.float32)
    with serial_blas():
        for _ in range(passes):
            left = qr(backend.numpy(on_device @ backend.array(right)), mode="economic")[0]
            reduced = backend.numpy(backend.array(left.T) @ on_device)
            right = qr(reduced.T, mode="economic")[0]
        _, values, vectors = svd(reduced, full_matrices=False, lapack_driver="gesvd")
    vectors = vectors[:rank].T
    # Signs are arbitrary; fixing them keeps successive maps from flipping.
    return values[:rank], vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(vectors.shape[1])])


def principal_components(points: np.ndarray, rank: int) -> np.ndarray:
    """Coordinates on at most `rank` principal axes."""
    centred = points - points.mean(axis=0)
    with serial_blas():
        return centred @ leading_svd(centred, rank, passes=4)[1]

"""Leading singular vectors and principal components, with the large products on a back end."""

import numpy as np

from treewsv.core.backends import CPU, Array, Backend
from treewsv.core.threads import serial_blas, spans

_OVERSAMPLING = 20
_ROWS_PER_TASK = 256  # Fixed, so that the sums do not depend on the number of threads.


def leading_svd(
    matrix: np.ndarray, rank: int, backend: Backend = CPU, passes: int = 7
) -> tuple[np.ndarray, np.ndarray]:
    """Find the largest singular values and their right singular vectors by randomised subspace iteration.

    Parameters
    ----------
    matrix : ndarray of shape (n_rows, n_columns)
        The products are computed in float32.
    rank : int
        How many to find. No more than the smaller dimension of the matrix are returned.
    backend : Backend
        Where the products with the matrix are computed.
    passes : int
        How many times the subspace is multiplied by the matrix and its transpose.

    Returns
    -------
    values : ndarray of shape (rank,)
        The singular values, largest first.
    vectors : ndarray of shape (n_columns, rank)
        The vectors as columns. The largest entry of each is positive.
    """
    # scikit-learn's randomized_svd is the same method. It is about as fast (benchmarks/libraries.py), but
    # importing it takes longer than running it, and its rounding depends on the number of BLAS threads.
    on_device, right = backend.array(matrix), random_probes(matrix.shape, rank)
    with serial_blas():
        for _ in range(passes):
            left = orthonormal(_product(on_device, right, backend))
            reduced = _product(on_device.T, left, backend)
            right = orthonormal(reduced)
        vectors, values, _ = np.linalg.svd(reduced, full_matrices=False)
    return values[:rank], with_fixed_signs(vectors[:, :rank])


def random_probes(shape: tuple[int, ...], rank: int, at_least: int = 0) -> np.ndarray:
    """Draw the vectors from which a subspace iteration starts. They are the same on every call.

    Parameters
    ----------
    shape : tuple of int
        The matrix's numbers of rows and of columns.
    rank : int
        How many singular vectors are wanted. Some more probes than that make the iteration converge sooner.
    at_least : int
        The fewest probes, unless the matrix is smaller.

    Returns
    -------
    ndarray of shape (n_columns, n_probes)
        The vectors, as columns.
    """
    width = min(max(rank + _OVERSAMPLING, at_least), *shape)
    return np.random.default_rng(0).standard_normal((shape[1], width), dtype=np.float32)


def with_fixed_signs(vectors: np.ndarray) -> np.ndarray:
    """Choose the arbitrary signs of singular vectors, so that successive maps do not flip.

    Parameters
    ----------
    vectors : ndarray of shape (length, n_vectors)
        The vectors, as columns.

    Returns
    -------
    ndarray of shape (length, n_vectors)
        The vectors, each with its largest entry positive.
    """
    return vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(vectors.shape[1])])


def principal_components(points: np.ndarray, rank: int) -> np.ndarray:
    """Project points on their leading principal axes.

    Parameters
    ----------
    points : ndarray of shape (n_points, n_columns)
        The points, which need not be centred.
    rank : int
        The largest number of axes.

    Returns
    -------
    ndarray of shape (n_points, n_axes)
        The coordinates.
    """
    centred = points - points.mean(axis=0)
    with serial_blas():
        return centred @ leading_svd(centred, rank, passes=4)[1]


def _product(matrix: Array, factor: np.ndarray, backend: Backend) -> np.ndarray:
    """Multiply a matrix on the device by a narrow one on the host. The CPU shares the rows among threads."""
    narrow = backend.array(factor)

    def multiply(rows: slice) -> np.ndarray:
        with serial_blas():
            return backend.numpy(matrix[rows] @ narrow)

    size = _ROWS_PER_TASK if backend is CPU else len(matrix)
    return np.concatenate(backend.each(multiply, spans(len(matrix), size)))


def orthonormal(columns: np.ndarray) -> np.ndarray:
    """Find an orthonormal basis of the columns' span from their Gram matrix, several times faster than by QR.

    This squares the condition number, which float64 can bear because the columns are only float32.
    Directions that are lost in float32's rounding come out shorter than 1, and so count for nothing.

    Parameters
    ----------
    columns : ndarray of shape (length, n_vectors)
        The vectors to span.

    Returns
    -------
    ndarray of shape (length, n_vectors)
        The basis, in float32.
    """
    precise = columns.astype(np.float64)
    squares, axes = np.linalg.eigh(precise.T @ precise)
    lengths = np.sqrt(np.maximum(squares, 1e-13 * squares[-1] + 1e-300))
    return (precise @ (axes / lengths)).astype(np.float32)

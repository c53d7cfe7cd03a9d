"""A sparse chunk's arrays in the few types that kernels are compiled for."""

import numpy as np
from scipy import sparse


def kernel_arrays(
    chunk: sparse.csr_matrix, dtype: type | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give a chunk's CSR arrays, without copying those that already have the right type.

    Parameters
    ----------
    chunk : sparse matrix of shape (n_rows, n_columns)
        The values.
    dtype : type, optional
        The type for the values. By default float32 stays, and everything else becomes float64.

    Returns
    -------
    starts : ndarray of shape (n_rows + 1,)
        Where each row's entries begin.
    indices, values : ndarray of shape (n_entries,)
        The entries' columns and values.
    """
    chunk = chunk.tocsr()
    dtype = dtype or (np.float32 if chunk.dtype == np.float32 else np.float64)
    values = np.require(chunk.data, dtype, ["C", "A"]).view()
    # Unsigned indices spare numba its check for negative ones.
    indices = np.require(chunk.indices, np.int32, ["C", "A"]).view(np.uint32)
    # numba compiles anew for read-only arrays, as some chunks have, so all are passed as read-only.
    values.flags.writeable = indices.flags.writeable = False
    return chunk.indptr.astype(np.uint64), indices, values

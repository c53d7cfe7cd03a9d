"""Allocate the arrays of kernels, and refuse work that cannot fit before any of it is allocated."""

import math
from pathlib import Path

import numpy as np
import psutil

from treewsv.errors import InputError

# In a container, psutil reports the host's free memory, but the process is killed at this limit.
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_CACHE_LINE = 64  # bytes


def available_memory() -> int:
    """Find how much more memory this process can use.

    Returns
    -------
    int
        The number of bytes, within the limit of a container if there is one.
    """
    free = psutil.virtual_memory().available
    try:
        limit = int(_CONTAINER_LIMIT.read_text(encoding="ascii"))
    except (OSError, ValueError):
        return free
    return min(free, limit - psutil.Process().memory_info().rss)


def require_memory(size: float, work: str, alternative: str) -> None:
    """Raise an InputError unless enough memory is free.

    Parameters
    ----------
    size : float
        The number of bytes that are needed.
    work : str
        What needs them, as the subject of a sentence.
    alternative : str
        A sentence that says what to do instead.
    """
    free = available_memory()
    if size > free:
        raise InputError(
            f"{work} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            + alternative
        )


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Make an array of zeros that begins on a cache line.

    NumPy's own arrays begin anywhere, and a vector load that straddles two lines takes twice as long.

    Parameters
    ----------
    shape : tuple of int
        The shape. Every row is aligned too if its length in bytes is a multiple of 64.
    dtype : type
        The type of the entries.

    Returns
    -------
    ndarray
        The array, in C order.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -buffer.ctypes.data % _CACHE_LINE
    return buffer[start : start + size].view(dtype).reshape(shape)

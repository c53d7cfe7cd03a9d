"""Spread work over the cores.

Kernels release the GIL and run on plain threads, because numba's own parallel loops abort the process
on some platforms when two threads enter them at once. Work is cut by size, never by the number of
threads, so the result does not depend on how many there are.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def thread_count() -> int:
    """Every core that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)


def spans(length: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover range(length)."""
    size = max(1, size)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def parallel(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    items = list(items)
    workers = min(thread_count(), len(items))
    if workers <= 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)

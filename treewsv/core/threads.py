"""Spread work over the cores.

Kernels release the GIL and run on plain threads, because numba's own parallel loops abort the process
on some platforms when two threads enter them at once. Work is cut by size, never by the number of
threads, so the result does not depend on how many there are.
"""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

import numba
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is among the libraries limited below)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_share = threading.local()
_LIBRARIES = ThreadpoolController()


def thread_count() -> int:
    """Every core that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)


def spans(length: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover range(length)."""
    size = max(1, size)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def parallel(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """`function` of each item, in order. Nested calls share the cores out, and do not multiply threads."""
    return list(stream(function, items, ahead=sys.maxsize))


def stream(function: Callable[[Item], Answer], items: Iterable[Item], ahead: int) -> Iterator[Answer]:
    """The same one at a time, working on at most `ahead` later items while the caller uses an answer."""
    items, cores = list(items), getattr(_share, "cores", None) or thread_count()
    workers = min(cores, len(items), ahead + 1)
    if workers <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_share, "cores", cores // workers))
    waiting: deque[Future[Answer]] = deque()
    with serial_blas():
        try:
            for item in items:
                waiting.append(pool.submit(function, item))
                if len(waiting) > ahead:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def serial_blas() -> AbstractContextManager[object]:
    """Within this context BLAS uses one thread: it rounds differently with more, and trees amplify that.

    Some libraries take the limit thread by thread, so code that calls BLAS enters this itself. OpenBLAS
    has one limit for the process, which belongs to the first thread to ask, so `parallel` enters it too.
    """
    return _LIBRARIES.limit(limits=1, user_api="blas")

"""Spread work over the cores.

Kernels release the GIL and run on plain threads, because numba's own parallel loops abort the process
on some platforms when two threads enter them at once. Work is cut by size, never by the number of
threads, so the result does not depend on how many there are.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_share = threading.local()


def thread_count() -> int:
    """Give the number of threads to use.

    Returns
    -------
    int
        The number of cores that this process may use, unless NUMBA_NUM_THREADS says otherwise.
    """
    return int(numba.config.NUMBA_NUM_THREADS)


def spans(length: int, size: int) -> list[slice]:
    """Cut a range into consecutive slices.

    Parameters
    ----------
    length : int
        The slices cover range(length).
    size : int
        The length of each slice but the last. A size below 1 counts as 1.

    Returns
    -------
    list of slice
        The slices, in order.
    """
    size = max(1, size)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def parallel(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Apply a function to each item, on several threads.

    All calls share one set of helper threads, so nesting does not multiply them.

    Parameters
    ----------
    function : callable
        It gains from the threads only while it releases the GIL, as kernels and most of NumPy do.
    items : iterable
        The function's arguments.

    Returns
    -------
    list
        The answers, in the order of the items.
    """
    waiting, cores = deque(enumerate(items)), _cores()
    workers = min(cores, len(waiting))
    if workers <= 1:
        return [function(item) for _, item in waiting]
    answers: dict[int, Answer] = {}
    # With only one item for each worker, the helper that finishes first can join in the others' inner calls.
    inner_cores = cores if len(waiting) == workers else 1

    def work() -> None:
        before, _share.cores = getattr(_share, "cores", None), inner_cores
        try:
            while True:
                try:
                    place, item = waiting.popleft()
                except IndexError:
                    return
                answers[place] = function(item)
        finally:
            waiting.clear()  # After a failure, the other threads start no further items.
            _share.cores = before

    # A fit makes hundreds of short calls, so the caller works too, and no future is made for each item.
    with serial_blas():
        helpers = [_helpers(thread_count() - 1).submit(work) for _ in range(workers - 1)]
        try:
            work()
        finally:
            # A helper that is still queued behind other callers' work is not needed, and is not waited for.
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)
    for helper in started:
        helper.result()
    return [answers[place] for place in range(len(answers))]


def stream(function: Callable[[Item], Answer], items: Iterable[Item], ahead: int) -> Iterator[Answer]:
    """Apply a function to each item on several threads, but hold only a few answers at a time.

    Parameters
    ----------
    function : callable
        Called with each item.
    items : iterable
        The function's arguments.
    ahead : int
        How many later items may be worked on while the caller uses an answer.

    Yields
    ------
    object
        The answers, in the order of the items.
    """
    items, cores = list(items), _cores()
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


def in_background(task: Callable[[], Answer]) -> Future[Answer]:
    """Start a task on one other thread. Its own calls of `parallel` and `stream` stay on that thread.

    Parameters
    ----------
    task : callable
        It takes no arguments, and must not use BLAS, whose limit on threads the caller may be changing.

    Returns
    -------
    Future
        The task's answer or error.
    """
    pool = ThreadPoolExecutor(1, initializer=setattr, initargs=(_share, "cores", 1))
    future = pool.submit(task)
    pool.shutdown(wait=False)
    return future


def serial_blas() -> AbstractContextManager[object]:
    """Limit BLAS to one thread. With more it rounds differently, and tree building amplifies that.

    Some BLAS libraries keep a limit for each thread, so code that calls BLAS enters this context itself.
    OpenBLAS keeps one limit for the whole process, and the first thread to leave would lift it for the
    others, so `parallel` also enters the context around all its tasks.

    Returns
    -------
    context manager
        The limit holds inside it.
    """
    return _libraries("scipy.linalg.lapack" in sys.modules).limit(limits=1, user_api="blas")


@cache
def _libraries(scipy_blas_is_loaded: bool) -> ThreadpoolController:
    """List the loaded BLAS libraries. That is slow, so it is repeated only when SciPy has added its own."""
    return ThreadpoolController()


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    """Give the threads that help every caller of `parallel`. Starting new ones would outlast a short call."""
    return ThreadPoolExecutor(count, thread_name_prefix="treewsv")


if hasattr(os, "register_at_fork"):  # A forked process has none of its parent's threads.
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def _cores() -> int:
    return getattr(_share, "cores", None) or thread_count()

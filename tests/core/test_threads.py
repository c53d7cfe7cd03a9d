import multiprocessing
import sys
import threading
import time

import numba
import pytest
from threadpoolctl import threadpool_info

from treewsv.core.threads import parallel, serial_blas, stream


def blas_threads():
    return [library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"]


def test_blas_is_serial_in_every_task_and_free_again_afterwards(monkeypatch):
    def task(_):
        with serial_blas():
            return blas_threads()

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    before = blas_threads()
    assert [task(0), *parallel(task, range(9))] == [[1] * len(before)] * 10
    assert blas_threads() == before


@pytest.mark.parametrize("failing", [0, 1, 19])
def test_parallel_keeps_the_order_and_passes_on_any_threads_failure(monkeypatch, failing):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    assert parallel(lambda item: time.sleep(0.001) or -item, range(20)) == [-item for item in range(20)]
    with pytest.raises(IndexError, match="list index out of range"):
        parallel(lambda item: time.sleep(0.001) or [0][item == failing], range(20))


@pytest.mark.parametrize("ahead", [0, 1, 3])
def test_a_stream_keeps_its_order_and_works_only_so_far_ahead(monkeypatch, ahead):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 4)
    started = []
    answers = stream(lambda item: started.append(item) or -item, range(20), ahead)
    assert [next(answers) for _ in range(5)] == [0, -1, -2, -3, -4]
    answers.close()
    assert max(started) <= 4 + ahead


@pytest.mark.parametrize("threads", [2, 5])
def test_nested_calls_finish_and_use_no_more_threads_than_allowed(monkeypatch, threads):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)

    def nest(depth):
        if not depth:
            return [time.sleep(0.001) or threading.get_ident()]
        return [each for part in parallel(nest, [depth - 1] * 2) for each in part]

    found = nest(5)
    assert len(found) == 32 and len(set(found)) <= threads


def meet():
    """This returns only if two threads really work at once."""
    barrier = threading.Barrier(2, timeout=60)
    return sorted(parallel(lambda _: barrier.wait(), range(2)))


@pytest.mark.skipif(sys.platform != "linux", reason="Forking is safe only on Linux.")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_helpers_of_its_own(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    assert meet() == [0, 1]
    child = multiprocessing.get_context("fork").Process(target=meet)
    child.start()
    child.join()
    assert child.exitcode == 0

import numba
from threadpoolctl import threadpool_info

from treewsv.core.threads import parallel, serial_blas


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

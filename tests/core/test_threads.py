import numba
import pytest

from treewsv.core.threads import stream


@pytest.mark.parametrize("ahead", [0, 1, 3])
def test_a_stream_keeps_its_order_and_works_only_so_far_ahead(monkeypatch, ahead):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 4)
    started = []
    answers = stream(lambda item: started.append(item) or -item, range(20), ahead)
    assert [next(answers) for _ in range(5)] == [0, -1, -2, -3, -4]
    answers.close()
    assert max(started) <= 4 + ahead

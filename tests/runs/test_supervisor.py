import sys
import time

from treewsv.runs import supervisor


def test_a_worker_that_starts_at_last_is_no_longer_said_to_fail(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "_STARTING_SECONDS", 0.01)
    keeper = supervisor.Keeper(tmp_path, "fit")
    keeper.command, keeper.false_starts = [sys.executable, "-c", "import time; time.sleep(600)"], 3
    monkeypatch.setattr(supervisor, "_keepers", {(tmp_path, "fit"): keeper})
    assert supervisor.failing()
    keeper.start()
    try:
        for _ in range(3000):
            if supervisor.failing():
                time.sleep(0.02)
        assert not supervisor.failing() and keeper.process.poll() is None
    finally:
        keeper.close()

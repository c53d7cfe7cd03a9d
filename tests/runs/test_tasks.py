import errno
import os

import numpy as np
import pytest

import treewsv
from tests.simulate import cells
from treewsv import Settings
from treewsv.core import compiled
from treewsv.result_data import result_file
from treewsv.runs import tasks
from treewsv.runs.queue import Queue
from treewsv.runs.run import Run
from treewsv.runs.source import Source
from treewsv.runs.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "home")


@pytest.fixture
def source(tmp_path):
    cells().write_h5ad(tmp_path / "cells.h5ad")
    return Source("cells", (tmp_path / "cells.h5ad",))


def during_reports(monkeypatch, act):
    report = Run.report
    monkeypatch.setattr(Run, "report", lambda run, progress: (report(run, progress), act(run, progress)))


def test_a_run_goes_through_its_states_and_matches_a_script(store, source, small_result, monkeypatch):
    monkeypatch.setattr(tasks, "MAP_AT_ONCE", 149)
    run, seen = store.start(source, Settings(features=80)), set()
    during_reports(monkeypatch, lambda run, _: seen.add(run.state))
    assert run.state == "queued"
    assert tasks.take_next(store.home, "fit")
    assert (seen, run.state) == ({"running"}, "mapping")
    assert len(run.progress["steps"]) == len(small_result.history)
    assert run.preview(run.settings.rounds).shape == (150, 2)
    np.testing.assert_array_equal(
        treewsv.load(run.result_path).sample_distances(), small_result.sample_distances()
    )
    assert not tasks.take_next(store.home, "fit")
    assert tasks.take_next(store.home, "map")
    assert (run.state, run.draft_path.exists(), treewsv.load(run.final_path).has_umap) == (
        "done",
        False,
        True,
    )


def test_small_data_gets_its_umap_with_the_fit_and_is_saved_once(store, source, monkeypatch):
    saved, save = [], treewsv.Result.save
    monkeypatch.setattr(treewsv.Result, "save", lambda result, path: (saved.append(path), save(result, path)))
    run = store.start(source, Settings(rounds=1))
    tasks.take_next(store.home, "fit")
    assert (run.state, saved, treewsv.load(run.final_path).has_umap) == ("done", [run.final_path], True)


def test_the_wait_for_compiling_is_explained_while_it_lasts(store, monkeypatch):
    queue, seen = Queue(store.home, "fit"), []
    monkeypatch.setattr(tasks, "warm_up", lambda: (compiled._announce(), seen.append(queue.notice)))
    tasks.get_ready(store.home)
    assert (seen, queue.notice) == ([compiled.COMPILING], "")


def test_stop_keeps_the_last_finished_round(store, source, monkeypatch):
    def stop_in_round_two(run, progress):
        if progress["steps"] and progress["steps"][-1]["round"] == 2:
            run.stop()

    run = store.start(source, Settings(map=False))
    during_reports(monkeypatch, stop_in_round_two)
    tasks.take_next(store.home, "fit")
    result, one_round = treewsv.load(run.result_path), treewsv.analyze(cells(), Settings(map=False, rounds=1))
    assert result.stopped
    np.testing.assert_array_equal(result.sample_distances(), one_round.sample_distances())


@pytest.mark.parametrize(
    ("owner", "runs", "stopped"), [("visitor", 2, True), ("visitor", 1, False), ("", 2, False)]
)
def test_only_a_visitors_long_fit_gives_way_to_the_queue(tmp_path, source, monkeypatch, owner, runs, stopped):
    monkeypatch.setattr(tasks, "VISITOR_SECONDS", -1)
    first, *_ = (Store(tmp_path, owner).start(source, Settings(map=False)) for _ in range(runs))
    tasks.take_next(tmp_path, "fit")
    assert treewsv.load(first.result_path).stopped == stopped


def test_a_run_deleted_midway_stays_deleted(store, source, monkeypatch):
    run = store.start(source, Settings())
    during_reports(monkeypatch, lambda run, progress: progress["steps"] and store.delete(run))
    tasks.take_next(store.home, "fit")
    assert (store.runs(), run.result_path, run.queue("map").waiting()) == ([], None, [])


def test_a_run_that_another_worker_holds_is_passed_over(store, source):
    first, second = (store.start(source, Settings(map=False)) for _ in range(2))
    with first.claim():
        tasks.take_next(store.home, "fit")
    assert (first.state, second.state) == ("queued", "done")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (OSError(errno.ENOSPC, "full"), "disk is full"),
        (RuntimeError(f"Unable to flush: {os.strerror(errno.ENOSPC)}"), "disk is full"),
        (MemoryError(), "not enough memory"),
        (ZeroDivisionError("oops"), "ZeroDivisionError: oops"),
    ],
)
def test_a_fault_in_saving_ends_in_a_message_and_can_be_retried(store, source, monkeypatch, fault, message):
    def fail(*_, **__):
        raise fault

    run = store.start(source, Settings(map=False))
    with monkeypatch.context() as patch:
        patch.setattr(result_file, "write_elem", fail)
        tasks.take_next(store.home, "fit")
    assert run.state == "failed"
    assert message in run.error
    run.resume()
    tasks.take_next(store.home, "fit")
    assert run.state == "done"


def test_a_file_that_has_gone_is_named(store, source):
    run = store.start(source, Settings())
    source.paths[0].unlink()
    tasks.take_next(store.home, "fit")
    assert "cells.h5ad is no longer there" in run.error

"""Many visitors who start the same example cause one analysis, and share nothing of their own."""

import gc
import os
import shutil
import weakref
from dataclasses import replace

import pytest

from treewsv import Settings
from treewsv.examples import EXAMPLES
from treewsv.runs import tasks
from treewsv.runs.expiry import sweep
from treewsv.runs.loaded import shared_result
from treewsv.runs.run import Run
from treewsv.runs.source import Source
from treewsv.runs.store import Store

TORUS, QUICK = Source("Torus", (EXAMPLES["torus"].path,)), Settings(rounds=2)


@pytest.fixture
def start(tmp_path):
    return lambda name, source=TORUS, settings=QUICK: Store(tmp_path, name).start(source, settings)


@pytest.fixture
def work(tmp_path, monkeypatch):
    """Empties the queues, and returns the names of the slow steps that this took."""
    calls = []
    for name in ("analyze", "add_maps"):
        step = getattr(tasks, name)
        monkeypatch.setattr(tasks, name, lambda *a, n=name, f=step, **k: (calls.append(n), f(*a, **k))[1])

    def drain():
        calls.clear()
        while any(tasks.take_next(tmp_path, task) for task in ("fit", "map")):
            pass
        return calls

    return drain


def test_waiting_and_later_visitors_get_the_first_ones_result(start, work):
    together = [start(name) for name in ("ana", "ben", "cai")]
    assert work() == ["analyze"]
    late = start("dee")
    for run in (*together, late):
        assert run.state == "done"
        assert run.final_path.samefile(together[0].final_path)
        assert run.preview(run.progress["previewed"]).shape == (80, 2)
    assert shared_result(late.final_path).has_umap


def test_other_settings_reading_options_and_peoples_own_files_are_analysed_afresh(start, work, tmp_path):
    own = Source("Torus", (tmp_path / "torus.h5ad",))
    shutil.copy(TORUS.paths[0], own.paths[0])
    start("ana"), start("ana", own)
    work()
    for run in (
        start("ben", settings=replace(QUICK, seed=1)),
        start("ben", replace(TORUS, options={"missing": "zero"})),
        start("ben", replace(TORUS, annotations=own.paths[0])),
        start("ben", own),
    ):
        assert run.state == "queued"


def test_a_fit_that_was_stopped_is_not_passed_on(start, work):
    stopped, whole = start("ana"), start("ben")
    (stopped.folder / "stop").touch()
    assert work() == ["analyze", "analyze"]
    assert [shared_result(run.final_path).stopped for run in (stopped, whole)] == [True, False]


def test_what_one_visitor_adds_or_deletes_stays_their_own(start, work, tmp_path):
    first = start("ana")
    work()
    for name in ("names.json", "samples.json"):
        (first.folder / name).write_text("{}")
    second = start("ben")
    assert not list(second.folder.glob("names*")) + list(second.folder.glob("samples*"))
    Store(tmp_path, "ana").delete(first)
    assert shared_result(second.final_path).adata.n_obs == 80


def test_the_stored_example_goes_after_the_last_run_that_uses_it(start, work, tmp_path):
    run = start("ana")
    work()
    (stored,) = (tmp_path / "examples").iterdir()
    os.utime(stored, (0, 0))
    sweep(tmp_path, 72)
    assert Run(stored).final_path.exists()
    Store(tmp_path, "ana").delete(run)
    sweep(tmp_path, 72)
    assert not stored.exists()


def test_linked_results_are_in_memory_once_and_only_while_in_use(tmp_path, small_result):
    small_result.save(tmp_path / "first.h5ad")
    os.link(tmp_path / "first.h5ad", tmp_path / "link.h5ad")
    shutil.copy(tmp_path / "first.h5ad", tmp_path / "copy.h5ad")
    result = shared_result(tmp_path / "first.h5ad")
    assert shared_result(tmp_path / "link.h5ad") is result
    assert shared_result(tmp_path / "copy.h5ad") is not result
    reference = weakref.ref(result)
    del result
    gc.collect()
    assert reference() is None

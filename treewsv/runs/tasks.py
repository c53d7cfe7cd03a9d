"""What the workers do with a run."""

import logging
import time
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse

from treewsv.core.compiled import announce_compiling
from treewsv.io.atomic_files import remove
from treewsv.pipeline import Progress, add_maps, analyze
from treewsv.result import Result, load
from treewsv.runs import reuse
from treewsv.runs.faults import describe_fault
from treewsv.runs.queue import Queue
from treewsv.runs.run import Run
from treewsv.runs.store import Store
from treewsv.warm_up import warm_up

_REPORT_EVERY_SECONDS = 0.2
_MOST_LIVE_STEPS = 500
# After this long, a visitor's fit is stopped if others are waiting.
VISITOR_SECONDS = 600
# Up to this many cells the UMAP is drawn straight after the fit. For more it takes long enough to be worth
# saving a draft, which the pages show while another worker draws the UMAP.
MAP_AT_ONCE = 10_000


def take_next(home: Path, task: str) -> bool:
    """Carry out the first waiting job that no other worker has. A failure is written into the job's report.

    Parameters
    ----------
    home : Path
        The folder that holds all runs.
    task : str
        The queue: "fit", "map" or "compare".

    Returns
    -------
    bool
        False if there was no such job.
    """
    queue = Queue(home, task)
    for run_id in queue.waiting():
        run = Run(home / "runs" / run_id)
        if run.deleted:
            queue.remove(run_id)
            continue
        job = run.comparison if task == "compare" else run
        with job.claim() as mine:
            # The run leaves the queue first, so that one that crashes its worker is not tried for ever.
            if mine and queue.remove(run_id):
                try:
                    {"fit": _fit, "map": _map, "compare": _compare}[task](run)
                except Exception as error:
                    if not run.deleted:
                        job.report({"error": _explain(error)})
                return True
    return False


def _explain(error: Exception) -> str:
    if message := describe_fault(error):
        return message
    logging.getLogger(__name__).error("A run failed", exc_info=error)
    return (
        f"The run met a fault in treewsv ({type(error).__name__}: {error}). "
        "The terminal that started the app has the details. Other settings may avoid it."
    )


class _Listener:
    """Writes a fit's progress where the app looks for it, and answers whether to stop."""

    def __init__(self, run: Run, device: str) -> None:
        self.run, self.began, self.written = run, time.monotonic(), 0.0
        self.status: dict[str, Any] = {"steps": []}
        if device != "auto":  # The analysis chooses later, and the result records its choice.
            self.status["device"] = device

    def announce(self, notice: str) -> None:
        """Say why the current stage is slow. The next report takes the notice away."""
        self.run.report(self.status | {"notice": notice})

    def __call__(self, event: Progress) -> bool:
        run, status, now = self.run, self.status, time.monotonic()
        is_news = event.stage != status.get("stage") or now - self.written > _REPORT_EVERY_SECONDS
        status.update(stage=event.stage, fraction=event.fraction)
        if event.step:
            status["steps"] = [*status["steps"][-_MOST_LIVE_STEPS:], asdict(event.step)]
            if event.preview is not None:
                with suppress(OSError):
                    run.save_preview(event.step.round, event.preview)
                    status["previewed"] = event.step.round
        if is_news:
            self.written = now
            run.report(status)
        overdue = run.record["owner"] and now - self.began > VISITOR_SECONDS and run.queue().waiting()
        return run.stopping or bool(overdue)


def _fit(run: Run) -> None:
    if reuse.complete(run):
        return
    settings = run.settings
    listener = _Listener(run, settings.device)
    listener(Progress("Reading the data", 0.0))
    data = run.source.read()
    # The result holds the whole matrix, which can be far larger than a compressed upload.
    Store(run.home, run.record["owner"]).require_room(_matrix_bytes(data))
    map_later = settings.map and data.n_obs > MAP_AT_ONCE
    with announce_compiling(listener.announce):
        result = analyze(data, replace(settings, map=False) if map_later else settings, listener, copy=False)
    if run.deleted:
        return
    if map_later:
        _save(result, run.draft_path)
        run.queue("map").add(run.id)
    else:
        _finish(run, result)


def _map(run: Run) -> None:
    if not reuse.complete(run):
        _finish(run, add_maps(load(run.draft_path)))
    with suppress(OSError):  # Windows keeps a file that is open. The next sweep removes it.
        run.draft_path.unlink()


def _finish(run: Run, result: Result) -> None:
    _save(result, run.final_path)
    if not result.stopped:
        reuse.offer(run)


def _matrix_bytes(data: AnnData) -> int:
    """About how much the matrix takes in a result file: a value and a position for each stored entry."""
    matrix = data.X
    if isinstance(matrix, np.ndarray):
        return matrix.nbytes
    if sparse.issparse(matrix):
        return 8 * matrix.nnz
    # A very large matrix has stayed on disk, as either a sparse group or a dense array.
    return 8 * len(matrix.group["data"]) if hasattr(matrix, "group") else 4 * data.n_obs * data.n_vars


def _save(result: Result, path: Path) -> None:
    for remains in path.parent.glob(".*.h5ad.*.partial"):  # left by a worker killed while saving
        remove(remains)
    result.save(path)


def _compare(run: Run) -> None:
    from treewsv.runs import comparing

    comparing.carry_out(run)
    run.comparison.report({"finished": True})


def get_ready(home: Path) -> None:
    """Import and compile the analysis before anyone is waiting for it.

    Parameters
    ----------
    home : Path
        The folder that holds all runs. If compiling is needed, the fit queue's notice says so meanwhile.
    """
    queue = Queue(home, "fit")
    if not queue.waiting():
        with announce_compiling(queue.post_notice):
            warm_up()
    queue.post_notice("")

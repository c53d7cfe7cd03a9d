"""What the workers do with a run."""

import logging
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse

from treewsv.analysis import maps
from treewsv.analysis.pipeline import Progress, add_maps, analyze
from treewsv.analysis.result import load
from treewsv.analysis.settings import Settings
from treewsv.core.backends import resolve_device
from treewsv.runs.files import describe_fault
from treewsv.runs.queue import Queue
from treewsv.runs.run import Run


def take_next(home: Path, task: str) -> bool:
    """Carry out the first waiting run that no other worker has. False if there is none."""
    queue = Queue(home, task)
    for run_id in queue.waiting():
        run = Run(home / "runs" / run_id)
        if run.deleted:
            queue.remove(run_id)
            continue
        job = run.comparison if task == "compare" else run
        with job.claim() as mine:
            # Out of the queue first: a run that gets its worker killed must not be tried for ever.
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


def _fit(run: Run) -> None:
    settings = run.settings
    progress: dict[str, Any] = {"stage": "Reading the data", "fraction": 0.0, "steps": []}
    run.report(progress)
    progress["device"] = resolve_device(settings.device)

    def report(event: Progress) -> bool:
        progress.update(stage=event.stage, fraction=event.fraction)
        if event.step:
            progress["steps"].append(asdict(event.step))
        if event.step and event.preview is not None:
            with suppress(OSError):
                run.save_preview(event.step.round, event.preview)
                progress["previewed"] = event.step.round
        run.report(progress)
        return run.stopping

    result = analyze(run.source.read(), replace(settings, map=False), report)
    if run.deleted:
        return
    result.save(run.draft_path if settings.map else run.final_path)
    if settings.map:
        run.queue("map").add(run.id)


def _map(run: Run) -> None:
    add_maps(load(run.draft_path)).save(run.final_path)
    with suppress(OSError):  # On Windows the app may be reading it.
        run.draft_path.unlink()


def _compare(run: Run) -> None:
    from treewsv.runs import comparing

    comparing.carry_out(run)
    run.comparison.report({"finished": True})


def warm_up(role: str) -> None:
    """Import and compile what a worker needs, before anyone is waiting for it."""
    if role == "map":
        maps.warm_up()
    else:
        counts = np.random.default_rng(0).poisson(1.0, (120, 80)).astype(np.float32)
        settings = Settings(prepare="on", rounds=2, map=False, device="cpu")
        analyze(AnnData(sparse.csr_matrix(counts)), settings, lambda _: False)

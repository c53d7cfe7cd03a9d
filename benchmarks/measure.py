"""Timing and printing that the benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import psutil

from treewsv.comparison.report import markdown


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def run_process(*words: object, env: Mapping[str, str] | None = None) -> tuple[float, float]:
    """Run Python with these arguments. Returns its seconds and its peak GB, sampled every 10 ms."""
    began, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL, env=env)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"{words} ended with status {process.returncode}")
    return time.perf_counter() - began, peak / 1e9


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{markdown(header, rows)}")

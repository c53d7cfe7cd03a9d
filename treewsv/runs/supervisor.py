"""Keeps the two workers alive for as long as the server is, and no longer."""

import atexit
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from treewsv.runs.queue import WORKERS

_starting = threading.Lock()
_keepers: dict[tuple[Path, str], "Keeper"] = {}


class Keeper(threading.Thread):
    """Starts one worker, and another whenever it ends."""

    def __init__(self, home: Path, role: str) -> None:
        super().__init__(name=f"treewsv-{role}", daemon=True)
        # Not multiprocessing: that would import the page again in the child.
        self.command = [sys.executable, "-m", "treewsv.runs.worker", role, str(home), str(os.getpid())]
        self.process: subprocess.Popen[bytes] | None = None
        self.closed = threading.Event()
        self.false_starts = 0

    def run(self) -> None:
        while not self.closed.is_set():
            began = time.monotonic()
            try:
                # From the package's parent, the worker imports this very copy of treewsv.
                self.process = subprocess.Popen(
                    self.command, cwd=Path(__file__).parents[2], stdin=subprocess.DEVNULL
                )
                # A status above zero is the worker's own failure, rather than a signal from outside.
                failed = self.process.wait() > 0 and time.monotonic() - began < 30
            except OSError:
                failed = True
            self.false_starts = self.false_starts + 1 if failed else 0
            self.closed.wait(min(0.2 + self.false_starts, 10))

    def close(self) -> None:
        self.closed.set()
        if self.process:
            self.process.kill()
            self.process.wait()


def start_workers(home: Path) -> None:
    """Safe to call again and again."""
    with _starting:
        for role in WORKERS:
            if (home, role) not in _keepers:
                _keepers[home, role] = keeper = Keeper(home, role)
                keeper.start()
                atexit.register(keeper.close)


def failing() -> bool:
    """Whether a worker keeps ending as soon as it is started."""
    return any(keeper.false_starts >= 3 for keeper in list(_keepers.values()))

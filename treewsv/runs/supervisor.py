"""Keeps the two workers alive for as long as the server is, and no longer."""

import atexit
import os
import subprocess
import sys
import threading
from pathlib import Path

from treewsv.runs.queue import WORKERS

_STARTING_SECONDS = 30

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
            self.false_starts = 0 if self._starts() else self.false_starts + 1
            if self.process:
                self.process.wait()
            self.closed.wait(min(0.2 + self.false_starts, 10))

    def _starts(self) -> bool:
        """Start the worker, and say whether it got through its first seconds without failing."""
        try:
            # From the package's parent, the worker imports this very copy of treewsv. In an environment on
            # Windows this process is a launcher, which takes the interpreter with it when it is killed.
            self.process = subprocess.Popen(
                self.command, cwd=Path(__file__).parents[2], stdin=subprocess.DEVNULL
            )
            # A status below zero is a signal from outside. Windows has none, so there a kill counts too.
            return self.process.wait(_STARTING_SECONDS) <= 0
        except subprocess.TimeoutExpired:
            return True
        except OSError:
            return False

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

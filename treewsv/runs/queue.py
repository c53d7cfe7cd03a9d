"""A first-come, first-served queue of run ids, kept as empty files so that it outlives the server."""

import time
from contextlib import suppress
from pathlib import Path

# Each worker's queues, the most urgent first. UMAP takes tens of seconds to compile, so whatever needs it
# has a worker of its own, and no fit waits for that.
WORKERS = {"fit": ("fit",), "map": ("map", "compare")}


class Queue:
    def __init__(self, home: Path, task: str) -> None:
        self.folder = home / "queues" / task

    def waiting(self) -> list[str]:
        return [ticket.name.partition("-")[2] for ticket in sorted(self.folder.glob("*-*"))]

    def position(self, run_id: str) -> int:
        """1 for the next in line; 0 for a run that is not waiting."""
        waiting = self.waiting()
        return waiting.index(run_id) + 1 if run_id in waiting else 0

    def add(self, run_id: str) -> None:
        if not self.position(run_id):
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / f"{time.time_ns():020d}-{run_id}").touch()

    def remove(self, run_id: str) -> bool:
        """Whether this call took the run out. Of two processes that try at once, only one does."""
        removed = False
        for ticket in self.folder.glob(f"*-{run_id}"):
            with suppress(FileNotFoundError):
                ticket.unlink()
                removed = True
        return removed

"""A worker process: `python -m treewsv.runs.worker fit|map HOME SERVER_PID`."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from treewsv.runs.queue import WORKERS, Queue

_POLL_SECONDS = 0.05


def main(role: str, home: Path, server: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which then ends its workers.
    threading.Thread(target=_leave_with, args=(server,), daemon=True).start()

    from treewsv.runs import tasks

    if role == "map" or not Queue(home, "fit").waiting():
        tasks.warm_up(role)
    while True:
        if not any(tasks.take_next(home, task) for task in WORKERS[role]):
            time.sleep(_POLL_SECONDS)


def _leave_with(server: int) -> None:
    """End this process when the server has gone, even if it was killed and could not say so."""
    with suppress(psutil.Error):
        process = psutil.Process(server)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))

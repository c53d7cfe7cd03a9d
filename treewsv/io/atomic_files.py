"""Replacing and removing files that another process may have open."""

import os
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write a file under a temporary name and then rename it, so that no reader sees it half written.

    Parameters
    ----------
    path : Path
        The file to create or replace. It is left as it was if the block raises an error.

    Yields
    ------
    Path
        The temporary file to write.
    """
    partial = partial_name(path)
    try:
        yield partial
        with patiently(lambda: partial.open("rb+")) as file:
            os.fsync(file.fileno())
        patiently(lambda: partial.replace(path))
    finally:
        remove(partial)


@contextmanager
def flushing(path: Path) -> Iterator[None]:
    """Send a large file to the disk while it is being written, so that little is left to wait for afterwards.

    Parameters
    ----------
    path : Path
        The file that the `with` block writes.
    """
    written = threading.Event()

    def flush() -> None:
        while not written.wait(0.02):
            try:
                file = path.open("rb+")
            except OSError:  # The file does not exist yet, or its writer does not share it.
                continue
            with file:
                os.fsync(file.fileno())

    with ThreadPoolExecutor(1) as background:
        flushed = background.submit(flush)
        try:
            yield
        finally:
            written.set()
    flushed.result()  # The system reports a failed write only once, so that report must not be lost.


def partial_name(path: Path) -> Path:
    """Make up a temporary name for a file that is being written.

    Parameters
    ----------
    path : Path
        The file's final path.

    Returns
    -------
    Path
        A hidden, random name in the same folder.
    """
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")


def remove(path: Path) -> bool:
    """Delete a file if it exists.

    Parameters
    ----------
    path : Path
        The file.

    Returns
    -------
    bool
        Whether it existed.
    """
    try:
        patiently(path.unlink)
    except FileNotFoundError:
        return False
    return True


def patiently(action: Callable[[], T]) -> T:
    """Run a file operation, and retry for two seconds while permission is denied.

    Windows refuses to replace or remove a file while it is being read, as by another session or a virus
    scanner, and to read one that is being replaced.

    Parameters
    ----------
    action : callable
        The operation, which takes no arguments.

    Returns
    -------
    object
        What `action` returns.
    """
    for _ in range(80):
        try:
            return action()
        except PermissionError:
            time.sleep(0.025)
    return action()

import os
import threading

import pytest

from treewsv.io import atomic_files


def test_a_failure_that_only_the_early_flush_saw_keeps_the_earlier_file(tmp_path, monkeypatch):
    path, reported = tmp_path / "result", threading.Event()
    path.write_bytes(b"earlier")

    def fail_once(_):
        if not reported.is_set():
            reported.set()
            raise OSError("Input/output error")

    monkeypatch.setattr(os, "fsync", fail_once)
    with (
        pytest.raises(OSError, match="Input/output"),
        atomic_files.replacing(path) as partial,
        atomic_files.flushing(partial),
    ):
        partial.write_bytes(b"new")
        assert reported.wait(60)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"earlier"

"""Write a large result's matrix while its analysis still runs, so that the disk is not waited for."""

import threading
from concurrent.futures import Future, wait
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Self

from scipy import sparse

from treewsv.analysis.chunks import Rows
from treewsv.core.threads import in_background
from treewsv.io import atomic_files
from treewsv.result_data.result_file import append_matrix

_WORTH_IT = 10_000_000  # stored values; fewer are written in a few hundredths of a second


class EarlyMatrix:
    """A temporary file that receives the matrix. Leaving the `with` block removes it, unless it was used.

    Parameters
    ----------
    path : Path
        The result file, beside which the temporary one is written.
    """

    def __init__(self, path: Path) -> None:
        self._file, self._abandoned = atomic_files.partial_name(path), threading.Event()
        self._writing: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandoned.set()
        if self._writing is not None:
            wait([self._writing])
            atomic_files.remove(self._file)

    def start(self, rows: Rows) -> None:
        """Begin to write in the background, if the matrix is on disk, or is sparse and large.

        Parameters
        ----------
        rows : Rows
            The kept cells.
        """
        if not rows.in_memory or (sparse.issparse(rows.matrix) and rows.matrix.nnz >= _WORTH_IT):
            self._writing = in_background(lambda: self._write(replace(rows, client=None)))

    def finished(self) -> Path | None:
        """Wait for the writing to end.

        Returns
        -------
        Path or None
            The file, or None if it was not begun or has failed. Saving in the usual way then shows the cause.
        """
        if self._writing is None:
            return None
        if self._writing.exception() is None:
            return self._file
        atomic_files.remove(self._file)
        return None

    def _write(self, rows: Rows) -> None:
        chunks = takewhile(lambda _: not self._abandoned.is_set(), rows.unblanked.map(lambda chunk: chunk))
        with atomic_files.flushing(self._file):
            append_matrix(chunks, self._file)

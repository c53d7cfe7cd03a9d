"""Write a result's matrix while its analysis still runs, so that the disk is not waited for."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Self

from scipy import sparse

from treewsv.analysis.chunks import Rows
from treewsv.core.threads import in_background
from treewsv.io import atomic_files
from treewsv.result_data.result_file import append_matrix, write_matrix

_WORTH_IT = 10_000_000  # stored values; fewer are cut and written in a few hundredths of a second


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
        """Begin to write in the background, unless a small or dense matrix would first have to be cut.

        Parameters
        ----------
        rows : Rows
            The kept cells.
        """
        if rows.in_memory and len(rows.kept) == rows.matrix.shape[0]:
            self._begin(partial(write_matrix, rows.matrix))
        elif not rows.in_memory or (sparse.issparse(rows.matrix) and rows.matrix.nnz >= _WORTH_IT):
            chunks = replace(rows, client=None).unblanked.map(lambda chunk: chunk)
            self._begin(partial(append_matrix, takewhile(lambda _: not self._abandoned.is_set(), chunks)))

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

    def _begin(self, write: Callable[[Path], None]) -> None:
        def write_and_flush() -> None:
            with atomic_files.flushing(self._file):
                write(self._file)

        self._writing = in_background(write_and_flush)

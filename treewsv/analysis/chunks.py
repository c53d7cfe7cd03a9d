"""Passes over the rows of a matrix in memory, on disk or in Dask, a chunk at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from treewsv.analysis import blocks
from treewsv.core.threads import serial_blas, spans, stream, thread_count
from treewsv.errors import InputError

Answer = TypeVar("Answer")


def plain(values: Any) -> Any:
    """Strip the wrapper of an AnnData view, which would pass later writes on to the caller's data.

    Parameters
    ----------
    values : array-like
        A matrix or any other part of an AnnData.

    Returns
    -------
    array-like
        The same values as a plain array or sparse matrix. Anything else is returned as it is.
    """
    if sparse.issparse(values):
        return values if type(values) is sparse.csr_matrix else sparse.csr_matrix(values)
    return np.asarray(values) if isinstance(values, np.ndarray) else values


@dataclass(frozen=True)
class Rows:
    """Some rows of a matrix, which are read in chunks.

    Chunks depend on the shape alone, so a pass gives the same sums in memory, on disk and on Dask.

    Parameters
    ----------
    matrix : array-like of shape (n_all_rows, n_features)
        A dense or sparse matrix in memory, on disk or in Dask.
    kept : ndarray of int, of shape (n_rows,)
        The sorted positions of the rows to read.
    client : distributed.Client, optional
        With a client, passes run on its workers.
    blanked : ndarray of int, optional
        Columns that read as zero, such as spike-ins. A matrix on disk cannot have them cut out.
    """

    matrix: Any
    kept: np.ndarray
    client: Any = None
    blanked: np.ndarray | None = None

    @classmethod
    def of(cls, matrix: Any, client: Any = None) -> "Rows":
        """Take all the rows of a matrix.

        Parameters
        ----------
        matrix : array-like of shape (n_rows, n_features)
            The `X` of an AnnData.
        client : distributed.Client, optional
            The cluster on which passes run.

        Returns
        -------
        Rows
            All its rows.
        """
        if matrix is None:
            raise InputError("The data holds no matrix of values. Put the counts in X.")
        if getattr(matrix, "format", "csr") != "csr":  # Rows cannot be sliced quickly from other layouts.
            matrix = (matrix if sparse.issparse(matrix) else matrix.to_memory()).tocsr()
        return cls(plain(matrix), np.arange(matrix.shape[0]), client)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of kept rows, and the number of columns."""
        return len(self.kept), self.matrix.shape[1]

    @property
    def in_memory(self) -> bool:
        """Whether the matrix is a NumPy array or a SciPy sparse matrix."""
        return isinstance(self.matrix, np.ndarray) or sparse.issparse(self.matrix)

    @property
    def unblanked(self) -> "Rows":
        """The same rows with every column as it is stored."""
        return replace(self, blanked=None)

    def only(self, positions: np.ndarray) -> "Rows":
        """Select among the kept rows.

        Parameters
        ----------
        positions : ndarray
            Distinct positions in rising order, or a mask.

        Returns
        -------
        Rows
            The selected rows.
        """
        return replace(self, kept=self.kept[positions])

    def map(self, function: Callable[[sparse.csr_matrix], Answer]) -> Iterator[Answer]:
        """Apply a function to each chunk. Only a few chunks and answers are held at a time.

        Parameters
        ----------
        function : callable
            Takes a CSR matrix of floats, with sorted indices and no stored zeros. It must not change them.

        Yields
        ------
        object
            The answers, in the order of the rows.
        """
        # A small matrix is still cut in four, so that it keeps several cores at work.
        size = min(int(np.clip(-(-self.matrix.shape[0] // 4), 256, 2048)), max(1, 2**26 // self.shape[1]))
        cuts = np.searchsorted(self.kept, np.arange(size, self.matrix.shape[0], size))
        chunks = [rows for rows in np.split(self.kept, cuts) if len(rows)]
        if self.blanked is not None and len(self.blanked):
            function = partial(_after_blanking, function, np.isin(np.arange(self.shape[1]), self.blanked))
        if self.client is not None or hasattr(self.matrix, "dask"):
            for batch in spans(len(chunks), 64):
                yield from self._on_dask(function, chunks[batch])
            return
        read = blocks.reader(self.matrix)
        yield from stream(lambda rows: _apply(function, read(rows)), chunks, ahead=2 * thread_count())

    def gather(self, function: Callable[[sparse.csr_matrix], Any], positions: Any = None) -> Any:
        """Apply a function to some rows, and stack the answers.

        Parameters
        ----------
        function : callable
            Takes a chunk, and gives a dense or sparse row for each of its rows.
        positions : ndarray, optional
            Positions among the kept rows in any order, or a mask. The default is all of them.

        Returns
        -------
        ndarray or csr_matrix of shape (n_positions, n_columns)
            The answers, in the order of `positions`.
        """
        wanted = np.atleast_1d(np.arange(len(self.kept))[slice(None) if positions is None else positions])
        if not len(wanted):
            return function(sparse.csr_matrix((1, self.shape[1])))[:0]
        distinct, back = np.unique(wanted, return_inverse=True)
        parts = list(self.only(distinct).map(function))
        stacked = sparse.vstack(parts, format="csr") if sparse.issparse(parts[0]) else np.concatenate(parts)
        return stacked if np.array_equal(distinct, wanted) else stacked[back]

    def _on_dask(self, function: Callable[..., Answer], chunks: list[np.ndarray]) -> list[Answer]:
        import dask

        address, shared = blocks.address(self.matrix), dask.delayed(partial(_apply, function), pure=False)

        def fetch(rows: np.ndarray) -> Any:
            if address:
                return dask.delayed(blocks.read_at)(*address, rows)
            return dask.delayed(blocks.among)(self.matrix[int(rows[0]) : int(rows[-1]) + 1], rows)

        with serial_blas():
            return list(dask.compute(*(shared(fetch(rows)) for rows in chunks), scheduler=self.client))


def _after_blanking(
    function: Callable[[sparse.csr_matrix], Answer], blank: np.ndarray, chunk: sparse.csr_matrix
) -> Answer:
    chunk = chunk.copy()
    chunk.data[blank[chunk.indices]] = 0
    chunk.eliminate_zeros()
    return function(chunk)


def _apply(function: Callable[[sparse.csr_matrix], Answer], block: Any) -> Answer:
    return function(blocks.as_chunk(block))


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """Connect to a Dask scheduler for the length of a `with` block.

    Parameters
    ----------
    address : str or None
        The scheduler's address.

    Yields
    ------
    distributed.Client or None
        The connection, or None if there is no address.
    """
    if address is None:
        yield None
        return
    if not find_spec("distributed"):
        raise InputError(
            'A scheduler needs Dask. Install it with: pip install ".[dask]" in the treewsv folder.'
        )
    from distributed import Client

    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, or leave it out."
        ) from error
    with client:
        yield client

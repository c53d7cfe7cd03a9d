import numpy as np
import pytest
from scipy import sparse

from treewsv.analysis.chunks import Rows


def test_a_pass_cannot_change_the_users_matrix():
    matrix = sparse.csr_matrix(np.ones((600, 3), np.float32))
    with pytest.raises(ValueError, match="read-only"):
        list(Rows.of(matrix).map(lambda chunk: chunk.data.fill(0)))
    assert matrix.sum() == 1800 and matrix.data.flags.writeable


@pytest.mark.parametrize("positions", [[0], [0, 1], None])
def test_gathered_rows_are_the_callers_own(positions):
    matrix = sparse.csr_matrix(np.ones((2, 3), np.float32))
    Rows.of(matrix).gather(sparse.csr_matrix, positions).data[:] = 0
    assert matrix.sum() == 6


def test_chunks_are_tidy_even_if_the_matrix_is_not():
    """The first row is out of order and repeats a column, and the second stores a zero."""
    matrix = sparse.csr_matrix(([1.0, 2.0, 3.0, 0.0], [2, 0, 2, 1], [0, 3, 4]), shape=(2, 3))
    (chunk,) = Rows.of(matrix).map(lambda chunk: chunk)
    assert (chunk.data.tolist(), chunk.indices.tolist()) == ([2, 4], [0, 2])
    assert matrix.indices.tolist() == [2, 0, 2, 1]

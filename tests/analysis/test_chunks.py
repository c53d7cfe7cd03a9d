import h5py
import numpy as np
import pytest
import zarr
from anndata.io import sparse_dataset, write_elem
from scipy import sparse

from treewsv import InputError
from treewsv.analysis import blocks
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


@pytest.fixture(params=["hdf5", "zarr"])
def stored(request, tmp_path, monkeypatch):
    """A matrix with empty rows, and its group on disk. Gaps of about three rows are worth skipping."""
    monkeypatch.setattr(blocks, "_WORTH_SKIPPING", 40)
    rng = np.random.default_rng(0)
    matrix = sparse.csr_matrix(rng.poisson(1, (300, 20)) * (rng.random((300, 1)) < 0.9))
    root = (
        h5py.File(tmp_path / "m.h5", "w") if request.param == "hdf5" else zarr.open_group(tmp_path / "m.zarr")
    )
    write_elem(root, "X", matrix, dataset_kwargs={"chunks": (40,)})
    return matrix, root["X"]


@pytest.mark.parametrize("positions", [None, [299], [0, 1, 3, 50, 51, 255, 256, 299], [7, 200, 7, 2]])
def test_rows_from_disk_are_those_in_memory(stored, positions):
    matrix, group = stored
    found = Rows.of(sparse_dataset(group)).gather(sparse.csr_matrix, positions)
    assert np.array_equal(found.toarray(), matrix.toarray()[positions or slice(None)])


@pytest.mark.parametrize(
    ("part", "value"), [("indices", 20), ("indices", -1), ("indptr", 10**6), ("indptr", -5)]
)
@pytest.mark.parametrize("positions", [None, [0, 4, 100]])
def test_a_damaged_matrix_on_disk_is_refused(stored, part, value, positions):
    stored[1][part][5] = value
    with pytest.raises(InputError, match="damaged"):
        Rows.of(sparse_dataset(stored[1])).gather(sparse.csr_matrix, positions)

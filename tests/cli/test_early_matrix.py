"""`treewsv fit` writes the matrix while the analysis runs. Here every matrix counts as large."""

import anndata
import h5py
import pytest

import treewsv
from tests.simulate import cells
from treewsv import pipeline
from treewsv.cli import main
from treewsv.result_data import early_matrix, result_file


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.setattr(early_matrix, "_WORTH_IT", 0)
    cells(600, 40).write_h5ad(tmp_path / "in.h5ad")
    return lambda *flags: main(
        ["fit", str(tmp_path / "in.h5ad"), "-o", str(tmp_path / "out.h5ad"), "--no-map", "--quiet", *flags]
    )


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def layout(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, node: found.update({name: node.attrs.get("encoding-type")}))
        return found, dict(file.attrs)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("stream", ["off", "on"])
@pytest.mark.parametrize("min_counts", [0, 700])
def test_the_file_is_the_one_that_saving_afterwards_gives(fit, tmp_path, monkeypatch, stream, min_counts):
    with monkeypatch.context() as patch:
        for writer in "write_matrix", "append_matrix":
            patch.setattr(result_file, writer, raising(AssertionError("saved in the usual way")))
        assert fit("--stream", stream, "--min-counts", str(min_counts)) == 0
    assert names(tmp_path) == ["in.h5ad", "out.h5ad"]
    data = treewsv.read(tmp_path / "in.h5ad", stream=stream)
    treewsv.analyze(data, treewsv.Settings(map=False, min_counts=min_counts)).save(tmp_path / "usual.h5ad")
    found, expected = (treewsv.load(tmp_path / name).adata for name in ("out.h5ad", "usual.h5ad"))
    assert (found.n_obs < 600) == bool(min_counts)
    assert not (found.X != expected.X).nnz and found.obs.equals(expected.obs)
    expected = anndata.read_h5ad(tmp_path / "usual.h5ad")
    for table in expected.obs, expected.var:  # pandas 3 reads names into a type that is written otherwise.
        table.index = table.index.astype(object)
    expected.write_h5ad(tmp_path / "anndata.h5ad")
    assert (
        layout(tmp_path / "out.h5ad") == layout(tmp_path / "usual.h5ad") == layout(tmp_path / "anndata.h5ad")
    )


def test_an_interruption_leaves_the_earlier_result_and_nothing_else(fit, tmp_path, monkeypatch):
    (tmp_path / "out.h5ad").write_bytes(b"earlier")
    monkeypatch.setattr(pipeline, "check_groups", raising(KeyboardInterrupt()))
    assert fit() == 130
    assert names(tmp_path) == ["in.h5ad", "out.h5ad"] and (tmp_path / "out.h5ad").read_bytes() == b"earlier"


@pytest.mark.parametrize(("writer", "stream"), [("write_matrix", "off"), ("append_matrix", "on")])
def test_a_failed_early_write_is_made_again_at_the_end(fit, tmp_path, monkeypatch, writer, stream):
    tried = []

    def write_half(_, path):
        tried.append(path.write_bytes(b"half"))
        raise OSError("No space left on device")

    monkeypatch.setattr(early_matrix, writer, write_half)
    assert fit("--stream", stream) == 0 and tried
    assert names(tmp_path) == ["in.h5ad", "out.h5ad"]
    assert not (treewsv.load(tmp_path / "out.h5ad").adata.X != cells(600, 40).X).nnz

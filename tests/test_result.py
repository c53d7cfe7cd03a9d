import anndata
import h5py
import numpy as np
import pytest
import scanpy
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import treewsv
from tests.simulate import cells
from treewsv import InputError, Settings


@pytest.fixture
def saved(small_result, tmp_path):
    small_result.save(tmp_path / "result.h5ad")
    return tmp_path / "result.h5ad"


@pytest.mark.parametrize(
    "settings", [{}, {"preset": "paper"}, {"trees": 11, "markers": ["gene5"], "min_counts": 900}]
)
def test_load_gives_back_the_same_result(settings, tmp_path):
    result = treewsv.analyze(cells(), Settings(map=False, rounds=1, **settings))
    result.save(tmp_path / "result.h5ad")
    loaded = treewsv.load(tmp_path / "result.h5ad")
    assert np.array_equal(loaded.sample_distances(), result.sample_distances())
    assert np.array_equal(loaded.feature_distances(), result.feature_distances())
    assert (loaded.settings, loaded.history, loaded.notes) == (result.settings, result.history, result.notes)


def test_scanpy_opens_the_file_and_finds_the_same_groups(saved):
    adata = scanpy.read_h5ad(saved)
    scanpy.tl.leiden(adata, neighbors_key="treewsv", flavor="igraph", n_iterations=2, resolution=0.5)
    assert adjusted_rand_score(adata.obs["leiden"], adata.obs["treewsv_group"]) > 0.9


def test_the_graph_holds_the_nearest_samples(small_result):
    distances, graph = small_result.sample_distances(), small_result.adata.obsp["treewsv_distances"]
    np.testing.assert_allclose(graph.data.reshape(150, 15), np.sort(distances, axis=1)[:, 1:16], rtol=1e-4)
    np.testing.assert_allclose(graph.data, distances[graph.nonzero()], rtol=1e-4)


def test_the_users_values_and_annotations_survive(tmp_path):
    data = cells(40, 30)
    data.X = sparse.vstack([sparse.csr_matrix((1, 30)), data.X[1:]], format="csr")
    data.obs["mixed"] = [1, "a", None, 2.5] * 10
    data.obsm["X_scvi"], data.layers["spliced"] = np.arange(80.0).reshape(40, 2), data.X * 2
    data.uns.update(lab="north", code=print)
    result = treewsv.analyze(data, Settings(map=False, features=10))
    result.save(tmp_path / "result.h5ad")
    stored = anndata.read_h5ad(tmp_path / "result.h5ad")
    assert list(stored.obs_names) == list(data.obs_names[1:]) and list(stored.var_names) == list(
        data.var_names
    )
    assert (data.X[1:] != stored.X).nnz == (stored.layers["spliced"] != 2 * data.X[1:]).nnz == 0
    assert np.array_equal(stored.obsm["X_scvi"], data.obsm["X_scvi"][1:])
    assert (stored.obs["mixed"].iloc[0], stored.uns["lab"], stored.var["treewsv_used"].sum()) == (
        "a",
        "north",
        10,
    )
    assert "uns['code']" in result.notes[-1]


def test_rows_come_in_the_order_asked(small_result):
    rows = [9, 2, 9, 140]
    whole = small_result.sample_distances()[np.ix_(rows, rows)]
    np.testing.assert_allclose(small_result.sample_distances(rows), whole, rtol=1e-4)
    assert np.array_equal(
        small_result.expression([5, 1], rows).toarray(), small_result.expression().toarray()[rows][:, [5, 1]]
    )


def test_new_samples_are_matched_by_feature_name(saved):
    result, data = treewsv.load(saved), cells()
    np.testing.assert_allclose(result.transform(data[:9, ::-1]), result.sample_embedding()[:9], atol=1e-6)
    with pytest.raises(InputError, match=f"lacks: gene{result.used[0]}"):
        result.transform(data[:, np.arange(120) != result.used[0]])


@pytest.mark.parametrize("writer", ["write_elem", "write_small"], ids=["matrix", "annotations"])
def test_a_failed_save_leaves_the_earlier_file_alone(small_result, saved, monkeypatch, writer):
    def fill_disk(file, *_):
        file["half"] = np.ones(10)
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(f"treewsv.result_data.result_file.{writer}", fill_disk)
    with pytest.raises(OSError, match="Free some space"):
        small_result.save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_a_newer_format_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file["uns/treewsv/format_version"][()] = 3
        del file["uns/treewsv/landmarks"]
    with pytest.raises(InputError, match=r"format 3.*Update treewsv"):
        treewsv.load(saved)


def test_other_files_are_refused(saved, tmp_path):
    cells().write_h5ad(tmp_path / "data.h5ad")
    (tmp_path / "cut.h5ad").write_bytes(saved.read_bytes()[:9000])
    for name, cause in [("data", "not a treewsv result"), ("cut", "damaged"), ("absent", "no file")]:
        with pytest.raises(InputError, match=cause):
            treewsv.load(tmp_path / f"{name}.h5ad")


def test_a_result_that_scanpy_added_to_opens_until_its_values_change(saved, small_result):
    adata = anndata.read_h5ad(saved)
    adata.obs_names, adata.obs["mine"] = adata.obs_names + "-1", 1
    adata.write_h5ad(saved)
    assert np.array_equal(treewsv.load(saved).sample_distances(), small_result.sample_distances())
    scanpy.pp.log1p(adata)
    adata.write_h5ad(saved)
    with pytest.raises(InputError, match="values were changed"):
        treewsv.load(saved)


@pytest.mark.parametrize("cut", [np.s_[1:, :], np.s_[::-1, :], np.s_[:, ::-1]])
def test_a_result_that_was_subset_elsewhere_is_not_misread(saved, cut):
    anndata.read_h5ad(saved)[cut].copy().write_h5ad(saved)
    with pytest.raises(InputError, match="removed or reordered"):
        treewsv.load(saved)


def test_a_result_whose_values_were_edited_neither_measures_nor_saves(saved):
    result = treewsv.load(saved)
    result.adata.X[1:] *= 2
    for use in result.sample_distances, lambda: result.save(saved):
        with pytest.raises(InputError, match=r"adata\.copy"):
            use()
    assert treewsv.load(saved).adata.n_obs == 150


@pytest.mark.parametrize("dense", [False, True])
def test_the_result_of_a_view_is_apart_from_the_callers_data(dense):
    data = cells()
    data.X = data.X.toarray() if dense else data.X
    view = data[5:50]
    result = treewsv.analyze(view, Settings(map=False, rounds=1))
    result.adata.X[0, 0] = 99
    assert result.adata.X[0, 0] == 99 != view.X[0, 0]


def test_a_later_releases_setting_is_passed_over(saved, small_result):
    with h5py.File(saved, "r+") as file:
        anndata.io.write_elem(file["uns/treewsv/settings"], "later", 1)
    assert treewsv.load(saved).settings == small_result.settings


def test_names_and_labels_are_matched_not_counted():
    data = cells()
    data.var_names = ["gene1", *data.var_names[1:]]
    result = treewsv.analyze(data, Settings(map=False, rounds=1))
    assert (result.expression(["gene7", "gene1"]) != result.expression([7, 0])).nnz == 0
    assert np.array_equal(result.activity("gene7"), result.activity(["gene7"]))
    assert result.markers(data.obs["type"][::-1]).equals(result.markers(data.obs["type"]))
    np.testing.assert_allclose(result.transform(data.X[:3]), result.sample_embedding(range(3)), atol=1e-6)

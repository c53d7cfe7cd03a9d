import inspect
import json
import pydoc

import numba
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from tests.rounding import TOLERANCE, assert_equal_up_to_rounding
from tests.simulate import cells
from treewsv import InputError, Settings, TreeWSV, analyze, load, read
from treewsv.analysis.settings import SECTIONS, SETTINGS


def run(data, progress=None, **settings):
    return analyze(data, Settings(map=False, **settings), progress)


def test_every_setting_is_a_field_in_a_section_and_survives_json():
    settings = Settings(preset="paper", rounds=2, markers=["CD3D"])
    assert (
        sorted(settings.to_dict())
        == sorted(SETTINGS)
        == sorted(n for names in SECTIONS.values() for n in names)
    )
    assert Settings(**json.loads(json.dumps(settings.to_dict()))) == settings
    assert (settings.rounds, settings.power, settings.rank, settings.max_depth) == (2, 1, 0, 10)


@pytest.mark.parametrize("preset", ["recommended", "paper"])
def test_both_presets_find_the_types(preset):
    result = run(cells(depth=20_000), preset=preset, resolution=0.1)
    assert adjusted_rand_score(result.adata.obs["type"], result.adata.obs["treewsv_group"]) == 1


def test_help_shows_every_setting_with_its_default():
    page = pydoc.render_doc(Settings, renderer=pydoc.plaintext)
    for name, option in SETTINGS.items():
        assert f"{name} : {option.kind.__name__}, default {option.default!r}" in page
        assert inspect.signature(Settings).parameters[name].default == getattr(Settings(), name)


@pytest.mark.parametrize("streamed", [False, True])
def test_spike_ins_do_not_reach_the_fit_but_are_kept(small_result, streamed, tmp_path):
    genes = cells()
    doses = np.random.default_rng(0).poisson(np.where(np.arange(150) % 2, 900, 9)[:, None], (150, 12))
    names = [*genes.var_names, *(f"ERCC-{number:05}" for number in range(12))]
    data = AnnData(sparse.hstack([genes.X, doses], "csr", np.float32), genes.obs, pd.DataFrame(index=names))
    if streamed:
        data.write_h5ad(tmp_path / "data.h5ad")
        data = read(tmp_path / "data.h5ad", stream="on")
    run(data, features=80).save(tmp_path / "result.h5ad")
    result = load(tmp_path / "result.h5ad")
    assert_equal_up_to_rounding(result.sample_distances(), small_result.sample_distances())
    assert_equal_up_to_rounding(result.transform(data), result.sample_embedding())
    assert np.array_equal(result.adata.obsm["set_aside"], doses)
    assert np.array_equal(result.adata.X[:, 120:].toarray(), doses)
    assert sum("ERCC-00000" in note for note in result.notes) == 1


def test_gene_distances_are_exact_transport_on_the_cell_tree(small_result):
    import ot

    values, cost = small_result.matrix().astype(float), small_result.sample_tree.path_lengths()
    mass = np.maximum(1 + (values - values.mean(axis=0)) / values.std(axis=0), 0).T ** 4
    mass /= mass.sum(axis=1, keepdims=True)
    for one, other in (0, 1), (3, 40), (79, 12):
        expected = ot.emd2(mass[one].copy(), mass[other].copy(), cost)
        assert small_result.feature_distances()[one, other] == pytest.approx(expected, rel=1e-4)


def test_new_data_may_lack_genes_that_are_not_leaves(small_result):
    data = cells()
    fewer = data[:, np.union1d(small_result.used, np.arange(100))]
    assert fewer.n_vars < data.n_vars
    embedding = small_result.sample_embedding()
    nearest = cdist(small_result.transform(fewer), embedding, "cityblock").argmin(axis=1)
    assert np.array_equal(data.obs["type"].iloc[nearest], data.obs["type"])


def test_the_pipeline_fits_the_estimator_to_the_prepared_matrix(small_result):
    model = TreeWSV(random_state=0, power=small_result.settings.power).fit(small_result.matrix())
    np.testing.assert_allclose(small_result.sample_distances(), model.sample_distances(), rtol=1e-4)
    assert np.array_equal(small_result.sample_tree.parent, model.sample_tree_.parent)
    np.testing.assert_allclose(small_result.sample_tree.weights, model.sample_tree_.weights, atol=1e-5)


def test_labels_play_no_part_and_the_input_is_unchanged(small_result):
    data = cells()
    data.obs["type"] = "same"
    result = run(data, features=80)
    assert np.array_equal(result.sample_distances(), small_result.sample_distances())
    assert (list(data.obs), list(data.var), data.uns) == (["type"], [], {})
    assert data.obs["type"].dtype != "category"
    assert (data.X != cells().X).nnz == 0


def test_threads_do_not_change_the_result(monkeypatch):
    data, results = cells(2200, 300), []
    for threads in 1, 4:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        with threadpool_limits(threads):
            results.append(run(data))
    assert np.array_equal(results[0].sample_embedding(), results[1].sample_embedding())
    assert results[0].adata.obs.equals(results[1].adata.obs)


@pytest.mark.parametrize(("preset", "total"), [("recommended", 1e4), ("paper", 1e6)])
def test_values_are_logged_exactly_once(preset, total):
    counts = cells().X.toarray()
    normalised = counts / counts.sum(axis=1, keepdims=True) * total
    for table in counts, normalised, np.log1p(normalised):
        result = run(AnnData(table), preset=preset, rounds=1, prepare="on")
        np.testing.assert_allclose(result.expression().toarray(), np.log1p(normalised), rtol=1e-5)


@pytest.mark.parametrize("preset", ["recommended", "paper"])
def test_features_are_ranked_as_the_preset_says_and_markers_are_added(preset):
    data = cells(2100, 60, depth=200)
    x = data.X.toarray().astype(float)
    totals = x.sum(axis=1, keepdims=True)
    deviance = (x * np.log(np.where(x > 0, x, 1) / (totals * x.sum(axis=0) / x.sum()))).sum(axis=0)
    order = np.argsort(-deviance if preset == "recommended" else -np.log1p(x / totals * 1e6).var(axis=0))
    result = run(data, preset=preset, features=10, markers=[f"GENE{order[-1]}", "absent"], rounds=1)
    read = 30 if preset == "recommended" else 10  # Denoising learns from three times as many genes.
    assert set(result.record.preparation.inputs) == {*order[:read], order[-1]}
    assert len(result.used) == 11 and order[-1] in result.used
    assert any("left out: absent" in note for note in result.notes)


def test_progress_rises_and_shows_a_map_each_round():
    events = []
    result = run(cells(), events.append)
    fractions = [event.fraction for event in events]
    assert fractions == sorted(fractions) and (fractions[0], fractions[-1]) == (0, 1)
    assert [event.step for event in events if event.step] == result.history
    assert [event.preview.shape for event in events if event.preview is not None] == [(150, 2)] * 3
    assert result.settled


def test_a_stop_completes_the_analysis_from_the_last_finished_round():
    result = run(cells(), lambda event: event.step and event.step.round == 2)
    assert result.stopped and not result.settled
    assert np.array_equal(result.sample_distances(), run(cells(), rounds=1).sample_distances())


RANDOM = np.random.default_rng(0).poisson(2, (30, 20))
AWKWARD = {
    "duplicates": np.repeat(RANDOM[:2], 25, axis=0),
    "constant": np.ones((20, 12)),
    "three rows": RANDOM[:3],
    "two by two": np.eye(2),
    "empty rows and columns": np.pad(RANDOM, 2),
    "wide range": 10.0 ** np.random.default_rng(0).uniform(-30, 30, (30, 20)),
    "tiny": RANDOM * 1e-30,
    "huge": RANDOM * 1e30,
    "yes or no": RANDOM > 1,
    "frame": pd.DataFrame(RANDOM).rename(index=str, columns=str),
    "nullable frame": pd.DataFrame(
        RANDOM, dtype="Int64", index=pd.MultiIndex.from_product([range(15), ["a", "b"]])
    ),
    "lists": RANDOM.tolist(),
    "triplets": sparse.coo_array(RANDOM),
    "columns first": sparse.csc_matrix(RANDOM),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("prepare", ["on", "off"])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_tables_give_a_finite_result(name, prepare, tmp_path):
    result = run(AWKWARD[name], prepare=prepare)
    result.save(tmp_path / "result.h5ad")
    graph = result.adata.obsp["treewsv_connectivities"]
    for values in result.sample_distances(), result.feature_distances(), result.sample_map, graph.data:
        assert np.isfinite(values).all()
    if name == "constant":
        assert result.sample_distances().max() < TOLERANCE
    else:
        assert result.sample_distances().max() > TOLERANCE


@pytest.mark.parametrize("data", ["counts.csv", [1, 2, 3], pd.DataFrame({"a": ["x", "y"], "b": [1, 2]})])
def test_what_is_not_a_table_of_numbers_is_refused(data):
    with pytest.raises(InputError, match="Give"):
        run(data)


@pytest.mark.parametrize(
    "table", [np.zeros((5, 5)), np.ones((1, 5)), np.ones((5, 1)), np.pad(np.ones((5, 1)), 1)]
)
def test_too_little_data_is_refused(table):
    with pytest.raises(InputError, match="at least two"):
        run(table)


def test_a_run_too_large_for_memory_is_refused_beforehand(monkeypatch):
    monkeypatch.setattr("treewsv.core.memory.available_memory", lambda: 1000)
    with pytest.raises(InputError, match="fewer landmarks"):
        run(cells())


@pytest.mark.parametrize("copy", [True, False])
def test_the_result_shares_the_matrix_only_if_it_is_allowed_to(copy):
    data = cells(60, 30)
    result = analyze(data, Settings(map=False), copy=copy)
    assert np.shares_memory(result.adata.X.data, data.X.data) is not copy
    assert not (result.adata.X != cells(60, 30).X).nnz

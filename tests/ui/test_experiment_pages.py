import io
from dataclasses import replace
from types import SimpleNamespace

import anndata
import pandas as pd
import pytest
import streamlit as st

import treewsv
from tests.experiments import RAISED, experiment
from tests.ui.reading import figure, find, press, text
from treewsv.io.sample_sheet import SampleSheet
from treewsv.runs import exports, saved
from treewsv.runs.sample_files import read_sheet, save_sheet
from treewsv.runs.source import Source
from treewsv.study.methods import methods
from treewsv.study.tables import tables
from treewsv.ui import sheet_editor

QUICK = treewsv.Settings(map=False, features=60, rounds=1)
SAMPLES = [f"{condition}{donor}" for condition in ("ctrl", "stim") for donor in range(4)]


def sheet(**changes):
    entries = {"condition": [name[:4] for name in SAMPLES], "donor": [name[4:] for name in SAMPLES]} | changes
    return SampleSheet(
        ("sample",), {name: dict(zip(SAMPLES, values, strict=True)) for name, values in entries.items()}
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Data and its result. Only the sample and the type of each cell are known."""
    folder, data = tmp_path_factory.mktemp("experiment"), experiment(donor_sd=0.05)
    data.obs = data.obs[["sample", "type"]]
    data.write_h5ad(folder / "data.h5ad")
    treewsv.analyze(data, QUICK).save(folder / "result.h5ad")
    return folder


@pytest.fixture
def run(store, folder):
    return store.add_result(folder / "result.h5ad", QUICK)


def changes(app, run, tab="Genes", **view):
    return app("changes", {"changes-tab": tab, f"view-{run.id}": {"grouped-by": "type", **view}}, run=run.id)


def test_without_conditions_the_page_leads_to_the_sheet(app, run):
    page = changes(app, run)
    assert "First say which condition each sample had" in text(page)
    assert not page.get("plotly_chart")


def test_one_sample_gets_no_table_and_no_exports(app, finished):
    assert "seem to be one sample" in text(app("samples", run=finished.id))
    assert not {"samples", "changes between conditions"} & set(tables(saved.open_study(finished)))


def test_the_sheet_shows_sizes_and_warns_of_confounding(app, run, folder):
    save_sheet(run.folder, sheet(batch="xxxxyyyy"))
    page, data = app("samples", run=run.id), anndata.read_h5ad(folder / "data.h5ad")
    assert "Batch and condition cannot be told apart for “ctrl” and “stim”" in text(page)
    table = page.dataframe[0].value
    depths = data.to_df().sum(axis=1).groupby(data.obs["sample"], observed=True).median()
    assert (table["cells"].tolist(), table["median_counts"].tolist()) == ([60] * 8, depths.tolist())
    assert figure(page, "sample-make-up")["layout"]["yaxis"]["ticktext"] == SAMPLES
    assert "Batch and condition could not be told apart" in text(changes(app, run))


def test_a_sheet_is_uploaded_before_the_run_and_gives_the_batch(app, store, work, folder):
    source = Source("data", (folder / "data.h5ad",))
    page = app("samples", {"settings": QUICK}, data=store.remember(source))
    table = pd.DataFrame(sheet(batch="xyxyxyxy").entries).to_csv().encode()
    page.file_uploader[0].set_value(("sheet.csv", table, "text/csv")).run()
    find(page, "toggle", "Correct the map for these batches").set_value(True).run()
    press(page, "Analyse")
    work()
    (run,) = store.runs()
    study = saved.open_study(run)
    assert (study.result.settings.batch, study.sheet) == ("batch", sheet(batch="xyxyxyxy"))
    assert study.result.adata.obs["batch"][::60].tolist() == list("xyxyxyxy")
    assert "--sample-sheet" in exports.command(run, study)
    assert "Correct for these batches" not in [button.label for button in app("samples", run=run.id).button]


@pytest.mark.parametrize(("seconds_later", "runs"), [(0.2, 1), (60, 0)])
def test_a_press_outlives_the_edit_that_interrupts_it(app, store, folder, monkeypatch, seconds_later, runs):
    """In a browser, the edit of a cell that was left for the button restarts the script after the press."""
    clock = SimpleNamespace(monotonic=lambda: 0, sleep=lambda _: st.stop())
    monkeypatch.setattr(sheet_editor, "time", clock)
    source = Source("data", (folder / "data.h5ad",))
    page = app("samples", data=store.remember(source))
    press(page, "Analyse")
    assert not store.runs()

    page.session_state["data"] = store.remember(replace(source, sheet=sheet()))
    clock.monotonic, clock.sleep = lambda: seconds_later, lambda _: None
    page.run()
    page.switch_page("pages/samples.py").run()
    assert [run.source.sheet for run in store.runs()] == [sheet()] * runs


def test_a_sheet_made_after_the_run_reaches_exports_and_refits(app, store, work, folder, tmp_path):
    run = store.start(Source("data", (folder / "data.h5ad",)), QUICK)
    work()
    page = app("samples", run=run.id)
    page.file_uploader[0].set_value(
        ("s.csv", pd.DataFrame(sheet(batch="xyxyxyxy").entries).to_csv().encode(), "text/csv")
    ).run()
    assert read_sheet(run.folder) == sheet(batch="xyxyxyxy")
    study = saved.open_study(run)
    exported = anndata.read_h5ad(io.BytesIO(exports.result_file(study, tmp_path)))
    assert exported.obs["condition"].tolist() == ["ctrl"] * 240 + ["stim"] * 240
    assert tables(study)["samples"]()["donor"].tolist() == list("01230123")
    every = tables(study)["changes between conditions"]()
    assert set(every["group"]) == set(study.groups.categories)
    press(page, "Correct for these batches")
    refit = store.runs()[0]
    assert (refit.settings, refit.source.sheet) == (replace(QUICK, batch="batch"), sheet(batch="xyxyxyxy"))


def test_the_genes_of_one_group_and_their_methods(app, run):
    save_sheet(run.folder, sheet())
    assert "limma" not in methods(saved.open_study(run))
    page = changes(app, run, **{"changed-in": "a"})
    assert "8 are higher in stim and 0 are lower" in text(page)
    raised = next(
        trace for trace in figure(page, "changes-volcano")["data"] if trace["name"] == "Higher in stim"
    )
    assert set(raised["hovertext"]) == set(RAISED)
    find(page, "text_input", "Click a dot, or find a gene").set_value("gene7").run()
    for name in ("gene-by-replicate", "gene-violins"):
        assert figure(page, name)["layout"]["yaxis"]["title"]["text"].startswith("gene7,")
    described = methods(saved.open_study(run))
    assert "limma-voom" in described
    assert "4 replicates of “stim” with 4 of “ctrl” in “a”, pairing the 4 donors" in described
    assert "propeller" not in described


@pytest.mark.parametrize("content", ['{"columns": ["sam', '{"columns": ["sample"], "entries": {"donor": 1}}'])
def test_a_damaged_sheet_is_reported_and_kept(app, run, content):
    (run.folder / "samples.json").write_text(content)
    assert "their file is damaged" in text(app("samples", run=run.id))
    save_sheet(run.folder, sheet())
    assert (read_sheet(run.folder), (run.folder / "samples.damaged.json").read_text()) == (sheet(), content)


def test_the_other_views(app, run):
    save_sheet(run.folder, sheet())
    assert changes(app, run, "Every group").dataframe[0].value["higher"].tolist() == [8, 0, 0]
    assert changes(app, run, "Shares").dataframe[0].value["share in stim"].sum() == pytest.approx(1)
    titles = figure(changes(app, run, "Map"), "map-by-condition")["layout"]["annotations"]
    assert [title["text"] for title in titles] == ["ctrl: 240 cells", "stim: 240 cells"]
    assert "cannot give a p-value below 0.12" in text(changes(app, run, "Whole samples"))
    assert "further apart than chance" in text(changes(app, run, "Whole samples", paired=False))


def test_one_replicate_shows_fold_changes_only(app, run):
    save_sheet(run.folder, sheet(condition=["ctrl"] * 7 + ["stim"]))
    page = changes(app, run)
    assert "only one replicate of “stim”" in text(page)
    assert not {"p_value", "p_adjusted"} & set(page.dataframe[0].value)
    assert [trace.get("name") for trace in figure(page, "changes-volcano")["data"]] == ["Not tested", None]


def test_a_refusal_names_the_page_s_own_control(app, run):
    save_sheet(run.folder, sheet())
    assert "lower “Fewest cells” under Options" in text(changes(app, run, min_cells=500))

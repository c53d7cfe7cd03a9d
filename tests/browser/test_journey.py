"""The whole way through the app, checking what comes out."""

import csv
import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import treewsv
from tests.browser.driver import wait_until
from tests.simulate import cells

MARKUP = [
    "=1+1",
    "<b>bold</b>",
    "**star** [x](y) :red[z] $a$",
    "@SUM(A1)",
    "a->b :smile: --",
    "www.a.org `c` %{x}",
]


def test_from_an_upload_to_a_reopened_export(server, arrive, tmp_path):
    data = cells(240, 120, depth=20_000)  # so deep that the types lie apart after any round
    data.to_df().T.astype(int).to_csv(tmp_path / "counts.csv")
    person = arrive(server)
    person.visit()
    person.upload(tmp_path / "counts.csv")
    person.see("240 cells × 120 genes")
    person.refresh()
    assert "240 cells × 120 genes" in person.main.inner_text()

    person.start_long_run()
    with server.fit_held():
        person.see("A quick map after round")
        assert "Change in branch lengths" in person.chart("live-convergence").text_content()
        run_id = person.run_id
        person.go("Cells")
        person.see("The run is under way")
        person.go("Run")
        person.refresh()
        assert person.run_id == run_id
        person.press("Stop")
        person.see("Stopping…")
    person.see("Stopped early")
    person.wait_for_umap()
    result = treewsv.load(server.home / "runs" / run_id / "result.h5ad")
    assert (result.settings.children, result.stopped, result.has_umap) == (4, True, True)

    person.press("Explore the cells")
    kind = data.obs["type"].to_numpy() == "1"
    low, high = result.sample_map[kind].min(axis=0) - 0.15, result.sample_map[kind].max(axis=0) + 0.15
    person.lasso("cell-map", [low, (low[0], high[1]), high, (high[0], low[1])])
    assert ((result.sample_map > low) & (result.sample_map < high)).all(axis=1).sum() == 80
    person.see("80 cells selected")
    person.type("Name the selection", "Type one")
    person.see("Type one (80)")
    person.press("Find its markers")
    in_view = "chart => chart.getBoundingClientRect().bottom < innerHeight"
    wait_until(lambda: person.chart("volcano").evaluate(in_view), "the markers to come into view")
    person.page.mouse.wheel(0, -2000)
    wait_until(lambda: person.main.evaluate("main => main.scrollTop") == 0, "the way back up")
    person.chart("volcano").evaluate("chart => chart.closest('.stTabs').style.paddingBottom = '50px'")
    person.wait_for_paint()
    assert person.main.evaluate("main => main.scrollTop") == 0  # a growing page no longer pulls it down
    markers = pd.read_csv(person.download("Whole table (CSV)"), index_col="feature")
    assert len(markers) == 120
    assert set(markers.index[:8].str[-1]) == {"1"}
    values = result.expression([11]).toarray().ravel().astype(float)
    expected = stats.mannwhitneyu(values[kind], values[~kind], use_continuity=False).pvalue
    assert markers.loc["gene11", "p_value"] == pytest.approx(expected, rel=1e-6, abs=0)
    person.press("Why is it different?")
    person.see("More in Type one:")
    parts = pd.read_csv(person.download("Every gene's part"))
    embedding = result.sample_embedding()
    distance = np.abs(embedding[kind].mean(axis=0) - embedding[~kind].mean(axis=0)).sum()
    assert parts["part"].sum() == pytest.approx(distance, rel=1e-4)

    person.tab("Cell tree")
    whole = person.labels("cell-tree")
    sizes = [int(size[1]) if (size := re.search(r"\((\d+)\)$", label)) else 1 for label in whole]
    assert sum(sizes) == 240
    for _ in range(2):  # The same click must work again after going back.
        person.click_at("cell-tree", (result.sample_tree.depths.max() * 0.9, np.argmax(sizes)))
        person.see(f"A branch of {max(sizes)} cells")
        wait_until(lambda: person.labels("cell-tree") != whole, "the branch")
        person.press("Back")
        wait_until(lambda: person.labels("cell-tree") == whole, "the whole tree")

    person.go("Export")
    table = pd.read_csv(person.download(re.compile("^Cells$")), index_col="cell")
    assert list(table["treewsv_selection_Type one"]) == list(kind)
    np.testing.assert_allclose(table[["treewsv_map_1", "treewsv_map_2"]], result.sample_map, rtol=1e-5)
    square = pd.read_csv(person.download("Between genes"), index_col=0)
    np.testing.assert_allclose(square, result.feature_distances(), rtol=1e-5)
    newick = person.download("Gene tree").read_text(encoding="utf-8")
    assert sorted(re.findall("'(.*?)'", newick)) == sorted(data.var_names[result.used])
    assert person.download("PNG").read_bytes().startswith(b"\x89PNG")
    assert "4 children" in person.download("Methods").read_text(encoding="utf-8")
    exported = person.download("Result").replace(tmp_path / "exported.h5ad")
    np.testing.assert_array_equal(treewsv.load(exported).sample_distances(), result.sample_distances())

    another = arrive(server)
    another.visit()
    another.upload(exported)
    another.see("Type one (80)")
    assert another.run_id != run_id


def test_names_stay_text_on_every_page_and_in_every_file(server, arrive, tmp_path):
    table = cells(45, 14).to_df().T.astype(int)
    table.index = [*MARKUP, *table.index[len(MARKUP) :]]
    table.to_csv(tmp_path / "_a_ [b](c) $d$.csv")
    person = arrive(server)
    person.visit()
    person.upload(tmp_path / "_a_ [b](c) $d$.csv")
    person.see("_a_ [b](c) $d$.csv: 45 cells")
    person.press("Analyse")
    person.see("Explore the cells")
    person.wait_for_umap()

    def shown():
        person.settle()
        assert not person.main.locator(".katex, a[href='y'], a[href*='a.org'], b").count()
        return person.main.inner_text().replace("\u2060", "")

    person.go("Cells")
    person.type("Name it", "=<i>A</i> *b*")
    person.see("=<i>A</i> *b*")
    assert "=<i>A</i> *b*" in person.labels("cell-map")
    person.go("Genes")
    for name in MARKUP:
        person.type("Find a gene and its nearest", name)
        person.page.wait_for_function(
            "name => document.body.innerText.replaceAll('\u2060', '').includes(`Where ${name} is active`)",
            arg=name,
        )
        assert f"Genes nearest to {name}" in shown()
    person.go("Trees")
    assert set(MARKUP) <= set(person.labels("gene-tree"))
    for tab, chart in (("Heat map", "heat-map"), ("Why do these differ?", "why-they-differ")):
        person.tab(tab)
        assert all(name in person.chart(chart).text_content() for name in ("<b>bold</b>", "=<i>A</i> *b*"))
    assert "More in =<i>A</i> *b*:" in shown()

    person.go("Export")
    for button in ("Cells", "Genes", "Markers", "Module activity", "Between genes"):
        with person.download(re.compile(f"^{button}$")).open(encoding="utf-8-sig", newline="") as file:
            texts = {cell for row in csv.reader(file) for cell in row if not re.fullmatch(r"[-+.\de]*", cell)}
        assert any(cell.startswith("'=") for cell in texts), button
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in texts), button
    report = person.download("Report").read_text(encoding="utf-8")
    person.page.set_content(report)
    assert "<b>bold</b>" in person.page.inner_text("body")
    assert not person.page.locator("b, i, a, script").count()
    assert all(html.escape(name, quote=False) in report for name in MARKUP[:4])

"""How long a person waits in the app, measured in Chromium with the workers warm.

python benchmarks/app.py PBMC3K.h5ad [--cells 100000]

The large data is simulated from the small; --cells 0 leaves it out. Needs Playwright, and treewsv installed
from this checkout (pip install -e).
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from measure import print_table
from playwright.sync_api import sync_playwright
from scale import simulate

import treewsv
from tests.browser.driver import Person, Server, launch

FIRST_CHART = {"Cells": "cell-map", "Genes": "gene-map", "Trees": "gene-tree", "Run": "final-map"}
_DRAWN = """([name, text]) => {
    const plot = document.querySelector(`.st-key-${name} .js-plotly-plot`);
    return plot?.querySelector(".subplot") && plot.textContent.includes(text);
}"""


def drawn(person: Person, chart: str, text: str = "") -> None:
    person.page.wait_for_function(_DRAWN, arg=[chart, text])
    person.wait_for_paint()


def seconds(*steps: Callable[[], object]) -> float:
    began = time.perf_counter()
    for step in steps:
        step()
    return time.perf_counter() - began


def first_maps(person: Person, path: Path) -> tuple[float, float]:
    """From pressing Analyse to the coloured map, and to the UMAP."""
    person.go("Data")
    person.open_path(path)
    first = seconds(partial(person.press, "Analyse"), partial(drawn, person, "final-map", "Group 1"))
    return first, first + seconds(person.wait_for_umap, partial(drawn, person, "final-map"))


def change_page(person: Person, title: str) -> float:
    """Until the page's first chart is on screen, or the whole page if it has none."""
    link = person.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True)
    heading = person.main.get_by_role("heading", name=title, exact=True, level=1)
    shown = (
        [partial(drawn, person, FIRST_CHART[title])]
        if title in FIRST_CHART
        else [heading.wait_for, person.settle]
    )
    took = seconds(link.click, *shown)
    rest(person)
    return took


def recolour(person: Person, choice: str, sign: str) -> float:
    entry = person.offer("Colour by", choice)
    entry.hover()
    took = seconds(entry.click, partial(drawn, person, "cell-map", sign))
    rest(person)
    return took


def recolour_by_gene(person: Person, gene: str) -> float:
    took = seconds(partial(person.type, "or by a gene", gene), partial(drawn, person, "cell-map", gene))
    rest(person)
    return took


def rest(person: Person) -> None:
    """One action's leftovers are not charged to the next."""
    person.settle()
    person.page.wait_for_timeout(700)


def measure(person: Person, path: Path, rounds: int) -> Iterator[tuple[str, list[float]]]:
    first, umap = zip(*(first_maps(person, path) for _ in range(rounds)), strict=True)
    yield "Analyse to the first coloured map", list(first)
    yield "Analyse to the UMAP", list(umap)
    pages = ("Cells", "Genes", "Trees", "Export", "Data", "Settings", "Run")
    yield "Change page, first visit", [change_page(person, title) for title in pages]
    yield "Change page, later visits", [change_page(person, title) for title in pages * 2]

    result = treewsv.load(person.server.home / "runs" / person.run_id / "result.h5ad")
    change_page(person, "Cells")
    label = str(result.adata.obs["label"].iloc[0])
    switches = [("label", label), ("Groups", "Group 1")] * 3
    yield "Recolour by annotation", [recolour(person, *switch) for switch in switches]
    genes = ("CD3D", "MS4A1", "LYZ", "NKG7", "GNLY")
    assert set(genes) <= set(result.adata.var_names)
    yield "Recolour by gene", [recolour_by_gene(person, gene) for gene in genes]

    # The left half of the map, which a subsample must not shrink.
    (left, bottom), (_, top) = result.sample_map.min(axis=0) - 0.1, result.sample_map.max(axis=0) + 0.1
    middle = np.median(result.sample_map[:, 0])
    person.lasso("cell-map", [(middle, bottom), (middle, top), (left, top), (left, bottom)])
    count = person.main.get_by_text("cells selected")
    yield "Lasso half the cells", [seconds(count.wait_for)]
    selected = int(count.inner_text().split()[0].replace(",", ""))
    assert abs(selected / result.adata.n_obs - 0.5) < 0.05, selected


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pbmc3k", type=Path)
    parser.add_argument("--cells", type=int, default=100_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        sets = [("pbmc3k", arguments.pbmc3k.resolve(), 3)]
        if arguments.cells:
            sets.append((f"{arguments.cells:,} cells", Path(folder, "large.h5ad"), 1))
            simulate(arguments.pbmc3k, Path(folder, "large.h5ad"), arguments.cells, 4000)
        with Server(Path(folder, "home")) as server, launch(playwright) as browser:
            person = Person(browser, server)
            person.visit("/run")
            person.press("analyse the blood sample now")
            person.see("Explore the cells")
            person.wait_for_umap()
            rows = [
                [name, action, f"{statistics.median(times):.2f}", f"{max(times):.2f}"]
                for name, path, rounds in sets
                for action, times in measure(person, path, rounds)
            ]
    print_table(["Data", "Action", "Median (s)", "Slowest (s)"], rows)


if __name__ == "__main__":
    main()

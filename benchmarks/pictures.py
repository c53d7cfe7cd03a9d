"""Retake the pictures in docs/images from the blood sample: python benchmarks/pictures.py"""

import io
import tempfile

import pandas as pd
from PIL import Image
from playwright.sync_api import sync_playwright

import treewsv
from tests.browser.driver import ROOT, Person, Server, launch


def snap(person: Person, name: str, chart: str) -> None:
    person.chart(chart)
    person.page.mouse.move(0, 0)
    person.page.evaluate("document.activeElement.blur()")
    person.page.wait_for_timeout(1500)
    picture = Image.open(io.BytesIO(person.page.screenshot())).convert("RGB")
    picture.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


def name_groups(person: Person) -> None:
    """After the sample's own commonest annotation in each."""
    obs = treewsv.load(person.server.home / "runs" / person.run_id / "result.h5ad").adata.obs
    for number, counts in pd.crosstab(obs["treewsv_group"], obs["cell_type"]).iterrows():
        person.choose("Group", f"Group {number} ({counts.sum()})")
        person.page.wait_for_timeout(1000)
        person.type("Name it", counts.idxmax())
        person.page.wait_for_timeout(1000)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as home,
        Server(home) as server,
        sync_playwright() as playwright,
        launch(playwright) as browser,
    ):
        person = Person(browser, server, height=900)
        person.visit()
        person.press("Blood cells")
        snap(person, "data", "quality-min_counts")
        person.press("Analyse")
        person.see("Explore the cells")
        person.wait_for_umap()
        snap(person, "run", "final-map")
        person.go("Cells")
        name_groups(person)
        snap(person, "cells", "cell-map")
        person.go("Genes")
        person.type("Find a gene and its nearest", "NKG7")
        person.see("Genes nearest")
        snap(person, "genes", "gene-map")
        person.go("Trees")
        snap(person, "tree", "gene-tree")
        person.tab("Why do these differ?")
        snap(person, "app", "why-they-differ")


if __name__ == "__main__":
    main()

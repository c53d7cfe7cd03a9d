"""From four uploaded files to a corrected map, the genes that changed in one group, and a saved figure."""

import numpy as np
import pandas as pd
from scipy import sparse

import treewsv
from tests.browser.sheet import type_column
from tests.experiments import RAISED, experiment


def test_from_four_files_to_a_saved_volcano(server, arrive, tmp_path):
    data = experiment(donors=2, cells=90, genes=300, donor_sd=0.02)
    # The second donor's cells all differ from the first's, by enough to split the map.
    shift = np.where(np.arange(300) % 10 == 7, 5, 1)
    second = (data.obs["donor"] == "d1").to_numpy()[:, None]
    data.X = sparse.csr_matrix(data.X.toarray() * np.where(second, shift, 1))
    for sample, cells in data.to_df().groupby(data.obs["sample"], observed=True):
        cells.T.astype(int).to_csv(tmp_path / f"{sample}.csv")
    person = arrive(server)
    person.visit()
    navigation = person.page.get_by_test_id("stSidebarNav")
    assert not {"Samples", "Changes"} & set(navigation.inner_text().split())

    person.upload(*sorted(tmp_path.iterdir()))
    person.see("There are 4 samples")
    person.go("Samples")
    type_column(person, 1, ["ctrl", "ctrl", "stim", "stim"])
    type_column(person, 2, ["Ann", "Bo", "Ann", "Bo"], finish=False)
    # The click closes the cell, so the edit reaches the server just after the press.
    person.page.get_by_role("button", name="Analyse").click(delay=60)
    person.press("Correct for “sample”")
    person.see("Corrected for “sample”")
    person.wait_for_umap()
    result = treewsv.load(server.home / "runs" / person.run_id / "result.h5ad")
    obs, kinds = result.adata.obs, data.obs["type"][result.adata.obs_names]
    assert (result.settings.batch, obs["donor"][::90].tolist()) == ("sample", ["Ann", "Bo", "Ann", "Bo"])
    number = obs["treewsv_group"][kinds == "a"].mode()[0]
    assert ((obs["treewsv_group"] == number) == (kinds == "a")).all()

    person.go("Changes")
    person.choose("In", f"Group {number}")
    person.see(f"{len(RAISED)} are higher in stim and 0 are lower")
    table = pd.read_csv(person.download("Whole table (CSV)"))
    assert set(table["feature"][table["p_adjusted"] < 0.05]) == set(RAISED)
    gene = table.iloc[len(RAISED) - 1]
    person.click_at("changes-volcano", (gene["log2_fold_change"], -np.log10(gene["p_value"])))
    person.chart("gene-by-replicate").get_by_text(f"{gene['feature']}, log2").wait_for()
    person.page.locator(".st-key-changes-volcano-save").get_by_role("button").first.click()
    saved = person.download("SVG").read_text(encoding="utf-8")
    assert all(words in saved for words in (f"Group {number}", "Higher in stim", f">{gene['feature']}<"))
    person.page.keyboard.press("Escape")

    person.go("Export")
    person.see("pairing the 2 donors found in both")

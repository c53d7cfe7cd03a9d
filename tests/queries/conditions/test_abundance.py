import numpy as np
import pandas as pd
import pytest

from tests.experiments import experiment
from treewsv import InputError


def test_a_group_that_grows_is_found(fit):
    result = fit(experiment(cells=150, treated_shares=[0.6, 1 / 3, 0.4 - 1 / 3]), landmarks=200)
    table, obs = result.abundance("condition", "donor", groups="type").set_index("group"), result.adata.obs
    assert (table["p_adjusted"] < 0.05).to_dict() == {"a": True, "b": False, "c": True}
    assert table["higher_in"][["a", "c"]].tolist() == ["stim", "ctrl"]
    expected = pd.crosstab(obs["type"], obs["condition"], normalize="columns")
    np.testing.assert_allclose(table[["share_reference", "share_other"]], expected)


def test_an_almost_absent_group_does_not_change_with_the_number_of_cells(result):
    obs = result.adata.obs
    labels = obs["type"].astype(str).mask(np.arange(len(obs)) == 0, "rare")
    cells = (obs["condition"] == "ctrl") | (np.arange(len(obs)) % 60 < 10)
    table = result.abundance("condition", "donor", cells=cells, groups=labels).set_index("group")
    assert table.loc["rare", "t"] > 3  # from the half cell that is added
    assert table.loc["rare", "p_value"] == pytest.approx(1)


def test_one_replicate_gives_shares_and_no_p_values(result):
    with pytest.warns(UserWarning, match="only one replicate"):
        table = result.abundance("condition", "condition")
    assert table["p_value"].isna().all()
    assert table["share_other"].sum() == pytest.approx(1)


def test_groups_that_are_the_conditions_get_a_warning_for_their_missing_p_values(result):
    with pytest.warns(UserWarning, match="No p-value is given for .*ctrl.*stim"):
        table = result.abundance("condition", "donor", groups="condition")
    assert table["p_value"].isna().all()


def test_one_group_is_refused(result):
    with pytest.raises(InputError, match="at least two groups"):
        result.abundance("condition", "donor", groups="type", cells=result.adata.obs["type"] == "a")

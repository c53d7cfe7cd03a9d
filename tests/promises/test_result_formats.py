"""Files that released versions wrote. Never make them again: add a file for each new format."""

from pathlib import Path

import numpy as np
import pytest

import treewsv


@pytest.mark.parametrize("saved_again", [False, True])
def test_format_1_opens_whole(saved_again, tmp_path):
    result = treewsv.load(Path(__file__).with_name("result_format_1.h5ad"))
    if saved_again:
        result.save(tmp_path / "again.h5ad")
        result = treewsv.load(tmp_path / "again.h5ad")
    adata = result.adata
    with np.load(Path(__file__).with_name("result_format_1.npz")) as then:
        np.testing.assert_allclose(result.sample_distances(), then["samples"], rtol=1e-4)
        np.testing.assert_allclose(result.feature_distances(), then["features"], rtol=1e-4)
        assert np.array_equal(adata.X.toarray(), then["values"])
        assert np.array_equal(adata.obs["treewsv_group"].cat.codes, then["groups"])
        assert np.array_equal(adata.obsm["X_treewsv_umap"], then["sample_map"])
    assert list(adata.obs_names) == ["NA", "=1+1", "Zelle ü", *(f"cell{i}" for i in range(3, 24))]
    assert list(adata.var_names) == [f"gene{i}" for i in range(16)]
    assert list(adata.obs["type"]) == list("012" * 8)
    assert list(adata.obs["age"]) == [i / 2 for i in range(24)]
    assert list(adata.var["id"]) == [f"G{i:02}" for i in range(16)]
    settings = result.settings
    assert (settings.trees, settings.tau, settings.markers, settings.min_counts) == (2, 0.1, ("gene3",), None)
    assert (len(result.landmarks), result.history[-1].tree, result.settled) == (20, 2, True)
    assert "taken for counts" in result.notes[0]

"""format1/ is a run as the first release saved it. Never remake it: it must open like this for ever."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from treewsv import InputError
from treewsv.runs import saved
from treewsv.runs.store import Store

RUN_ID = "1" * 32


@pytest.fixture
def store(tmp_path):
    shutil.copytree(Path(__file__).parent / "format1", tmp_path / "runs" / RUN_ID)
    return Store(tmp_path)


def test_a_run_of_format_1_opens_with_its_distances_names_and_annotations(store):
    (run,) = store.runs()
    assert (run.title, run.state, run.settings.seed, run.settings.neighbors) == ("Format one", "done", 3, 5)
    assert run.source.read().shape == (24, 20)
    assert run.preview(run.progress["previewed"]).shape == (24, 2)
    study = saved.open_study(run)
    np.testing.assert_allclose(
        study.result.sample_distances()[0, 1:4], [0.066378, 0.065357, 0.031453], rtol=1e-4
    )
    np.testing.assert_allclose(
        study.result.feature_distances()[0, 1:4], [0.081399, 0.072542, 0.047073], rtol=1e-4
    )
    assert study.resolution == 1.5
    assert list(study.members("Groups", "T cells")) == list(range(0, 24, 3))
    assert list(study.members("Selections", "Odd ones")) == [1, 3, 5]
    assert list(study.annotations["type"][:3]) == ["kind 0", "kind 1", "kind 2"]
    assert study.module_names["1"] == "Ribosome"
    assert (study.names.palette, study.names.colours) == ("Tol", {"T cells": "#123456"})


def test_a_newer_run_is_refused_and_left_as_it_is(store):
    path = store.get(RUN_ID).folder / "run.json"
    path.write_bytes(newer := json.dumps(json.loads(path.read_bytes()) | {"format_version": 2}).encode())
    (run,) = store.runs()
    for action in (lambda: saved.open_study(run), lambda: run.settings, lambda: store.rename(run, "other")):
        with pytest.raises(InputError, match=r"newer treewsv.*Upgrade"):
            action()
    assert path.read_bytes() == newer

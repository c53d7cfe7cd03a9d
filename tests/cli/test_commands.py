import io
import json
import os
import subprocess
import sys

import pytest

import treewsv
from tests.simulate import cells
from treewsv.analysis.settings import SETTINGS
from treewsv.cli import build_parser, main
from treewsv.cli.flags import chosen
from treewsv.notes import Note


@pytest.fixture
def table(tmp_path):
    cells(40, 30).to_df().to_csv(tmp_path / "counts.csv")
    return str(tmp_path / "counts.csv")


def test_inspect_says_what_was_read(table, capsys):
    assert main(["inspect", table, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["samples"], facts["first_feature"], facts["total"]) == (40, "gene0", cells(40, 30).X.sum())
    assert main(["inspect", table, "--rows", "features"]) == 0
    assert "Samples:  30, the first being gene0" in capsys.readouterr().out


def test_fit_writes_a_result_with_the_settings_given(table, tmp_path, capsys):
    words = ["--preset", "paper", "--children", "4", "--seed", "7", "--no-map", "--markers", "gene1,gene2"]
    assert main(["fit", table, "-o", str(tmp_path / "out.h5ad"), *words]) == 0
    expected = treewsv.Settings(preset="paper", children=4, seed=7, map=False, markers=["gene1", "gene2"])
    assert treewsv.load(tmp_path / "out.h5ad").settings == expected
    printed = capsys.readouterr()
    assert "taken for counts" in printed.out and "Learning the trees" in printed.err


@pytest.mark.parametrize(
    "given", [{}, {"preset": "paper", "power": 0.5, "tol": 1e-9, "map": False, "markers": ["-a", "b"]}]
)
def test_the_flags_of_settings_give_them_back(given):
    settings = treewsv.Settings(**given)
    arguments = build_parser().parse_args(["fit", "in", "-o", "out", *settings.flags()])
    assert treewsv.Settings(**chosen(arguments, SETTINGS)) == settings


def test_refusals_exit_with_2_and_a_message(table, tmp_path, capsys):
    out = str(tmp_path / "out.h5ad")
    for words, cause in [
        ([table, "-o", out, "--children", "1"], "from 2 to 20"),
        ([table, "-o", table], "would replace it"),
        ([str(tmp_path), "-o", table], "would replace it"),
        (["other.csv", "--annotations", table, "-o", table], "would replace it"),
        ([table, "-o", str(tmp_path / "absent" / "out.h5ad")], "does not exist"),
        ([table, "-o", out, "--min-counts", "1e9"], "Loosen the filters"),
        ([str(tmp_path / "absent.csv"), "-o", out], "absent.csv"),
    ]:
        assert main(["fit", *words]) == 2
        assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["counts.csv"]


def test_notes_and_errors_name_flags_and_warnings_come_last(table, tmp_path, monkeypatch, capsys):
    notes = [Note("a", "Few cells remain.", "Lower `min_counts`.", warning=True), Note("b", "It was read.")]
    monkeypatch.setattr("treewsv.result_data.model.ResultData.note_records", notes)
    words = ["fit", table, "-o", str(tmp_path / "out.h5ad"), "--no-map", "--quiet"]
    assert main(words) == 0
    assert capsys.readouterr().out.startswith(
        "- It was read.\nWarning: Few cells remain. Lower --min-counts.\n"
    )
    monkeypatch.setattr("treewsv.core.devices.find_spec", lambda name: None)
    assert main([*words, "--device", "cuda"]) == 2
    assert "set --device to cpu" in capsys.readouterr().err


def test_starting_up_imports_nothing_heavy():
    code = "import sys, treewsv.cli; treewsv.cli.build_parser().format_help(); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], encoding="ascii").split())
    assert "treewsv.cli.fit" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "numba", "anndata", "streamlit", "torch", "sklearn"}


def test_an_input_is_not_replaced_under_another_of_its_names(table, tmp_path, capsys):
    os.link(table, tmp_path / "other.h5ad")  # as Counts.csv is to counts.csv on macOS
    assert main(["fit", table, "-o", str(tmp_path / "other.h5ad")]) == 2
    assert "would replace it" in capsys.readouterr().err


def test_an_output_that_cannot_be_made_is_refused_before_the_input_is_read(tmp_path, capsys):
    assert main(["fit", "absent.csv", "-o", str(tmp_path / ("a" * 250))]) == 2
    assert "Choose another name or folder" in capsys.readouterr().err


def test_signs_that_windows_shells_leave_alone_are_expanded(table, tmp_path, monkeypatch, capsys):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    cells(40, 30, seed=1).to_df().to_csv(tmp_path / "[b] 100%.csv")
    for name, samples in [("~/*.csv", 80), ("~/[b]*", 40)]:
        assert main(["inspect", name, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["samples"] == samples
    assert main(["fit", "~/*.csv", "-o", "~/counts.csv"]) == 2
    assert "would replace it" in capsys.readouterr().err


def test_names_beyond_the_code_page_of_a_pipe_are_escaped(tmp_path, monkeypatch):
    cells(40, 30).to_df().rename(columns={"gene0": "IFN-γ"}).to_csv(tmp_path / "细胞.csv")
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["inspect", str(tmp_path / "细胞.csv")]) == 0
    assert rb"IFN-\u03b3" in pipe.buffer.getvalue()

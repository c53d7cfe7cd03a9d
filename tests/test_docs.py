"""The manual's examples run, its links lead somewhere, and its settings page is current."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from treewsv.cli import build_parser, main

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == ["treewsv"]]


@pytest.fixture
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples_run(page, in_a_copy, capsys):
    exec(compile("\n".join(blocks(page, "python")), page, "exec"), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("words", [words for page in PAGES for words in commands(page)], ids=" ".join)
def test_command_examples_run(words, in_a_copy):
    if words[:1] in (["inspect"], ["fit"], ["compare"]):
        assert main(words) == 0
    else:  # it would serve until stopped, and perhaps on every interface
        assert build_parser().parse_args(words).run.__module__ == "treewsv.cli.serve"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", PAGES[page].read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = PAGES[page].parent / name if name else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


def test_the_settings_page_is_made_from_the_table():
    made = runpy.run_path(str(ROOT / "docs" / "settings_table.py"))["page"]()
    assert PAGES["settings.md"].read_text(encoding="utf-8") == made, "Run python docs/settings_table.py"

"""PDF files are written with a small copy of the font, and still show every character."""

import logging
import re
import zlib

import matplotlib
import plotly.graph_objects as go
import pytest
from fontTools.ttLib import TTFont
from matplotlib.font_manager import findfont, fontManager

from treewsv.plots import static
from treewsv.plots.static import small_font


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(matplotlib, "get_cachedir", lambda: str(tmp_path))
    monkeypatch.setattr(fontManager, "ttflist", list(fontManager.ttflist))
    return tmp_path


def pdf_titled(title):
    return static.render(go.Figure(go.Scatter(x=[0, 1], y=[0, 1]), {"title": title}), "pdf")


def characters(pdf):
    """Read the characters that a PDF's fonts map their glyphs to."""
    found = set()
    for stream in re.findall(rb"stream\n(.*?)\nendstream", pdf, re.DOTALL):
        if b"beginbfrange" in (text := zlib.decompress(stream) if stream[:1] == b"x" else stream):
            for codes in re.findall(rb"\[(.*?)\]", text):
                found |= {chr(int(code, 16)) for code in re.findall(rb"<(\w{4})>", codes)}
    return found


def test_the_copy_is_made_once_and_is_small(cache):
    name = small_font.small_font()
    (path,) = cache.iterdir()
    made, known = path.stat().st_mtime_ns, len(fontManager.ttflist)
    assert small_font.small_font() == name != small_font.WHOLE_FONT
    assert (path.stat().st_mtime_ns, len(fontManager.ttflist)) == (made, known)
    with TTFont(path) as copy, TTFont(str(findfont(small_font.WHOLE_FONT))) as whole:
        assert len(copy.getGlyphOrder()) < len(whole.getGlyphOrder()) / 10
        assert copy["hmtx"]["A"] == whole["hmtx"]["A"]
        assert copy["kern"].kernTables[0]["A", "V"] == whole["kern"].kernTables[0]["A", "V"]


def test_rare_characters_come_from_the_whole_font(caplog):
    with caplog.at_level(logging.WARNING):
        common, rare = pdf_titled("TGFβ"), pdf_titled("TGFβ Жук")
    assert not caplog.messages
    assert set("TGFβЖук") <= characters(rare)
    assert rare.count(b"/FontFile2") == common.count(b"/FontFile2") + 1


def test_a_deleted_copy_is_made_again(cache):
    pdf_titled("first")
    (path,) = cache.iterdir()
    path.unlink()
    assert set("second") <= characters(pdf_titled("second"))
    assert path.exists()


def test_the_whole_font_serves_if_no_copy_can_be_written(cache, monkeypatch):
    monkeypatch.setattr(matplotlib, "get_cachedir", lambda: str(cache / "missing"))
    assert small_font.small_font() == small_font.WHOLE_FONT
    assert set("TGFβ") <= characters(pdf_titled("TGFβ"))


def test_an_svg_names_the_ordinary_font():
    files = static.render_each(go.Figure(go.Scatter(x=[0], y=[0]), {"title": "CD4"}), ["pdf", "svg"])
    assert b"DejaVu Sans" in files["svg"]
    assert small_font.small_font().encode() not in files["svg"]

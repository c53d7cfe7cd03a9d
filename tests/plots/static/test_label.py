"""A label is checked against Matplotlib's own text, which is laid out anew for every file."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from treewsv.plots.static.label import Label

DPI = 288
POINT = DPI / 72


@pytest.fixture(autouse=True)
def style():
    with matplotlib.rc_context({"text.hinting": "none", "svg.fonttype": "none", "font.size": 9}):
        yield


def page_with(kind, text, x=0.5, **style):
    page = Figure(figsize=(3, 2), dpi=DPI)
    FigureCanvasAgg(page)
    return page, page.add_artist(kind(x, 0.5, text, transform=page.transFigure, **style))


def pixels(page):
    page.canvas.draw()
    return np.asarray(page.canvas.buffer_rgba())[::-1, :, :3]


def inked(page):
    """Give the left, bottom, right and top of all that is drawn."""
    rows, columns = np.nonzero((pixels(page) < 250).any(axis=2))
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1])


@pytest.mark.parametrize("text", ["Group 12 (CD4γ)", "a long first line\nshort (y)"])
@pytest.mark.parametrize("rotation", [0, 45])
@pytest.mark.parametrize(("ha", "va"), [("left", "bottom"), ("center", "center"), ("right", "top")])
def test_a_label_stands_where_matplotlib_puts_the_text(text, rotation, ha, va):
    style = {"ha": ha, "va": va, "rotation": rotation}
    page, label = page_with(Label, text, **style)
    drawn = inked(page)
    expected = inked(page_with(Text, text, rotation_mode="anchor", **style)[0])
    np.testing.assert_allclose(
        drawn, expected, atol=1.5 * POINT
    )  # Matplotlib's line spacing varies by release.
    box = label.get_window_extent().padded(POINT)
    assert box.contains(*drawn[:2])
    assert box.contains(*drawn[2:])
    assert box.width < drawn[2] - drawn[0] + 14 * POINT


def test_the_backing_lies_behind_the_text():
    page, label = page_with(Label, "CD4", backing=(1, 0, 0, 1), ha="center", va="center")
    np.testing.assert_allclose(inked(page), label.get_window_extent().extents, atol=1.5)
    colours = set(map(tuple, pixels(page).reshape(-1, 3).tolist()))
    assert {(255, 0, 0), (0, 0, 0)} <= colours


def test_an_svg_keeps_the_alignment_for_editing():
    file = io.BytesIO()
    page_with(Label, "CD4", ha="right", va="center")[0].savefig(file, format="svg")
    (text,) = ElementTree.fromstring(file.getvalue()).iter("{http://www.w3.org/2000/svg}text")
    assert "text-anchor: end" in text.get("style")
    assert float(text.get("x")) == pytest.approx(1.5 * 72)


@pytest.mark.parametrize(("text", "x"), [("", 0.5), ("CD4", np.nan)])
def test_a_label_without_text_or_place_draws_nothing(text, x):
    page, _ = page_with(Label, text, x, backing=(1, 0, 0, 1), ha="left", va="top")
    assert (pixels(page) == 255).all()

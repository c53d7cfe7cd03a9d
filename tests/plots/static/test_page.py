"""Names, keys and colour bars stand beside what they describe."""

from itertools import combinations

import numpy as np
import plotly.graph_objects as go
import pytest
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from treewsv.plots.static.label import Label
from treewsv.plots.static.page import redraw
from treewsv.plots.style import named_axis, palette


def boxes(page):
    return {each.get_text(): each.get_window_extent() for each in page.findobj(Label)}


def middle(box):
    return box.get_points().mean(axis=0)


def dots(**layout):
    return go.Figure(go.Scatter(x=[0, 1, 2], y=[0, 1, 2], mode="markers"), layout)


@pytest.mark.parametrize("side", ["left", "right", "bottom", "top"])
@pytest.mark.parametrize("limits", [None, [-0.5, 2.5], [2.5, -0.5]])
def test_each_name_is_level_with_its_place_and_outside_the_panel(side, limits):
    along = int(side in ("left", "right"))
    axis = named_axis(["a", "bb", "ccc"], side=side, range=limits)
    page, _ = redraw(dots(**{"xy"[along] + "axis": axis}))
    (panel,) = page.axes
    assert list(boxes(page)) == ["a", "bb", "ccc"]
    for place, box in enumerate(boxes(page).values()):
        assert middle(box)[along] == pytest.approx(panel.transData.transform((place, place))[along])
        assert not box.overlaps(panel.bbox)
        assert (middle(box) > middle(panel.bbox))[1 - along] == (side in ("right", "top"))


def test_a_name_is_left_out_only_if_a_given_range_leaves_it_out():
    names = list("abcde")
    assert list(boxes(redraw(dots(xaxis=named_axis(names)))[0])) == names
    assert list(boxes(redraw(dots(xaxis=named_axis(names, range=[1, 3])))[0])) == names[1:4]
    assert not boxes(redraw(dots(xaxis=named_axis(names, visible=False)))[0])


def test_a_title_clears_slanted_names_and_all_are_inside_the_file():
    axis = named_axis(["a very long name indeed, " * 2, "b", "c"], tickangle=-45, title="Groups")
    page, bounds = redraw(dots(xaxis=axis))
    title, names = page.axes[0].xaxis.label.get_window_extent(), boxes(page).values()
    assert 0 < min(box.y0 for box in names) - title.y1 < 10
    saved = bounds.transformed(page.dpi_scale_trans)
    assert all(saved.contains(*corner) for box in (title, *names) for corner in box.corners())


@pytest.mark.parametrize("count", [1, 60])
def test_each_key_of_the_legend_has_its_colour_beside_its_name(count):
    colours = palette(["_first\nin two lines", *(f"group {'i' * number}" for number in range(1, count))])
    traces = [
        go.Scatter(x=[0], y=[0], mode="markers", name=name, marker={"color": colour})
        for name, colour in colours.items()
    ]
    page, bounds = redraw(go.Figure(traces, {"legend": {"title": "Kinds"}}))
    names, keys = boxes(page), [each for each in page.artists if isinstance(each, Line2D)]
    assert list(names) == ["Kinds", *colours]
    for (name, colour), key in zip(colours.items(), keys, strict=True):
        x, y = middle(key.get_window_extent())
        assert to_hex(key.get_color()) == colour
        assert y == pytest.approx(middle(names[name])[1])
        assert 0 < names[name].x0 - x < 20
    assert not any(a.overlaps(b) for a, b in combinations([page.axes[0].bbox, *names.values()], 2))
    saved = bounds.transformed(page.dpi_scale_trans)
    assert all(saved.contains(*corner) for box in names.values() for corner in box.corners())


@pytest.mark.parametrize("values", [[[-3, 5]], [[2, 2]]])
def test_the_colour_bar_runs_from_the_lowest_colour_to_the_highest(values):
    scale = [(0, "#0000ff"), (1, "#ff0000")]
    page, _ = redraw(go.Figure(go.Heatmap(z=values, colorscale=scale, showscale=True)))
    bar = page.axes[-1]
    low, high = bar.get_ylim()
    assert low <= np.min(values) <= np.max(values) <= high
    bar.set_position((0.2, 0.1, 0.2, 0.8))  # It stands outside the page until the file is cropped.
    page.canvas.draw()
    pixels = np.asarray(page.canvas.buffer_rgba())[::-1]
    for share in (0.1, 0.5, 0.9):
        x, y = bar.transData.transform((0.5, low + share * (high - low))).astype(int)
        np.testing.assert_allclose(pixels[y, x, :3], [255 * share, 0, 255 * (1 - share)], atol=3)


@pytest.mark.parametrize("visible", [True, False])
def test_an_annotation_inside_a_panel_without_a_range_does_not_enlarge_the_file(visible):
    axes = {"xaxis": {"visible": visible}, "yaxis": {"visible": visible}}
    figure = go.Figure(go.Scatter(x=[10, 20], y=[10, 20], mode="markers"), axes)
    _, plain = redraw(figure)
    _, annotated = redraw(figure.add_annotation(x=15, y=15, text="middle"))
    np.testing.assert_allclose(annotated.extents, plain.extents)

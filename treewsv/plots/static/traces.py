"""Draws one Plotly trace on Matplotlib axes."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array

from treewsv.plots.static.picture import add_picture
from treewsv.plots.style import BLUE, INK, PAPER

POINTS_PER_PIXEL = 0.75
IMAGE_ABOVE = 20_000  # A heat map with more cells is drawn as an image, not as rectangles.


def draw_trace(axes: Axes, trace: Any) -> Any:
    """Add a trace's marks to a panel.

    Parameters
    ----------
    axes : Axes
        The panel.
    trace : Scatter, Scattergl, Bar or Heatmap
        The trace.

    Returns
    -------
    ScalarMappable or colour
        What a key should show: the trace's colour scale if it has one, and otherwise its colour.
    """
    draw = {"scatter": _scatter, "scattergl": _scatter, "bar": _bar, "heatmap": _heatmap}[trace.type]
    return draw(axes, trace)


def print_colour(css: str | None) -> Any:
    """Translate a colour of the screen for print.

    Parameters
    ----------
    css : str or None
        The colour as Plotly has it. None means the default blue.

    Returns
    -------
    str or tuple of float
        The colour as Matplotlib takes it.
    """
    if css and css.startswith("rgb"):
        parts = [float(part) for part in re.findall(r"[\d.]+", css)]
        return (*(part / 255 for part in parts[:3]), *parts[3:])
    return {INK: "black", PAPER: "white"}.get(css or "", css or BLUE)


def _scale(stops: Any, values: np.ndarray, low: float | None, high: float | None) -> ScalarMappable:
    colours = LinearSegmentedColormap.from_list("scale", [(at, print_colour(css)) for at, css in stops])
    limits = Normalize(np.nanmin(values) if low is None else low, np.nanmax(values) if high is None else high)
    return ScalarMappable(limits, colours)


def _scatter(axes: Axes, trace: Any) -> Any:
    x, y = np.asarray(trace.x, dtype=float), np.asarray(trace.y, dtype=float)
    mode, marker, line = trace.mode or "lines", trace.marker, trace.line
    key = print_colour(line.color)
    if trace.fill == "toself":
        for corners in np.split(np.c_[x, y], np.flatnonzero(np.isnan(x))):
            axes.fill(*corners[~np.isnan(corners[:, 0])].T, color=print_colour(trace.fillcolor), linewidth=0)
    if "lines" in mode:
        width = (2 if line.width is None else line.width) * POINTS_PER_PIXEL
        axes.plot(x, y, ":" if line.dash else "-", color=key, linewidth=width, solid_capstyle="butt")
    if "markers" in mode and len(x):
        fill: Any
        if marker.colorscale:
            key = _scale(marker.colorscale, marker.color, marker.cmin, marker.cmax)
            fill = key.to_rgba(np.asarray(marker.color))
        elif marker.color is None or isinstance(marker.color, str):
            key = print_colour(marker.color or line.color)
            fill = [key]
        else:
            fill = [print_colour(css) for css in marker.color]
        if trace.selectedpoints is not None:
            fill = np.broadcast_to(to_rgba_array(fill), (len(x), 4)).copy()
            fill[~np.isin(np.arange(len(x)), trace.selectedpoints), 3] *= 0.15
        hollow = str(marker.symbol).endswith("-open")
        axes.scatter(
            x,
            y,
            (np.asarray(6 if marker.size is None else marker.size) * POINTS_PER_PIXEL) ** 2,
            facecolors="none" if hollow else fill,
            # Given an edge colour, Matplotlib stamps dots that are all alike, many times as quickly.
            edgecolors=fill,
            linewidths=None if hollow else 0,
            alpha=marker.opacity,
            zorder=2,
        )
    return key


def _bar(axes: Axes, trace: Any) -> Any:
    css = trace.marker.color
    colour = (
        print_colour(css) if css is None or isinstance(css, str) else [print_colour(each) for each in css]
    )
    width, base = 0.8 if trace.width is None else trace.width, 0 if trace.base is None else trace.base
    is_sideways = trace.orientation == "h"
    places, lengths = (
        np.asarray(each, dtype=float) for each in (trace.x, trace.y)[:: -1 if is_sideways else 1]
    )
    half, base = (
        np.asarray(width, dtype=float) / 2,
        np.broadcast_to(np.asarray(base, dtype=float), len(places)),
    )
    across = np.column_stack([places - half, places - half, places + half, places + half])
    along = np.column_stack([base, base + lengths, base + lengths, base])
    corners: Any = np.dstack([along, across] if is_sideways else [across, along])
    # One collection, because Axes.bar makes an artist for each bar, and there may be thousands.
    bars = PolyCollection(corners, facecolors=colour)
    bars.set_linewidth(0)
    (bars.sticky_edges.x if is_sideways else bars.sticky_edges.y).extend(np.unique(base)[:1])
    axes.add_collection(bars)
    axes.autoscale_view()
    return colour[0] if isinstance(colour, list) else colour


def _heatmap(axes: Axes, trace: Any) -> ScalarMappable:
    values = np.asarray(trace.z, dtype=float)
    key: Any = _scale(trace.colorscale, values, trace.zmin, trace.zmax)
    # As in Plotly, one more coordinate than there are cells means that they are the cells' edges.
    x, y = (
        np.arange(size + 1) - 0.5 if given is None else np.asarray(given)
        for given, size in ((trace.x, values.shape[1]), (trace.y, values.shape[0]))
    )
    if values.size > IMAGE_ABOVE and (len(y), len(x)) == (values.shape[0] + 1, values.shape[1] + 1):
        # The edges of so many cells are evenly spaced to within a cell. SVG and PDF get one pixel for each.
        add_picture(axes, key.to_rgba(values, bytes=True), (x[0], x[-1], y[0], y[-1]))
    else:
        axes.pcolormesh(x, y, values, cmap=key.cmap, norm=key.norm, rasterized=values.size > 2_000)
    return key

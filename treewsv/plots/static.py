"""Redraws a Plotly figure with Matplotlib, for PNG, SVG and PDF files that need no browser to make.

It covers what this package's figures use: scatter, bar and heat-map traces on axes laid out by domain,
and annotations. Each figure is therefore written only once, for both the screen and print.
"""

import io
import re
import threading
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
import plotly.graph_objects as go
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from treewsv.plots import png
from treewsv.plots.escape import printed
from treewsv.plots.small_font import WHOLE_FONT, small_font
from treewsv.plots.style import BLUE, INK, PAPER

FORMATS = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}
POINTS_PER_PIXEL = 0.75
RASTER_ABOVE = 20_000  # With more marks, they are one image, or drawing programs could not open the file.
IMAGE_ABOVE = 20_000  # A heat map with more cells is drawn as an image, not as rectangles.
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A gene may be called $a$.
    "svg.fonttype": "none",  # Text stays editable.
    "pdf.fonttype": 42,
    "font.family": ["sans-serif", WHOLE_FONT],  # The second supplies what a PDF's small font lacks.
    "font.size": 9,
    "text.hinting": "none",  # So that text is as wide in every format and resolution.
    "axes.titley": 1.0,  # No panel has a title, and finding a place for one would measure every tick label.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": False,
}
_drawing = threading.Lock()  # Matplotlib's settings are global, and every session is a thread.


def render(figure: go.Figure, file_format: str, dpi: int = 300) -> bytes:
    """Save a figure as a file.

    Parameters
    ----------
    figure : Figure
        A Plotly figure.
    file_format : {"png", "svg", "pdf"}
        The kind of file.
    dpi : int
        The resolution of a PNG file, and of any image inside the others.

    Returns
    -------
    bytes
        The file's content.
    """
    return render_each(figure, [file_format], dpi)[file_format]


def render_each(figure: go.Figure, formats: Iterable[str] = FORMATS, dpi: int = 300) -> dict[str, bytes]:
    """Save a figure in several formats, laying it out only once.

    Parameters
    ----------
    figure : Figure
        A Plotly figure.
    formats : iterable of str
        Keys of `FORMATS`.
    dpi : int
        The resolution of a PNG file, and of any image inside the others.

    Returns
    -------
    dict of str to bytes
        Each file's content, by its format.
    """
    files = {}
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        page, bounds = _redraw(figure)
        for file_format in formats:
            file = _Pixels() if file_format == "png" else io.BytesIO()
            with matplotlib.rc_context({"font.sans-serif": [small_font()]} if file_format == "pdf" else {}):
                page.savefig(file, format=file_format.replace("png", "rgba"), dpi=dpi, bbox_inches=bounds)
            files[file_format] = (
                png.encode(file.pixels, dpi) if isinstance(file, _Pixels) else file.getvalue()
            )
    return files


class _Pixels(io.BytesIO):
    """Takes the buffer that Matplotlib writes for the format "rgba", and keeps its shape."""

    def write(self, buffer: Any) -> int:
        self.pixels = np.asarray(buffer)
        return self.pixels.nbytes


def _redraw(figure: go.Figure) -> tuple[Figure, Bbox]:
    """Give the page, and the part of it that is drawn on, in inches."""
    layout = figure.layout
    height = (layout.height or 450) / 96
    is_map = layout.meta == "map"
    page = Figure(figsize=(1.15 * height if is_map else 9, height))
    FigureCanvasAgg(page)  # Without one, each measurement of a text sets up a renderer.
    panels: dict[tuple[str, str], Axes] = {}
    legend: dict[str, Any] = {}
    scales = []
    is_crowded = sum(len(trace.x) for trace in figure.data if trace.type.startswith("scatter")) > RASTER_ABOVE
    for trace in figure.data:
        place = (trace.xaxis or "x", trace.yaxis or "y")
        if place not in panels:
            (left, right), (bottom, top) = (_axis(layout, name).domain or (0, 1) for name in place)
            panels[place] = page.add_axes((left, bottom, right - left, top - bottom))
        draw = {"scatter": _scatter, "scattergl": _scatter, "bar": _bar, "heatmap": _heatmap}[trace.type]
        colour = draw(panels[place], trace)
        owner = trace if trace.type == "heatmap" else trace.marker
        if isinstance(colour, ScalarMappable):
            if owner.showscale:
                scales.append((colour, printed(owner.colorbar.title.text)))
        elif trace.name and trace.showlegend is not False and layout.showlegend is not False:
            legend[printed(trace.name)] = _key(trace, colour)
    for (x, y), axes in panels.items():
        for marks in axes.collections if is_crowded else ():
            marks.set_rasterized(True)
        _dress(axes, "x", _axis(layout, x))
        _dress(axes, "y", _axis(layout, y))
        if x != "x" and ("x", y) in panels:  # The axis is shared, and the main panel has its labels.
            axes.yaxis.set_visible(False)
    for note in layout.annotations:
        _annotate(page, panels, note)
    drawn = page.get_tightbbox()
    edge = drawn.x1 / page.get_figwidth() + 0.02  # Keys go clear of labels on the right.
    extras: list[Any] = []
    for mappable, title in scales:
        extras.append(page.add_axes((edge, 0.02, 0.18 / page.get_figwidth(), 0.3)))
        page.colorbar(mappable, extras[-1], label=title)
    if legend:
        shown = page.legend(
            legend.values(),
            [" " + name for name in legend],  # Matplotlib drops labels that start with an underscore.
            loc="upper left",
            bbox_to_anchor=(edge, 1),
            frameon=False,
            handlelength=1.4,
            handletextpad=0,
            ncols=1 + len(legend) // 25,
        )
        shown.set_title(printed(layout.legend.title.text))
        extras.append(shown)
    if layout.title.text:
        extras.append(page.suptitle(printed(layout.title.text), y=1.08))
    # Measuring is slow, so the panels are not measured again.
    added = [each.get_tightbbox().transformed(page.dpi_scale_trans.inverted()) for each in extras]
    return page, Bbox.union([drawn, *added]).padded(0.1)


def _key(trace: Any, colour: Any) -> Line2D:
    if trace.type != "bar" and trace.mode == "lines":
        return Line2D([], [], color=colour, linestyle=":" if trace.line.dash else "-")
    return Line2D([], [], color=colour, marker="o", linestyle="")


def _axis(layout: go.Layout, name: str) -> Any:
    return layout[f"{name[0]}axis{name[1:]}"]


def _colour(css: str | None) -> Any:
    if css and css.startswith("rgb"):
        parts = [float(part) for part in re.findall(r"[\d.]+", css)]
        return (*(part / 255 for part in parts[:3]), *parts[3:])
    return {INK: "black", PAPER: "white"}.get(css or "", css or BLUE)


def _scale(stops: Any, values: np.ndarray, low: float | None, high: float | None) -> ScalarMappable:
    colours = LinearSegmentedColormap.from_list("scale", [(at, _colour(css)) for at, css in stops])
    limits = Normalize(np.nanmin(values) if low is None else low, np.nanmax(values) if high is None else high)
    return ScalarMappable(limits, colours)


def _scatter(axes: Axes, trace: Any) -> Any:
    x, y = np.asarray(trace.x, dtype=float), np.asarray(trace.y, dtype=float)
    mode, marker, line = trace.mode or "lines", trace.marker, trace.line
    key = _colour(line.color)
    if trace.fill == "toself":
        for corners in np.split(np.c_[x, y], np.flatnonzero(np.isnan(x))):
            axes.fill(*corners[~np.isnan(corners[:, 0])].T, color=_colour(trace.fillcolor), linewidth=0)
    if "lines" in mode:
        width = (2 if line.width is None else line.width) * POINTS_PER_PIXEL
        axes.plot(x, y, ":" if line.dash else "-", color=key, linewidth=width, solid_capstyle="butt")
    if "markers" in mode and len(x):
        fill: Any
        if marker.colorscale:
            key = _scale(marker.colorscale, marker.color, marker.cmin, marker.cmax)
            fill = key.to_rgba(np.asarray(marker.color))
        elif marker.color is None or isinstance(marker.color, str):
            key = _colour(marker.color or line.color)
            fill = [key]
        else:
            fill = [_colour(css) for css in marker.color]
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
    colour = _colour(css) if css is None or isinstance(css, str) else [_colour(each) for each in css]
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
        look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none"}
        axes.imshow(key.to_rgba(values, bytes=True), extent=(x[0], x[-1], y[0], y[-1]), **look)
    else:
        axes.pcolormesh(x, y, values, cmap=key.cmap, norm=key.norm, rasterized=values.size > 2_000)
    return key


def _dress(axes: Axes, name: str, spec: Any) -> None:
    axis = getattr(axes, f"{name}axis")
    if spec.type == "log":
        axes.set(**{f"{name}scale": "log"})
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())  # as on the screen
    if spec.tickvals is not None:
        slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if spec.tickangle else {}
        axis.set_tick_params(length=0, tick1On=False)  # Marks of no length would still be drawn.
        axis.set_ticks(spec.tickvals, [printed(label) for label in spec.ticktext], **slanted)
    elif spec.tickformat and spec.tickformat.endswith("%"):
        axis.set_major_formatter("{x:.0%}")
    elif spec.tickformat == "d":
        axis.set_major_locator(MaxNLocator(integer=True))
    if spec.range:
        axes.set(**{f"{name}lim": 10.0 ** np.array(spec.range) if spec.type == "log" else spec.range})
    if spec.side in ("right", "top"):
        axis.set_ticks_position(spec.side)
    axis.set_label_text(printed(spec.title.text))
    if not spec.title.text:  # Placing even an empty label would measure every tick label, in each format.
        axis.set_label_coords(0.5, 0.5)
    axis.set_visible(spec.visible is not False)
    if spec.visible is False or spec.tickvals is not None:
        axes.spines["bottom" if name == "x" else "left"].set_visible(False)


def _annotate(page: Figure, panels: dict[tuple[str, str], Axes], note: Any) -> None:
    x, y = note.xref or "x", note.yref or "y"
    across = next((axes for (name, _), axes in panels.items() if name == x), None)
    up = next((axes for (_, name), axes in panels.items() if name == y), None)
    (across or up or page.axes[0]).annotate(
        printed(note.text),
        (note.x, note.y),
        ((note.xshift or 0) * POINTS_PER_PIXEL, (note.yshift or 0) * POINTS_PER_PIXEL),
        xycoords=(across.transData if across else page.transFigure, up.transData if up else page.transFigure),
        textcoords="offset points",
        ha=note.xanchor or "center",
        va={"top": "top", "bottom": "bottom"}.get(note.yanchor, "center"),
        color=_colour(note.font.color or "black"),
        bbox={"color": _colour(note.bgcolor), "alpha": note.opacity, "pad": 1, "linewidth": 0}
        if note.bgcolor
        else None,
        annotation_clip=False,
    )

"""Lays out a Plotly figure's panels, axes, annotations and keys on a Matplotlib page."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import Affine2D, Bbox, ScaledTranslation, Transform, blended_transform_factory

from treewsv.plots.escape import printed
from treewsv.plots.static.label import Label
from treewsv.plots.static.picture import add_picture
from treewsv.plots.static.traces import POINTS_PER_PIXEL, draw_trace, print_colour

RASTER_ABOVE = 20_000  # With more marks, they are one image, or drawing programs could not open the file.
_NAME_GAP = 3.5  # The points between a panel and the names along it.
_KEY_MARGIN, _KEY_WIDTH, _KEY_GAP = 8.0, 12.0, 4.5  # These lay out the legend, in points.
# For each side of a panel: the direction that leads away from it, and how the names there are aligned.
_SIDES = {
    "bottom": ((0, -1), "center", "top"),
    "top": ((0, 1), "center", "bottom"),
    "left": ((-1, 0), "right", "center"),
    "right": ((1, 0), "left", "center"),
}


def redraw(figure: go.Figure) -> tuple[Figure, Bbox]:
    """Build the Matplotlib page that shows a Plotly figure.

    Parameters
    ----------
    figure : Figure
        A Plotly figure.

    Returns
    -------
    page : Figure
        The Matplotlib figure.
    bounds : Bbox
        The part of the page that is drawn on, in inches.
    """
    layout = figure.layout
    height = (layout.height or 450) / 96
    is_map = layout.meta == "map"
    page = Figure(figsize=(1.15 * height if is_map else 9, height))
    FigureCanvasAgg(page)  # Without one, each measurement of a text sets up a renderer.
    panels: dict[tuple[str, str], Axes] = {}
    legend: dict[str, dict[str, Any]] = {}
    scales = []
    is_crowded = sum(len(trace.x) for trace in figure.data if trace.type.startswith("scatter")) > RASTER_ABOVE
    for trace in figure.data:
        place = (trace.xaxis or "x", trace.yaxis or "y")
        if place not in panels:
            (left, right), (bottom, top) = (_axis(layout, name).domain or (0, 1) for name in place)
            panels[place] = page.add_axes((left, bottom, right - left, top - bottom))
        colour = draw_trace(panels[place], trace)
        owner = trace if trace.type == "heatmap" else trace.marker
        if isinstance(colour, ScalarMappable):
            if owner.showscale:
                scales.append((colour, printed(owner.colorbar.title.text)))
        elif trace.name and trace.showlegend is not False and layout.showlegend is not False:
            legend[printed(trace.name)] = _key(trace, colour)
    for (x, y), axes in panels.items():
        for marks in axes.collections if is_crowded else ():
            marks.set_rasterized(True)
        _dress(page, axes, "x", _axis(layout, x))
        # If two panels share an axis, the main one has its labels.
        _dress(page, axes, "y", _axis(layout, y), labelled=x == "x" or ("x", y) not in panels)
        axes.get_xlim()  # Matplotlib finds a panel's limits only when asked, and labels are placed by them.
    for note in layout.annotations:
        _annotate(page, panels, note)
    drawn = page.get_tightbbox()
    edge = drawn.x1 / page.get_figwidth() + 0.02  # Keys go clear of labels on the right.
    extras: list[Any] = [_colour_bar(page, edge, scale, title) for scale, title in scales]
    if legend:
        extras += _legend(page, edge, legend, printed(layout.legend.title.text))
    if layout.title.text:
        extras.append(page.suptitle(printed(layout.title.text), y=1.08))
    # Measuring is slow, so the panels are not measured again.
    added = [each.get_tightbbox().transformed(page.dpi_scale_trans.inverted()) for each in extras]
    return page, Bbox.union([drawn, *added]).padded(0.1)


def _axis(layout: go.Layout, name: str) -> Any:
    return layout[f"{name[0]}axis{name[1:]}"]


def _key(trace: Any, colour: Any) -> dict[str, Any]:
    """Describe the line or the dot that stands for a trace in the legend."""
    if trace.type != "bar" and trace.mode == "lines":
        return {"color": colour, "linestyle": ":" if trace.line.dash else "-"}
    return {"color": colour, "linestyle": "", "marker": "o", "markevery": [1]}


def _legend(page: Figure, left: float, keys: dict[str, dict[str, Any]], title: str) -> list[Artist]:
    """List the keys down from the top of the page, in columns of nearly equal length."""
    corner = ScaledTranslation(left, 1, page.transFigure)  # type: ignore[arg-type]  # It is affine.
    points = Affine2D().scale(1 / 72) + page.dpi_scale_trans + corner
    style: dict[str, Any] = {"transform": points, "ha": "left", "va": "top"}
    heading = Label(_KEY_MARGIN, -_KEY_MARGIN, title, **style)
    top = -_KEY_MARGIN + (heading.outline[:, 1].min() - _KEY_GAP if title else 0)
    artists: list[Artist] = [heading] if title else []
    names, x = list(keys), _KEY_MARGIN
    for column in np.array_split(np.arange(len(names)), 1 + len(names) // 25):
        y, widest = top, 0.0
        for name in (names[row] for row in column):
            label = Label(x + _KEY_WIDTH + _KEY_GAP, y, name, **style)
            width, height = np.ptp(label.outline, axis=0)
            along = x + np.linspace(0, _KEY_WIDTH, 3)
            artists += [label, Line2D(along, [y - height / 2] * 3, transform=points, **keys[name])]
            y, widest = y - height - _KEY_GAP, max(widest, width)
        x += _KEY_WIDTH + _KEY_GAP + widest + 2 * _KEY_MARGIN
    return [page.add_artist(artist) for artist in artists]


def _colour_bar(page: Figure, left: float, scale: ScalarMappable, title: str) -> Axes:
    axes = page.add_axes((left, 0.02, 0.18 / page.get_figwidth(), 0.3))
    # To put its own shades in an SVG or a PDF, Matplotlib would paint them on an image of the whole page.
    shades: Any = page.colorbar(scale, axes, label=title).solids
    shades.remove()
    add_picture(axes, scale.cmap(np.arange(scale.cmap.N)[:, None], bytes=True), (0, 1, *axes.get_ylim()))
    return axes


def _dress(page: Figure, axes: Axes, name: str, spec: Any, labelled: bool = True) -> None:
    axis, title = getattr(axes, f"{name}axis"), printed(spec.title.text)
    is_shown, usual_side = labelled and spec.visible is not False, "bottom" if name == "x" else "left"
    if spec.type == "log":
        axes.set(**{f"{name}scale": "log"})
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())  # as on the screen
    if spec.range:
        axes.set(**{f"{name}lim": 10.0 ** np.array(spec.range) if spec.type == "log" else spec.range})
    if spec.tickvals is not None:
        axis.set_major_locator(NullLocator())
        if is_shown and len(spec.tickvals):
            if not spec.range:
                axis.set_view_interval(min(spec.tickvals), max(spec.tickvals))  # This only ever widens it.
            axis.labelpad += _name_places(page, axes, name, spec, spec.side or usual_side)
    elif spec.tickformat and spec.tickformat.endswith("%"):
        axis.set_major_formatter("{x:.0%}")
    elif spec.tickformat == "d":
        axis.set_major_locator(MaxNLocator(integer=True))
    if spec.side in ("right", "top"):
        axis.set_ticks_position(spec.side)
        axis.set_label_position(spec.side)
    axis.set_label_text(title)
    if not title:  # Placing even an empty label would measure every tick label, in each format.
        axis.set_label_coords(0.5, 0.5)
    axis.set_visible(is_shown)
    if spec.visible is False or spec.tickvals is not None:
        axes.spines[usual_side].set_visible(False)


def _name_places(page: Figure, axes: Axes, name: str, spec: Any, side: str) -> float:
    """Write an axis's own names along one side of a panel, and give the room that they take, in points."""
    outwards, across, up = _SIDES[side]
    if spec.tickangle and name == "x":
        across = "right" if side == "bottom" else "left"
    along = axes.get_xaxis_transform() if name == "x" else axes.get_yaxis_transform()
    transform = along + _shift(page, *np.multiply(outwards, _NAME_GAP))
    style = {"transform": transform, "ha": across, "va": up, "rotation": 45 if spec.tickangle else 0}
    low, high = sorted(getattr(axes, f"get_{name}lim")())
    slack, edge, room = 1e-9 * (high - low), max(outwards), 0.0
    for place, text in zip(spec.tickvals, spec.ticktext, strict=True):
        if low - slack <= place <= high + slack:
            x, y = (place, edge) if name == "x" else (edge, place)
            page.add_artist(label := Label(x, y, printed(text), **style))
            room = max(room, (label.outline @ outwards).max())
    return _NAME_GAP + room


def _annotate(page: Figure, panels: dict[tuple[str, str], Axes], note: Any) -> None:
    x, y = note.xref or "x", note.yref or "y"
    across = next((axes.transData for (name, _), axes in panels.items() if name == x), page.transFigure)
    up = next((axes.transData for (_, name), axes in panels.items() if name == y), page.transFigure)
    shift = _shift(page, (note.xshift or 0) * POINTS_PER_PIXEL, (note.yshift or 0) * POINTS_PER_PIXEL)
    label = Label(
        note.x,
        note.y,
        printed(note.text),
        backing=to_rgba(print_colour(note.bgcolor), note.opacity) if note.bgcolor else None,
        transform=blended_transform_factory(across, up) + shift,
        ha={"left": "left", "right": "right"}.get(note.xanchor, "center"),
        va={"top": "top", "bottom": "bottom"}.get(note.yanchor, "center"),
        color=print_colour(note.font.color or "black"),
    )
    page.add_artist(label)


def _shift(page: Figure, x: float, y: float) -> Transform:
    """Move by a distance in points, at whatever resolution the page is drawn."""
    return ScaledTranslation(x / 72, y / 72, page.dpi_scale_trans)

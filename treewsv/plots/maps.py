"""Maps: a dot for each sample or feature. Dots carry their row numbers, for reading selections back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from treewsv.plots.escape import abridged, plain
from treewsv.plots.style import GREY, INK, PAPER, faded, figure, hidden_axis

MOST_DRAWN = 20_000
WEBGL_ABOVE = 4_000  # SVG is sharper, and browsers allow few WebGL contexts
MOST_LABELS = 30


@dataclass(frozen=True)
class Map:
    points: np.ndarray
    drawn: np.ndarray  # rows of `points`
    names: np.ndarray | None = None  # for hovering
    selected: np.ndarray | None = None  # rows; the others are dimmed
    height: int = 540

    def by_label(
        self, labels: pd.Categorical, colours: dict[str, str], *, legend: bool = True, tagged: bool = True
    ) -> go.Figure:
        traces = [
            self._dots(rows, {"color": colours[label]}, label) | {"name": abridged(label, 28)}
            for label, rows in self._split(labels).items()
        ]
        return self._figure(traces, showlegend=legend, annotations=self.tags(labels) if tagged else [])

    def tags(self, labels: pd.Categorical) -> list[dict[str, Any]]:
        """Each label, written where its dots are."""
        parts = self._split(labels)
        if len(parts) > MOST_LABELS:
            return []
        extent, notes = np.ptp(self.points, axis=0), []
        for label, rows in parts.items():
            at = _middle(self.points[rows])
            # A label would hide a small clump altogether, so it stands above it.
            small = (np.percentile(np.abs(self.points[rows] - at), 75, axis=0) < 0.025 * extent).all()
            notes.append(tag(label, at + np.array([0, 0.045 * extent[1] * small])))
        return _apart(notes, extent)

    def by_value(
        self, values: np.ndarray, title: str, scale: list[str], tags: list[dict[str, Any]], low: float | None
    ) -> go.Figure:
        """Coloured by number, the highest on top, up to the 99th percentile. Values up to `low` are grey."""
        known = np.isfinite(values)
        lit = known if low is None else known & (values > low)
        high = np.percentile(values[lit], 99) if lit.any() else 1.0
        low = values[lit].min(initial=high) if low is None else low
        rows = self.drawn[lit[self.drawn]]
        rows = rows[np.argsort(values[rows], kind="stable")]
        bar = {"title": {"text": plain(title, 30), "side": "right"}, "thickness": 10, "len": 0.5}
        marker = {"color": values[rows].astype(np.float32), "colorscale": scale, "cmin": low, "cmax": high}
        unlit = self._dots(self.drawn[~lit[self.drawn]], {"color": faded(GREY, 0.25)})
        return self._figure(
            [unlit, self._dots(rows, marker | {"showscale": True, "colorbar": bar})], annotations=tags
        )

    def _split(self, labels: pd.Categorical) -> dict[str, np.ndarray]:
        codes = labels.codes[self.drawn]
        return {labels.categories[code]: self.drawn[codes == code] for code in np.unique(codes)}

    def _dots(self, rows: np.ndarray, marker: dict[str, Any], label: str = "") -> dict[str, Any]:
        size = float(
            np.clip(220 / np.sqrt(len(self.drawn)), 2.2 if len(self.drawn) <= 2 * MOST_DRAWN else 1.2, 10)
        )
        dots = {
            "type": "scattergl" if len(self.drawn) > WEBGL_ABOVE else "scatter",
            "mode": "markers",
            "x": self.points[rows, 0].astype(np.float32),
            "y": self.points[rows, 1].astype(np.float32),
            "customdata": rows.tolist(),
            "marker": marker | {"size": size},
            "unselected": {"marker": {"opacity": 0.12 if self.selected is not None else 0.8}},
            "hoverinfo": "text",
            "hovertext": plain(label),
        }
        if self.names is not None and len(self.drawn) <= WEBGL_ABOVE:
            suffix = f"<br>{plain(label)}" if label else ""
            dots["hovertext"] = np.array([plain(name) + suffix for name in self.names[rows]], dtype=object)
        if self.selected is not None:
            dots["selectedpoints"] = np.flatnonzero(np.isin(rows, self.selected)).tolist()
        return dots

    def _figure(self, traces: list[dict[str, Any]], **layout: Any) -> go.Figure:
        axes = {"xaxis": hidden_axis(), "yaxis": hidden_axis(), "meta": "map"}
        return figure(traces, self.height, **({"showlegend": False, "dragmode": "lasso"} | axes | layout))


def subsample(groups: pd.Categorical, limit: int = MOST_DRAWN) -> np.ndarray:
    """About `limit` rows to draw, the same each time. Small groups are kept whole, so that none vanishes."""
    n = len(groups)
    if n <= limit:
        return np.arange(n)
    rng, drawn = np.random.default_rng(0), []
    for code in range(len(groups.categories)):
        members = np.flatnonzero(groups.codes == code)
        drawn.append(rng.permutation(members)[: max(len(members) * limit // n, limit // 200)])
    return np.sort(np.concatenate(drawn))


def selected_rows(selection: dict[str, Any], points: np.ndarray) -> np.ndarray:
    """The rows that a Plotly selection covers, among all `points`, drawn or not."""
    from matplotlib.path import Path

    chosen = np.zeros(len(points), dtype=bool)
    for lasso in selection.get("lasso", []):
        chosen |= Path(np.c_[lasso["x"], lasso["y"]]).contains_points(points)
    for box in selection.get("box", []):
        corners = np.c_[box["x"], box["y"]]
        chosen |= ((points >= corners.min(axis=0)) & (points <= corners.max(axis=0))).all(axis=1)
    chosen[carried(selection)] = True
    return np.flatnonzero(chosen)


def carried(selection: dict[str, Any]) -> list[int]:
    """The numbers that the selected marks carry."""
    return [int(point["customdata"]) for point in selection["points"] if "customdata" in point]


def tag(text: str, at: np.ndarray, **more: Any) -> dict[str, Any]:
    """Text on a patch of the page's colour, so that it reads over any dots."""
    look = {"showarrow": False, "bgcolor": PAPER, "opacity": 0.85, "font": {"color": INK, "size": 12}}
    return {"text": plain(text, 24), "x": float(at[0]), "y": float(at[1]), **look, **more}


def _middle(points: np.ndarray) -> np.ndarray:
    """The dot nearest the median, since the median of a group in two pieces may lie in neither."""
    return points[np.square(points - np.median(points, axis=0)).sum(axis=1).argmin()]


def _apart(notes: list[dict[str, Any]], extent: np.ndarray) -> list[dict[str, Any]]:
    """Nudge labels down until none covers another."""
    letter, line = extent * (0.0075, 0.05)
    placed: list[dict[str, Any]] = []
    for note in sorted(notes, key=lambda note: -note["y"]):
        for other in placed:
            reach = letter * (len(note["text"]) + len(other["text"]))
            if abs(note["x"] - other["x"]) < reach and abs(note["y"] - other["y"]) < line:
                note["y"] = other["y"] - line
        placed.append(note)
    return placed

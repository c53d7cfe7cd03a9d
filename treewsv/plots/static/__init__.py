"""Redraws a Plotly figure with Matplotlib, for PNG, SVG and PDF files that need no browser to make.

It covers what this package's figures use: scatter, bar and heat-map traces on axes laid out by domain,
and annotations. Each figure is therefore written only once, for both the screen and print.
"""

import io
import threading
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
import plotly.graph_objects as go
from matplotlib.backends.backend_agg import FigureCanvasAgg

from treewsv.plots.static import png, small_font
from treewsv.plots.static.page import redraw

FORMATS = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf"}
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A gene may be called $a$.
    "svg.fonttype": "none",  # Text stays editable.
    "pdf.fonttype": 42,
    # The second family supplies what a PDF's small font lacks.
    "font.family": ["sans-serif", small_font.WHOLE_FONT],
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
        page, bounds = redraw(figure)
        for file_format in formats:
            file = _Pixels() if file_format == "png" else io.BytesIO()
            fonts: Any = {"font.sans-serif": [small_font.small_font()]} if file_format == "pdf" else {}
            with matplotlib.rc_context(fonts):
                page.savefig(file, format=file_format.replace("png", "rgba"), dpi=dpi, bbox_inches=bounds)
            files[file_format] = (
                png.encode(file.pixels, dpi) if isinstance(file, _Pixels) else file.getvalue()
            )
            FigureCanvasAgg(page)  # The old canvas would keep its pixels until the page is collected.
    return files


class _Pixels(io.BytesIO):
    """Takes the buffer that Matplotlib writes for the format "rgba", and keeps its shape."""

    def write(self, buffer: Any) -> int:
        self.pixels = np.asarray(buffer)
        return self.pixels.nbytes

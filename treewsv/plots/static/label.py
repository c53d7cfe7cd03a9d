"""Text that is measured once, however many formats it is drawn in.

Matplotlib lays out each of its texts several times for every file, and a tick or an annotation brings several
other artists with it. That is slow for a figure with many names. Without hinting, a text has the same
size in points in every format, so one layout serves them all.
"""

from typing import Any

import numpy as np
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform

# These are in units of the font's size. The first is DejaVu Sans's height above its baseline.
_ASCENT, _LINE_SPACING = 0.76, 1.2
_BACKING_MARGIN = 1  # in points
_SHARE_BEFORE_ANCHOR = {"left": 0, "bottom": 0, "center": 0.5, "right": 1, "top": 1}


class Label(Text):
    """Plain text, which cannot be changed once it is made.

    Parameters
    ----------
    x, y : float
        The anchor, in the coordinates of `transform`. The text is aligned on it, and then rotated about it.
    text : str
        One line or several.
    backing : tuple of four float, optional
        The red, green, blue and opacity of a rectangle behind the text.
    **style
        Properties of a Matplotlib `Text`: `transform`, `ha`, `va`, `rotation` and `color`.

    Attributes
    ----------
    outline : ndarray of shape (4, 2)
        The corners of the text's rectangle, in points from the anchor.
    """

    def __init__(self, x: float, y: float, text: str, backing: Any = None, **style: Any) -> None:
        super().__init__(x, y, text, rotation_mode="anchor", clip_on=False, **style)
        self._backing, self._lines = backing, text.split("\n")
        font = self.get_fontproperties()
        size = font.get_size_in_points()
        widths = np.array(
            [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in self._lines]
        )
        drops = size * _LINE_SPACING * np.arange(len(self._lines))
        height = drops[-1] + size
        starts = -_SHARE_BEFORE_ANCHOR[self.get_horizontalalignment()] * widths
        bottom = -_SHARE_BEFORE_ANCHOR[self.get_verticalalignment()] * height
        margin = 0 if backing is None else _BACKING_MARGIN
        box = Bbox.from_bounds(starts.min(), bottom, widths.max(), height).padded(margin)
        turn = Affine2D().rotate_deg(self.get_rotation())
        self.outline = turn.transform(box.corners()[[0, 1, 3, 2]])
        self._baselines = turn.transform(np.column_stack([starts, bottom + height - size * _ASCENT - drops]))

    def get_window_extent(self, renderer: Any = None, dpi: float | None = None) -> Bbox:
        """Give the upright rectangle around the text, without measuring it again.

        Parameters
        ----------
        renderer, dpi : optional
            Accepted because Matplotlib passes them. The page's own resolution is always used.

        Returns
        -------
        Bbox
            The rectangle, in the page's pixels.
        """
        corners = self._placed(self.outline)
        return Bbox([corners.min(axis=0), corners.max(axis=0)])

    def draw(self, renderer: Any) -> None:
        """Draw the text, unless it is empty or its anchor is not finite.

        Parameters
        ----------
        renderer : RendererBase
            Matplotlib's writer for the file's format.
        """
        baselines = self._placed(self._baselines)
        if not self.get_text() or not np.isfinite(baselines).all():
            return
        pen = renderer.new_gc()
        if self._backing is not None:
            pen.set_linewidth(0)
            rectangle = Path(self._placed(self.outline[[0, 1, 2, 3, 0]]), closed=True)
            renderer.draw_path(pen, rectangle, IdentityTransform(), self._backing)
        pen.set_foreground(self.get_color())
        if renderer.flipy():
            baselines[:, 1] = renderer.get_canvas_width_height()[1] - baselines[:, 1]
        # Given the label itself, an SVG keeps its alignment, which then survives editing or another font.
        whole = self if len(self._lines) == 1 else None
        for line, (x, y) in zip(self._lines, baselines, strict=True):
            renderer.draw_text(pen, x, y, line, self.get_fontproperties(), self.get_rotation(), mtext=whole)
        pen.restore()

    def _placed(self, points: np.ndarray) -> np.ndarray:
        """Turn points from the anchor into the page's pixels."""
        anchor = self.get_transform().transform([self.get_position()])
        return anchor + points * (self.figure.dpi / 72)  # type: ignore[union-attr]

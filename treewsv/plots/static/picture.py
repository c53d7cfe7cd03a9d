"""A grid of coloured cells, which is one small image in SVG and PDF and is quick to enlarge for a PNG."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.transforms import IdentityTransform


def add_picture(axes: Axes, colours: np.ndarray, extent: tuple[float, float, float, float]) -> None:
    """Fill a rectangle with cells of equal size.

    Parameters
    ----------
    axes : Axes
        The panel, whose axes must be linear.
    colours : ndarray of shape (n_rows, n_columns, 4)
        Each cell's red, green, blue and opacity, as bytes.
    extent : tuple of four float
        The outer edges of the first column, the last column, the first row and the last row.
    """
    picture = _Picture(axes, origin="lower", interpolation="none")
    picture.set_data(colours)
    picture.set_clip_path(axes.patch)
    axes.add_image(picture)
    picture.set_extent(extent)


class _Picture(AxesImage):
    """Enlarges by repeating cells. Matplotlib's resampling would make several copies of the large image."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        if unsampled:
            return super().make_image(renderer, magnification, unsampled)
        left, right, bottom, top = self.get_extent()
        corners = self.get_transform().transform([(left, bottom), (right, top)]) * magnification
        panel = self.axes.bbox.get_points() * magnification
        cells = np.ascontiguousarray(self.get_array()).view(np.uint32)[..., 0]
        x, columns = _cells_under_pixels(corners[:, 0], panel[:, 0], cells.shape[1])
        y, rows = _cells_under_pixels(corners[:, 1], panel[:, 1], cells.shape[0])
        if not (len(rows) and len(columns)):
            return None, 0, 0, None
        pixels = cells.take(columns, axis=1).take(rows, axis=0)[..., None].view(np.uint8)
        return pixels, x / magnification, y / magnification, IdentityTransform()


def _cells_under_pixels(edges: np.ndarray, panel: np.ndarray, count: int) -> tuple[int, np.ndarray]:
    """Along one direction, give the first visible pixel, and the cell at the centre of each from there on."""
    start, stop = (round(end) for end in np.clip(np.sort(edges), *panel))
    shares = (np.arange(start, stop) + 0.5 - edges[0]) / (edges[1] - edges[0])
    return start, (shares * count).astype(np.intp).clip(0, count - 1)

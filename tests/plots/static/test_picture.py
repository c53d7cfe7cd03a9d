import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from treewsv.plots.static.picture import add_picture


def imshow(axes, colours, extent):
    axes.imshow(colours, extent=extent, origin="lower", aspect="auto", interpolation="none")


def painted(add, across, up):
    colours = np.random.default_rng(0).integers(256, size=(5, 8, 4), dtype=np.uint8)
    colours[..., 3] = 255
    colours[1, 2] = 0  # a missing value
    page = Figure(figsize=(4, 3), dpi=100)
    axes = page.add_axes((0.1, 0.1, 0.8, 0.8))
    add(axes, colours, (0, 16, 0, 10))
    axes.set(xlim=across, ylim=up)
    axes.set_axis_off()
    canvas = FigureCanvasAgg(page)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


@pytest.mark.parametrize("across", [(0, 16), (16, 0), (4, 12), (-16, 16), (20, 30)])
@pytest.mark.parametrize("up", [(0, 10), (10, 0), (7, 1)])
def test_a_picture_has_the_pixels_of_matplotlibs_own_image(across, up):
    np.testing.assert_array_equal(painted(add_picture, across, up), painted(imshow, across, up))

import io

import numpy as np
import pytest
from PIL import Image

from treewsv.plots.static import png


@pytest.mark.parametrize("height", [1, 17, 37])
def test_another_decoder_reads_the_same_pixels_and_resolution(height):
    pixels = np.random.default_rng(0).integers(256, size=(height, 53, 4), dtype=np.uint8)
    image = Image.open(io.BytesIO(png.encode(pixels, 300)))
    np.testing.assert_array_equal(image, pixels)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)

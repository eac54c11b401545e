import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from lmm.report.png import as_png


@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(1, 40))
def test_pillow_reads_the_same_pixels_and_resolution(seed, height, width):
    pixels = np.random.default_rng(seed).integers(0, 256, (height, width, 3), np.uint8)
    file = as_png(Image.fromarray(pixels), 300)
    Image.open(io.BytesIO(file)).verify()
    image = Image.open(io.BytesIO(file))
    np.testing.assert_array_equal(image, pixels)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)

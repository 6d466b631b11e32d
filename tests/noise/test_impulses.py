"""Salt and pepper go. Whatever else lies on the ends of the range stays."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data, util

from skfed import NoiseModel, denoise_fed, estimate_noise, find_hot_pixels

from ..filters import MAY_DOUBT
from .kinds import crop, grain, psnr

pytestmark = MAY_DOUBT
CAMERA = data.camera()[60:252, 160:352] / 255


@pytest.mark.parametrize(
    ("mode", "amount"),
    [("s&p", 0.005), ("s&p", 0.05), ("salt", 0.02), ("pepper", 0.05), ("s&p", 0.3)],
)
@pytest.mark.parametrize(("name", "axis"), [("coins", None), ("astronaut", -1)])
def test_is_far_ahead_of_a_median(name, axis, mode, amount):
    clean = crop(name, grey=axis is None)
    noisy = util.random_noise(clean, mode, rng=0, amount=amount)
    median = ndimage.median_filter(noisy, (3, 3, 1)[: noisy.ndim])
    assert psnr(clean, denoise_fed(noisy, channel_axis=axis)) > psnr(clean, median) + 3


@pytest.mark.parametrize("shape", [(6000,), (128, 128), (24, 32, 32)])
@pytest.mark.parametrize("noise", [None, 0.02, NoiseModel([[0]], [[0.02]])])
def test_finds_them_among_other_noise(rng, shape, noise):
    image = rng.normal(0.5 + 0.05 * grain(rng, shape, 5), 0.02)
    noisy = util.random_noise(image, "s&p", rng=0, amount=0.1)
    found, lost = find_hot_pixels(noisy, noise), noisy != image
    assert found[lost].mean() > 0.99
    assert found[~lost].mean() < 1e-3
    assert estimate_noise(noisy).std(0.5) == pytest.approx(0.02, rel=0.1)


def test_they_stay_unless_hot_pixels_are_replaced():
    noisy = util.random_noise(CAMERA, "salt", rng=0, amount=0.02)
    salt = (noisy == 1) & (CAMERA < 0.5)
    for options in ({"noise": 0.01}, {"hot_pixels": False}):
        assert np.median(denoise_fed(noisy, **options)[salt]) > 0.9
    assert denoise_fed(noisy, 0.01, hot_pixels=True)[salt].max() < 0.9


def test_a_saturated_area_keeps_its_outline():
    clean = CAMERA.copy()
    clean[20:60, 30:90] = 1
    found = find_hot_pixels(util.random_noise(clean, "salt", rng=0, amount=0.03))
    assert found[20:60, 30:90].sum() <= 4  # Its corners look like three grains of salt.


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (4000, 300), (-3, 1)])
def test_the_unit_does_not_matter(factor, offset):
    noisy = util.random_noise(CAMERA, "s&p", rng=0, amount=0.1)
    result = (denoise_fed(factor * noisy + offset) - offset) / factor
    assert_allclose(result, denoise_fed(noisy), atol=1e-6)


@pytest.mark.parametrize("mode", ["reflect", "wrap", "nearest"])
def test_chunks_do_not_matter(mode):
    noisy = util.random_noise(CAMERA[:96], "s&p", rng=0, amount=0.2)
    noisy[40:44, 45:52] = np.nan
    lazy = da.from_array(noisy, 48)
    assert_array_equal(find_hot_pixels(lazy), find_hot_pixels(noisy))
    expected = denoise_fed(noisy, mode=mode)
    assert_allclose(denoise_fed(lazy, mode=mode), expected, atol=1e-9)


def black_text(rng):
    page = Image.fromarray(util.img_as_ubyte(0.3 + CAMERA / 2))
    pen = ImageDraw.Draw(page)
    pen.fontmode = "1"
    for top in range(0, 192, 14):
        pen.text((0, top), "jigs, mixing: it is. " * 3, fill=0)
    return np.asarray(page) / 255


def halftone(rng):
    dots = Image.fromarray(util.img_as_ubyte(0.3 + 0.5 * CAMERA)).convert("1")
    return np.where(dots, rng.normal(0.8, 0.01, CAMERA.shape), 0)


@pytest.mark.parametrize(
    "make",
    [
        black_text,
        halftone,
        lambda rng: rng.normal(CAMERA, 0.1).clip(0, 1),
        lambda rng: rng.normal(0, 1, (192, 192)).clip(0),
        *(
            lambda rng, mean=mean: 1.0 * rng.poisson(mean, (192, 192))
            for mean in (0.005, 0.2, 1.2, 4)
        ),
    ],
)
def test_other_pixels_on_the_ends_are_left_alone(rng, make):
    image = make(rng)
    on_an_end = (image == image.min()) | (image == image.max())
    assert find_hot_pixels(image)[on_an_end].mean() < 0.01

"""Input that is easily misread without a word: foreign masks, units, axes, scales."""

from functools import partial

import numpy as np
import PIL.Image
import pint
import pytest
import xarray
from astropy import units
from astropy.nddata import CCDData, NDData
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data, util

import skfed

from ..filters import FILTERS, HELPERS, MAY_DOUBT

pytestmark = MAY_DOUBT

EVERY = FILTERS | HELPERS
PLAIN = {name: FILTERS[name] for name in ("homogeneous", "isotropic", "edges")}
PINT = pint.UnitRegistry()


class Variable:
    """Converts itself to a masked array, as a variable of netCDF4 does."""

    def __init__(self, values, mask):
        self.array = np.ma.array(values, mask=mask)

    def __array__(self, dtype=None, copy=None):
        return self.array


CARRIERS = {
    "CCDData": lambda values, mask: CCDData(values, mask=mask, unit="adu"),
    "NDData": lambda values, mask: NDData(values, mask=4 * mask),
    "Masked": lambda values, mask: Masked(values, mask),
    "Masked quantity": lambda values, mask: Masked(values * units.K, mask),
    "list": lambda values, mask: list(np.ma.array(values, mask=mask)),
    "tuple of Masked": lambda values, mask: tuple(Masked(values, mask)),
    "nested": lambda values, mask: [list(r) for r in np.ma.array(values, mask=mask)],
    "netCDF": Variable,
}


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("name", EVERY)
def test_a_mask_that_travels_with_the_image(rng, name, carrier):
    values = rng.random((12, 14))
    values[5, 6] = 1000
    result = EVERY[name](CARRIERS[carrier](values, values > 1))
    expected = EVERY[name](np.ma.masked_greater(values, 1))
    assert_array_equal(np.ma.getmaskarray(result), np.ma.getmaskarray(expected))
    assert_array_equal(np.ma.filled(result, 0), np.ma.filled(expected, 0))
    assert np.ma.max(result) <= 1.1


@pytest.mark.parametrize("carrier", CARRIERS)
def test_a_mask_that_travels_with_another_argument(rng, carrier):
    image, hidden = rng.random((6, 6)), np.eye(6, dtype=bool)
    ones = CARRIERS[carrier](np.ones((6, 6)), hidden)
    expected = skfed.fed_homogeneous(image, mask=~hidden)
    assert_array_equal(skfed.fed_homogeneous(image, mask=ones), expected)
    for call in (
        partial(skfed.diffusion_matrix, ones),
        partial(skfed.fed_solve, ones, image, 1),
        partial(skfed.fed_solve, -np.eye(6), ones, 1),
    ):
        with pytest.raises(ValueError, match="no masked entries"):
            call()


def test_other_things_called_mask_are_left_alone(photo):
    labelled = xarray.DataArray(photo, coords={"mask": True}, attrs={"unmasked": 1})
    for image in (labelled, CCDData(photo, unit="adu")):
        result = skfed.fed_homogeneous(image)
        assert type(result) is np.ndarray
        assert_array_equal(result, skfed.fed_homogeneous(photo))


@pytest.mark.parametrize("name", [*FILTERS, "scale space"])
@pytest.mark.parametrize("preserve_range", [False, True])
@pytest.mark.parametrize(("dtype", "nodata"), [("i2", -9999), ("u1", 255), ("f2", -1)])
def test_the_fill_value_is_kept(rng, name, preserve_range, dtype, nodata):
    values = rng.integers(1, 100, (9, 9)).astype(dtype)
    values[3, 4] = nodata
    image = np.ma.masked_equal(values, nodata)
    for given in (image, list(image)):
        result = EVERY[name](given, preserve_range=preserve_range)
        assert_array_equal(result.filled() == nodata, result.mask)
        assert result.mask[..., 3, 4].all()


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("thickness", [0.1, 7])
@pytest.mark.parametrize("axis", [0, 2])
def test_the_spacing_of_a_single_slice_is_irrelevant(photo, name, thickness, axis):
    spacing = np.insert([1.0, 1.5], axis, thickness)
    result = EVERY[name](np.expand_dims(photo, axis), spacing=spacing)
    assert_allclose(
        np.squeeze(result), EVERY[name](photo, spacing=(1, 1.5)), atol=1e-12
    )


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("across", [0, 0.1, 9])
def test_the_sigma_of_a_single_slice_is_irrelevant(photo, name, across):
    result = PLAIN[name](photo[None], (across, 2, 3))
    assert_allclose(result[0], PLAIN[name](photo, (2, 3)), atol=1e-12)


@pytest.mark.parametrize("name", ["sigma", "time", "spacing", "contrast", "cval"])
@pytest.mark.parametrize(
    "value",
    [
        1 * units.mm,
        1 * units.mm / (250 * units.um),
        1 * PINT.mm,
        np.array(1.0) * PINT.mm,
        xarray.DataArray(np.array(1.0) * PINT.mm),
        np.timedelta64(1, "s"),
    ],
    ids=repr,
)
def test_units_are_refused(photo, name, value):
    with pytest.raises(TypeError, match=f"{name} must be a plain number"):
        skfed.fed_isotropic(photo, **{name: value})


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([1, 2] * units.mm, "without a unit"),
        ((1 * units.mm, 250 * units.um), "without a unit"),
        (np.array([1, 2]) * PINT.mm, "without a unit"),
        ({1, 2}, "sequence.*set"),
        ({1: 3, 2: 3}, "sequence.*dict"),
        (b"12", "sequence.*bytes"),
    ],
)
def test_sequences_that_are_refused(photo, value, message):
    for call in (
        partial(skfed.fed_homogeneous, photo, value),
        partial(skfed.fed_scale_space, photo, value),
        partial(skfed.estimate_contrast, photo, spacing=value),
        partial(skfed.diffusion_matrix, photo, spacing=value),
    ):
        with pytest.raises(TypeError, match=message):
            call()


def test_a_unit_that_is_only_a_label_is_no_quantity(photo):
    sigma = xarray.DataArray(2.0, attrs={"units": "pixel"})
    assert_array_equal(*(skfed.fed_homogeneous(photo, s) for s in (sigma, 2)))


def test_other_values_that_would_lose_their_meaning(photo):
    with pytest.raises(ValueError, match="differ in their units"):
        skfed.fed_homogeneous([photo[0] * units.m, photo[1] * units.mm])
    for sigma in (np.ma.masked, Masked(2.0, True), np.ma.masked_equal([2, 3], 3)):
        with pytest.raises(ValueError, match=r"sigma .* masked"):
            skfed.fed_homogeneous(photo, sigma)


def warned(function, message, *args, **kwargs):
    """Return the result of a call that warns once, and at the caller's line."""
    with pytest.warns(UserWarning, match=message) as caught:
        result = function(*args, **kwargs)
    assert [warning.filename for warning in caught] == [__file__]
    return result


@pytest.mark.parametrize("name", PLAIN | HELPERS)
@pytest.mark.parametrize("channels", [3, 4])
def test_colours_taken_as_a_volume(rng, name, channels):
    image = rng.integers(256, size=(8, 9, channels), dtype=np.uint8)
    volume = EVERY[name](image, channel_axis=None)
    message = "channel_axis=-1.*channel_axis=None"
    for given in (image, list(image), PIL.Image.fromarray(image)):
        assert_array_equal(warned(EVERY[name], message, given), volume)
    # Any other warning fails the test.
    EVERY[name](image, channel_axis=-1)
    EVERY[name](image, spacing=(1, 1, 2))
    EVERY[name](image[0])
    warned(EVERY[name], "channel_axis=0.*channel_axis=None", image.T)
    EVERY[name](image.T, channel_axis=None)
    EVERY[name](image.T[:, :2])


@pytest.mark.parametrize(
    "function",
    [
        skfed.fed_isotropic,
        skfed.denoise_fed,
        skfed.estimate_noise,
        skfed.find_hot_pixels,
        skfed.inpaint_fed,
    ],
)
def test_colours_that_come_first(rng, function):
    image = rng.random((3, 20, 24))
    for given in (image, list(image), xarray.DataArray(image)):
        warned(function, "axis 0 holds colours, pass channel_axis=0", given)
    function(image, channel_axis=0)


@pytest.mark.parametrize(
    ("shape", "axis"), [((3, 8, 9), 0), ((3, 6, 8, 9), 0), ((6, 3, 8, 9), 1)]
)
def test_colours_of_a_lazy_stack(shape, axis):
    warned(skfed.fed_isotropic, f"channel_axis={axis};", np.zeros(shape), chunks=-1)


def test_colours_of_a_batch(rng):
    images = rng.random((4, 3, 9, 8))
    warned(skfed.fed_isotropic, "channel_axis=1", images, batch_axis=0)
    skfed.fed_isotropic(images, batch_axis=0, channel_axis=1)
    skfed.fed_isotropic(images[:, 0], batch_axis=0)


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("dtype", [None, "i8", "u8", "i4", ">u4"])
def test_integers_that_are_scaled_to_nothing(rng, name, dtype):
    counts = rng.integers(60000, size=(32, 33))
    image = counts.astype(dtype) if dtype else counts.tolist()
    warned(EVERY[name], "int.. values are divided.*preserve_range=True", image)
    kept = EVERY[name](image, preserve_range=True)
    assert_allclose(kept, EVERY[name](counts.astype(float)))
    if dtype:
        EVERY[name](image * (np.iinfo(dtype).max // 60000))


@pytest.mark.parametrize("name", [*FILTERS, "scale space"])
def test_a_raw_cval(rng, name):
    image = rng.integers(256, size=(8, 9), dtype=np.uint8)
    function = partial(EVERY[name], mode="constant")
    warned(function, "cval=255 .*preserve_range=True", image, cval=255)
    warned(function, "cval=-9 ", image.astype(np.int16), cval=-9)
    function(image, cval=255, preserve_range=True)
    function(image, cval=1)
    function(image, cval=255, mode="reflect")


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_sigma_with_an_entry_for_the_channels(rng, name, axis):
    image = np.moveaxis(rng.random((3, 10, 12)), 0, axis)
    function = partial(PLAIN[name], image, channel_axis=axis)
    assert_array_equal(function(np.insert([2, 3], axis % 3, 0)), function((2, 3)))
    with pytest.raises(ValueError, match="0 along the channel axis"):
        function((2, 2, 2))


@pytest.mark.parametrize("name", EVERY)
def test_a_float_mask(photo, name):
    mask = photo < 0.8
    result = EVERY[name](photo, mask=mask.astype(np.float32))
    assert_array_equal(result, EVERY[name](photo, mask=mask))
    for stray in (0.5, np.nan):
        with pytest.raises(TypeError, match=f"only 0 and 1.*{stray}"):
            EVERY[name](photo, mask=np.where(mask, 1, stray))


def test_a_clipped_result_converts_back_to_integers():
    horse = data.horse()
    free = skfed.fed_anisotropic(horse)
    assert free.max() > 1.01
    clipped = skfed.fed_anisotropic(horse, clip=True)
    assert_array_equal(clipped, free.clip(0, 1))
    assert util.img_as_ubyte(clipped).max() == 255


@pytest.mark.parametrize("dtype", ["u1", "f4", "f8"])
@pytest.mark.parametrize(("mode", "cval"), [("wrap", 0), ("constant", 0.125)])
def test_clip_takes_the_range_of_the_valid_values(dtype, mode, cval):
    scale = 255 if dtype == "u1" else 1
    image = np.where(data.horse()[::4, ::4], 200, 100).astype(dtype)
    mask = np.ones(image.shape, bool)
    image[0, :2], mask[0, :2] = (0, 255), False
    options = {"mask": mask, "mode": mode, "cval": cval, "contrast": 0.01}
    free = skfed.fed_anisotropic(image, **options)
    low = cval if mode == "constant" else 100 / scale
    expected = np.where(mask, free.clip(low, 200 / scale), free)
    assert abs(expected - free).max() > 0.01 / scale
    result = skfed.fed_anisotropic(image, clip=True, **options)
    assert result.dtype == free.dtype
    assert_allclose(result, expected, rtol=1e-15)


def test_progress_is_a_flag_or_a_function(photo):
    result = skfed.fed_homogeneous(photo, progress=lambda done, total: None)
    assert_array_equal(result, skfed.fed_homogeneous(photo))
    with pytest.raises(TypeError, match=r"progress .* or a function of \(done, total"):
        skfed.fed_homogeneous(photo, progress="yes")

"""What holds for both methods."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data, util

from skfed import inpaint_fed

from .shapes import ball, scattered

# Both stop short of their steady state, "harmonic" by this much of the range.
TOLERANCE = {"edges": 1e-9, "harmonic": 1e-4}


@pytest.fixture
def image(photo):
    return photo[20:84, 30:94]


@pytest.fixture
def mask(image):
    shape = image.shape
    return scattered(shape, 0.3) | ball(shape, (25, 35), 9) | ball(shape, (63, 0), 7)


@pytest.mark.parametrize("dtype", ["u1", ">i2", "f2", "f4", "f8", "?"])
def test_known_pixels_come_back_exactly(image, mask, method, dtype):
    given = (image > 0.4 if dtype == "?" else 200 * image).astype(dtype)
    given.flags.writeable = False
    result = inpaint_fed(given, mask, method=method)
    expected = util.img_as_float(given.astype(given.dtype.newbyteorder("=")))
    assert result.dtype == (np.float32 if dtype in ("f2", "f4") else np.float64)
    assert_array_equal(result[~mask], expected[~mask])
    assert expected[~mask].min() <= result.min() < result.max() <= expected[~mask].max()


def test_preserve_range(image, mask):
    heights = (3000 * image).astype(np.int16)
    result = inpaint_fed(heights, mask, preserve_range=True)
    assert_array_equal(result, inpaint_fed(heights.astype(float), mask))


def test_what_is_hidden_has_no_influence(image, mask, method):
    expected = inpaint_fed(image, mask, method=method)
    junk = np.resize([np.nan, np.inf, -np.inf, 1e300, 0], image.shape)
    spoilt, upper = np.where(mask, junk, image), np.indices(image.shape)[0] < 30
    for arguments in [
        (spoilt, mask),
        (spoilt, 255 * mask.astype(np.uint8)),
        (np.where(mask, np.nan, image),),
        (np.ma.array(spoilt, mask=mask & upper), mask & ~upper),
    ]:
        result = inpaint_fed(*arguments, method=method)
        assert type(result) is np.ndarray
        assert_array_equal(result, expected)


@pytest.mark.parametrize("turn", [np.flipud, np.fliplr, np.transpose])
def test_flips_and_transposes_commute(image, mask, method, turn):
    expected = turn(inpaint_fed(image, mask, method=method))
    result = inpaint_fed(turn(image), turn(mask), method=method)
    assert_allclose(result, expected, atol=TOLERANCE[method])


def test_odd_sides_shift_the_coarse_grids_but_change_little(image, mask, method):
    image, mask = image[:61, :59], mask[:61, :59]
    expected = inpaint_fed(image, mask, method=method)
    result = np.flip(inpaint_fed(np.flip(image), np.flip(mask), method=method))
    assert abs(result - expected)[mask].mean() < 0.003


@pytest.mark.parametrize(("a", "b"), [(1e-200, 0), (-1e200, 3e200), (255, -1e4)])
def test_any_scale_of_values(image, mask, method, a, b):
    result = (inpaint_fed(a * image + b, mask, method=method) - b) / a
    expected = inpaint_fed(image, mask, method=method)
    assert_allclose(result, expected, atol=TOLERANCE[method])


@pytest.mark.parametrize("a", [1e-30, 3e38])
def test_any_scale_of_float32(image, mask, method, a):
    result = inpaint_fed((a * (2 * image - 1)).astype(np.float32), mask, method=method)
    expected = 2 * inpaint_fed(image, mask, method=method) - 1
    assert_allclose(result.astype(float) / a, expected, atol=1e-3)


def test_back_ends_agree_and_threads_change_nothing(method):
    image = data.camera()[:300, :480] / 255
    mask = scattered(image.shape, 0.4)
    one, two, plain = (
        inpaint_fed(image, mask, method=method, backend=backend, workers=workers)
        for backend, workers in (("numba", 1), ("numba", 2), ("numpy", 2))
    )
    assert_array_equal(one, two)
    assert_allclose(one, plain, atol=1e-9)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_equal_channels_are_filled_like_one(image, mask, method, axis):
    grey = inpaint_fed(image, mask, method=method)
    colour = np.stack([image] * 3, axis)
    result = inpaint_fed(colour, mask, method=method, channel_axis=axis)
    assert_allclose(result, np.stack([grey] * 3, axis), atol=TOLERANCE[method])


def test_a_channel_uses_pixels_that_another_lacks(image, mask, method):
    bands = np.stack([np.where(gap, np.nan, image) for gap in (mask, ~mask, False)])
    result = inpaint_fed(bands, method=method, channel_axis=0)
    assert_array_equal(result, [inpaint_fed(band, method=method) for band in bands])


@pytest.mark.parametrize("shape", [(2,), (9, 1), (2, 2), (1, 5, 7), (2, 3, 5)])
def test_one_known_pixel_fills_everything(shape, method):
    image = np.full(shape, np.nan)
    image.flat[1] = 7
    assert_array_equal(inpaint_fed(image, method=method), np.full(shape, 7))


def test_an_axis_of_one_pixel_changes_nothing(image, mask, method):
    spacing = (1, 1e-3, 1)
    result = inpaint_fed(image[:, None], mask[:, None], method=method, spacing=spacing)
    expected = inpaint_fed(image, mask, method=method)
    assert_allclose(result[:, 0], expected, atol=TOLERANCE[method])


@pytest.mark.parametrize(
    "image", [np.eye(3), np.eye(3, dtype="u1"), np.zeros((0, 5), "u1"), [[np.inf]]]
)
def test_nothing_to_fill_gives_a_converted_copy(image):
    for mask in None, np.zeros(np.shape(image), bool):
        result = inpaint_fed(image, mask)
        assert_array_equal(result, util.img_as_float(np.asarray(image)), strict=True)
        assert not np.shares_memory(result, image)


def test_out_may_be_the_image(image, mask):
    own = image.copy()
    assert inpaint_fed(own, mask, out=own) is own
    assert_array_equal(own, inpaint_fed(image, mask))


def test_progress_rises_to_its_total(image, mask, method):
    calls = []
    inpaint_fed(image, mask, method=method, progress=lambda *call: calls.append(call))
    done, totals = zip(*calls, strict=True)
    assert list(done) == sorted(set(done))
    assert set(totals) == {done[-1]}


def test_an_interruption_leaves_out_untouched(image, mask, method):
    def interrupt(done, total):
        if 2 * done > total:
            raise KeyboardInterrupt

    own = image.copy()
    with pytest.raises(KeyboardInterrupt):
        inpaint_fed(own, mask, method=method, out=own, progress=interrupt)
    assert_array_equal(own, image)


GAP = [[1, np.nan], [2, 3]]


@pytest.mark.parametrize(
    ("image", "options", "error", "message"),
    [
        (GAP, {"mask": np.ones((2, 2))}, ValueError, "must have a known pixel"),
        ([[1, np.nan], [2, np.nan]], {"channel_axis": 1}, ValueError, "of channel 1"),
        ([1, np.nan, np.inf], {}, ValueError, "infinite values outside mask"),
        (GAP, {"mask": [True, False]}, ValueError, r"spatial shape \(2, 2\)"),
        (GAP, {"mask": np.full((2, 2), 0.5)}, TypeError, "mask must be boolean"),
        (GAP, {"method": "biharmonic"}, ValueError, "method.*harmonic"),
        (GAP, {"contrast": 0}, ValueError, "contrast"),
        (GAP, {"spacing": (1, 2, 3)}, ValueError, "spacing"),
        (GAP, {"out": np.zeros((2, 2), int)}, TypeError, "out must have a float"),
        (np.zeros((2,) * 4), {}, ValueError, "up to three axes"),
        (da.zeros((4, 4)), {}, TypeError, r"Dask array.*image\.compute\(\)"),
    ],
)
def test_mistakes(image, options, error, message):
    with pytest.raises(error, match=message):
        inpaint_fed(image, **options)


def test_warns_of_colour_without_a_channel_axis():
    with pytest.warns(UserWarning, match="channel_axis=-1"):
        inpaint_fed(np.zeros((5, 5, 3)))

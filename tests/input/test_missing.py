"""Masks, NaN and masked arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfed

from ..filters import FILTERS, FIXED, HELPERS, MAY_DOUBT, conserves

pytestmark = MAY_DOUBT


@pytest.fixture(params=[(30, 34), (11, 12, 13)], ids=["2d", "3d"])
def image(request, rng):
    return rng.random(request.param)


@pytest.fixture
def mask(image, rng):
    mask = rng.random(image.shape) < 0.95
    mask[:4] = mask[..., 6] = False
    return mask


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_values_outside_change_nothing_inside(run, image, mask, dtype):
    image = image.astype(dtype)
    expected = run(image, mask=mask)
    assert abs(expected - image).max() > 0.1
    for outside in (0, -7, 3e38, np.inf, np.nan):
        changed = np.where(mask, image, dtype(outside))
        result = run(changed, mask=mask)
        assert_array_equal(result[mask], expected[mask])
        assert_array_equal(result[~mask], changed[~mask])


@pytest.mark.parametrize("name", HELPERS)
def test_helpers_ignore_values_outside(image, mask, name):
    results = [HELPERS[name](np.where(mask, image, x), mask=mask) for x in (0, 1e9)]
    results.append(HELPERS[name](np.where(mask, image, np.nan)))
    results.append(np.asarray(HELPERS[name](np.ma.array(image, mask=~mask))))
    for result in results[1:]:
        assert_array_equal(np.where(mask, result, 0), np.where(mask, results[0], 0))


def test_the_mean_inside_is_kept(run, image, mask):
    if not conserves(run):
        pytest.skip("level lines shrink")
    assert run(image, mask=mask)[mask].mean() == pytest.approx(
        image[mask].mean(), abs=1e-13
    )


@pytest.mark.parametrize("name", FIXED)
def test_a_constant_stays_constant_up_to_the_border(backend, image, mask, name):
    image[mask] = 0.7
    assert_array_equal(FIXED[name](image, mask=mask, backend=backend), image)


@pytest.mark.parametrize("name", FIXED)
def test_nothing_crosses_a_gap(backend, image, name):
    image[:5], image[5], image[6:] = 0.25, np.nan, 0.26
    assert_array_equal(FIXED[name](image, backend=backend), image)


@pytest.mark.parametrize("name", FIXED)
def test_a_line_one_pixel_wide_is_smoothed(backend, name):
    image = np.full((5, 40), np.nan)
    image[2] = 0.01 * np.random.default_rng(1).random(40)
    result = FIXED[name](image, backend=backend)
    assert result[2].std() < image[2].std()
    if conserves(FIXED[name]):
        assert result[2].mean() == pytest.approx(image[2].mean())


def test_a_rectangular_mask_is_a_crop(backend, photo):
    mask = np.zeros(photo.shape, bool)
    mask[10:50, 20:70] = True
    options = {"gradient_sigma": 0, "backend": backend}
    result = skfed.fed_isotropic(photo, mask=mask, **options)[10:50, 20:70]
    assert_allclose(
        result, skfed.fed_isotropic(photo[10:50, 20:70], **options), atol=1e-12
    )


@pytest.mark.parametrize("mode", ["reflect", "wrap", "nearest", "constant"])
def test_one_nan_stays_one_nan(run, rng, mode):
    image = rng.random((20, 20))
    image[0, 3] = np.nan
    assert_array_equal(np.isnan(run(image, mode=mode)), np.isnan(image))


def test_nan_in_one_channel_makes_the_pixel_missing(run, rng):
    image = rng.random((20, 20, 3))
    mask = np.ones((20, 20), bool)
    mask[4, 5] = False
    expected = run(image, mask=mask, channel_axis=-1)
    image[4, 5, 1] = expected[4, 5, 1] = np.nan
    assert_array_equal(run(image, channel_axis=-1), expected)


def test_all_or_nothing(run, image):
    assert_array_equal(run(image, mask=np.zeros(image.shape, bool)), image)
    assert_array_equal(run(image, mask=np.ones(image.shape, bool)), run(image))
    assert np.isnan(run(image * np.nan)).all()


def test_missing_integers_come_back_converted(run, rng):
    image = rng.integers(256, size=(9, 9), dtype=np.uint8)
    mask = 255 * np.tri(9, dtype=np.uint8)
    assert_allclose(
        run(image, mask=mask)[mask == 0], image[mask == 0] / 255, rtol=1e-15
    )


def test_masked_arrays(run, rng):
    values = rng.random((16, 18, 2))
    image = np.ma.array(values, mask=rng.random(values.shape) < 0.03, fill_value=-9)
    mask = rng.random((16, 18)) < 0.95
    result = run(image, mask=mask, channel_axis=2)
    assert_array_equal(
        result.data, run(values, mask=mask & ~image.mask.any(2), channel_axis=2)
    )
    assert_array_equal(result.mask, image.mask)
    assert not np.shares_memory(result.mask, image.mask)
    assert result.fill_value == -9

    out = np.ma.zeros(values.shape)
    assert run(image, mask=mask, channel_axis=2, out=out) is out
    assert_array_equal(out.data, result.data)
    assert_array_equal(out.mask, image.mask)


@pytest.mark.parametrize("name", FILTERS)
def test_a_masked_array_with_nothing_masked(photo, name):
    result = FILTERS[name](np.ma.array(photo))
    assert isinstance(result, np.ma.MaskedArray)
    assert_array_equal(result.data, FILTERS[name](photo))

"""A map of the noise, grain, and Rician noise."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skfed import NoiseModel, denoise_fed, estimate_noise, find_hot_pixels

from .kinds import KINDS, crop, psnr

RAMP = np.linspace(0.01, 0.15, 96) * np.ones((96, 1))
NOISES = [None, 0.06, (0.06,), np.full((96, 96), 0.06), NoiseModel([[0]], [[0.06]])]


@pytest.mark.parametrize("axis", [None, -1])
def test_a_map_beats_any_even_noise(rng, axis):
    clean = crop("coffee", axis is None, 96)
    noisy = rng.normal(clean, RAMP[..., np.newaxis] if axis else RAMP)
    even = (
        denoise_fed(noisy, [std] * (3 if axis else 1), channel_axis=axis)
        for std in (0.06, 0.09, 0.12, 0.15)
    )
    result = denoise_fed(noisy, RAMP, channel_axis=axis)
    assert psnr(clean, result) > max(psnr(clean, u) for u in even) + 0.5


@pytest.mark.parametrize("stds", [(0.05,), (0.05,) * 3, (0.01, 0.03, 0.15)])
@pytest.mark.parametrize("axis", [0, -1])
def test_an_even_map_is_a_sequence(rng, stds, axis):
    noisy = rng.normal(crop("coffee", False, 64)[..., : len(stds)], stds)
    noisy[20, 20] = 9
    full = np.moveaxis(np.broadcast_to(stds, noisy.shape), -1, axis)
    noisy = np.moveaxis(noisy, -1, axis)
    for hot in (None, True):
        options = {"channel_axis": axis, "hot_pixels": hot}
        expected = denoise_fed(noisy, stds, **options)
        assert_allclose(denoise_fed(noisy, full, **options), expected, atol=1e-9)
        assert (expected.max() > 8) == (hot is None)


def test_a_list_as_long_as_the_channels_is_no_map(rng):
    signal = rng.normal(size=(3, 3))
    stds = np.array([0.5, 1, 2])
    expected = denoise_fed(signal, np.tile(stds, (3, 1)), channel_axis=1)
    with pytest.warns(UserWarning, match="two ways"):
        assert_allclose(denoise_fed(signal, stds, channel_axis=1), expected)


def test_a_signal_takes_a_map(rng):
    stds = np.repeat([0, 0.2], 500)
    noisy = rng.normal(np.sin(np.arange(1000) / 80), stds)
    change = denoise_fed(noisy, stds) - noisy
    assert np.abs(change[:400]).max() < 1e-6
    assert change[600:].std() == pytest.approx(0.2, rel=0.1)


def test_a_map_tells_which_pixels_are_hot(rng):
    image = rng.normal(0, 0.01, RAMP.shape)
    image[40, [5, 90]] = 0.4
    for given in (image, da.from_array(image, 32)):
        assert np.argwhere(np.asarray(find_hot_pixels(given, RAMP))).tolist() == [
            [40, 5]
        ]


@pytest.mark.parametrize("lazy", ["image", "map", "both", "chunks"])
def test_a_map_gives_the_same_in_chunks(rng, lazy):
    stds = RAMP[..., np.newaxis] * [1, 2, 0.5]
    noisy = rng.normal(crop("coffee", False, 96), stds)
    noisy[5:9, 40:44] = stds[5:9, 40:44] = np.nan
    image = da.from_array(noisy, (40, 50, 2)) if lazy in ("image", "both") else noisy
    given = da.from_array(stds, 30) if lazy in ("map", "both") else stds
    options = {"channel_axis": -1, "grain": 0.2, "hot_pixels": True}
    result = denoise_fed(
        image, given, chunks=48 if lazy == "chunks" else None, **options
    )
    assert_allclose(result, denoise_fed(noisy, stds, **options), atol=1e-9)


@pytest.mark.parametrize("shared", [False, True])
def test_a_map_has_all_batch_axes_or_none(rng, shared):
    stds = np.stack([RAMP, RAMP if shared else RAMP.T], axis=1)
    noisy = rng.normal(crop("camera", side=96)[:, np.newaxis], stds)
    result = denoise_fed(noisy, RAMP if shared else stds, batch_axis=1)
    for k in range(2):
        assert_allclose(result[:, k], denoise_fed(noisy[:, k], stds[:, k]), atol=1e-9)


@pytest.mark.parametrize("noise", NOISES)
def test_grain_is_a_share_of_what_was_removed(rng, noise):
    noisy = KINDS["white"](rng, crop("camera", side=96))
    smooth, grainy = (denoise_fed(noisy, noise, grain=share) for share in (0, 0.2))
    assert_allclose(grainy, smooth + 0.2 * (noisy - smooth), atol=1e-9)


def test_grain_brings_back_no_hot_pixel(rng):
    noisy = rng.normal(0, 1, (48, 48))
    noisy[9, 9] = 99
    result = denoise_fed(noisy, grain=1)
    assert abs(result[9, 9]) < 2
    assert np.count_nonzero(np.abs(result - noisy) > 1e-9) == 1


def magnitude(rng, clean, std):
    return np.hypot(rng.normal(clean, std), rng.normal(0, std, clean.shape))


@pytest.mark.parametrize("noise", NOISES)
def test_rician_bias_is_removed(rng, noise):
    true = np.array([0, 0.09, 0.5])
    noisy = magnitude(rng, np.repeat(true, 32) * np.ones((96, 1)), 0.06)
    plain, result = (
        denoise_fed(noisy, noise, rician=rician).reshape(96, 3, 32)[..., 8:-8]
        for rician in (False, True)
    )
    biased = stats.rice.mean(true / 0.06, scale=0.06)
    assert_allclose(plain.mean(axis=(0, 2)), biased, atol=0.004)
    assert_allclose(result.mean(axis=(0, 2))[1:], true[1:], atol=0.006)
    assert 0 == result.min() <= result[:, 0].mean() < biased[0] / 4


def test_rician_noise_is_that_of_the_parts(rng):
    noisy = magnitude(rng, np.pad(crop("camera", side=64), 64), 0.05)
    model = estimate_noise(noisy, rician=True)
    assert_allclose(model.std([0, 0.5]), 0.05, 0.06)
    options = {"rician": True, "grain": 0.2}
    result = denoise_fed(noisy, **options)
    assert_array_equal(result, denoise_fed(noisy, model, **options))
    assert result.min() == 0


def test_uneven_rician_noise(rng):
    stds = np.linspace(0.02, 0.1, 192) * np.ones((192, 1))
    noisy = magnitude(rng, np.repeat([[0], [0.6]], 96, axis=0) + 0 * stds, stds)
    assert denoise_fed(noisy, rician=True)[:80].mean() < noisy[:80].mean() / 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": RAMP[:50]}, r"noise must have the shape \(96, 96\), got \(50, 96\)"),
        ({"noise": -RAMP}, "noise must be finite and not negative, got -0.01"),
        ({"noise": RAMP * np.inf}, "noise must be finite"),
        ({"noise": RAMP * np.nan}, "noise may be NaN only where"),
        ({"grain": 1.5}, "grain must"),
        ({"grain": -0.1}, "grain must"),
        ({"rician": "yes"}, "rician must"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        denoise_fed(RAMP, **options)

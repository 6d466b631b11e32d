"""Where the noise ends, at a border or beside a blank area, it is still removed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfed import NoiseModel, denoise_fed

STDS = np.linspace(0.02, 0.1, 96) * np.ones((96, 1))
UNEVEN = NoiseModel([[0]], [[0.03]], uneven=True)


def noisy(seed, stds=STDS):
    return np.random.default_rng(seed).normal(0.5, stds).astype(np.float32)


def noise_at_the_border(result):
    border = np.pad(np.zeros((90, 90), bool), 3, constant_values=True)
    return np.sqrt(np.mean((result[border] - 0.5) ** 2))


def extended(image, how, noise, backend=None):
    """Denoise with a mode, or after `numpy.pad` has done that mode's work."""
    if how in ("nearest", "constant"):
        return denoise_fed(image, noise, mode=how, cval=0.5, backend=backend)
    padded = np.pad(image, 20, how)
    return denoise_fed(padded, noise, backend=backend)[20:-20, 20:-20]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("how", ["nearest", "constant", "edge"])
@pytest.mark.parametrize("noise", [None, UNEVEN])
def test_the_back_ends_agree_at_the_border(seed, how, noise):
    results = (extended(noisy(seed), how, noise, name) for name in ("numpy", "numba"))
    assert_allclose(*results, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("how", ["nearest", "constant", "edge"])
def test_the_border_is_as_clean_as_with_the_true_noise(seed, how):
    told = denoise_fed(noisy(seed), STDS, mode="nearest")
    found = extended(noisy(seed), how, UNEVEN)
    assert noise_at_the_border(found) < 1.25 * noise_at_the_border(told)


@pytest.mark.parametrize("seed", range(3))
def test_noise_around_single_zeros_in_a_map_is_removed(backend, rng, seed):
    stds = np.where(rng.random((96, 96)) < 0.02, 0, 0.05)
    assert denoise_fed(noisy(seed, stds), stds, backend=backend).std() < 0.01


@pytest.mark.parametrize("noise", [None, 0.05, STDS, UNEVEN])
@pytest.mark.parametrize("strength", [1e20, 1e300])
def test_a_huge_strength_is_a_plain_blur(backend, noise, strength):
    expected = denoise_fed(noisy(0), noise, strength=1e6)
    result = denoise_fed(noisy(0), noise, strength=strength, backend=backend)
    assert_allclose(result, expected, atol=1e-5)

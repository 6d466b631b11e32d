"""What lies far away must not decide how a place is denoised."""

import numpy as np
import pytest
from skimage import data

from skfed import denoise_fed, estimate_noise

from .kinds import psnr

CLEAN = data.camera()[60:252, 160:352] / 255


@pytest.mark.parametrize("fill", [1e14, 1e20, -3.4e38])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_fill_value_hides_no_noise(rng, fill, dtype):
    noisy = rng.normal(CLEAN, 0.03).astype(dtype)
    expected = psnr(CLEAN[40:], denoise_fed(noisy)[40:])
    noisy[:2, :2] = fill
    assert estimate_noise(noisy).std(0.5) == pytest.approx(0.03, rel=0.1)
    assert psnr(CLEAN[40:], denoise_fed(noisy)[40:]) > expected - 0.2


def test_a_calm_frame_among_noisy_ones_keeps_its_detail(rng):
    noisy = rng.normal(CLEAN, np.array([0.003, *[0.05] * 7])[:, None, None])
    result = denoise_fed(noisy, axes=(1, 2))
    assert psnr(CLEAN, result[0]) > psnr(CLEAN, noisy[0]) - 3


def test_signed_values_are_no_magnitudes(rng):
    with pytest.warns(UserWarning, match="rician=True is for magnitudes"):
        denoise_fed(rng.normal(CLEAN - 0.5, 0.03), rician=True)

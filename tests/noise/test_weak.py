"""A pixel that a map calls far noisier than its neighbours counts less than they do."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

from skfed import denoise_fed

from .kinds import crop, grain, psnr

COLUMNS = np.arange(128) * np.ones((128, 1))
BAD = {
    "columns": lambda rng: COLUMNS % 11 == 0,
    "pairs of columns": lambda rng: COLUMNS % 17 < 2,
    "three columns": lambda rng: COLUMNS % 31 >= 28,
    "scattered": lambda rng: rng.random(COLUMNS.shape) < 0.05,
}


@pytest.mark.parametrize("bad", BAD)
@pytest.mark.parametrize("std", [0.1, 0.5, 1e6])
def test_beats_a_weighted_gaussian(rng, bad, std):
    clean, stds = crop("coffee", side=128), np.where(BAD[bad](rng), std, 0.02)
    noisy, weights = rng.normal(clean, stds), stds**-2
    rivals = (
        gaussian_filter(noisy * weights, sigma) / gaussian_filter(weights, sigma)
        for sigma in (0.5, 0.7, 1)
    )
    best = max(psnr(clean, rival) for rival in rivals)
    assert psnr(clean, denoise_fed(noisy, stds)) > best


@pytest.mark.parametrize("shape", [(3000,), (24, 24, 24)])
def test_in_signals_and_volumes(rng, shape):
    clean, stds = grain(rng, shape, 6), np.where(rng.random(shape) < 0.05, 10, 0.05)
    assert np.std(denoise_fed(rng.normal(clean, stds), stds) - clean) < 0.08


@pytest.mark.parametrize("shape", ["stars", "line", "edge"])
def test_the_map_of_photon_noise_wears_nothing_down(rng, shape):
    clean = np.full((96, 96), 4.0)
    where = {"stars": np.s_[8::16, 8::16], "line": np.s_[40], "edge": np.s_[40:]}[shape]
    clean[where] = 100
    result = denoise_fed(rng.poisson(clean).astype(float), np.sqrt(clean))
    assert result[clean > 4].mean() == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("mode", ["reflect", "wrap", "constant"])
def test_chunks_and_units_do_not_matter(rng, mode, shared):
    clean = crop("coffee", False, 64)
    bad = rng.random((64, 64, 1 if shared else 3)) < 0.1
    stds = np.where(bad, 0.5, 0.02)
    noisy = rng.normal(clean, stds)
    noisy[30:34, 30:34] = np.nan
    given, options = stds.copy(), {"channel_axis": -1, "mode": mode}
    expected = denoise_fed(noisy, stds, **options)
    assert_array_equal(stds, given)
    lazy = denoise_fed(da.from_array(noisy, (32, 32, 3)), stds, **options)
    assert_allclose(lazy, expected, atol=1e-9)
    scaled = denoise_fed(1e5 * noisy, 1e5 * stds, **options)
    assert_allclose(scaled / 1e5, expected, atol=1e-8)

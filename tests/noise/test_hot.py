import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skfed import NoiseModel, denoise_fed, find_hot_pixels

from .kinds import crop


@pytest.mark.parametrize("shape", [(4000,), (64, 64), (20, 20, 20)])
def test_finds_hot_and_dead_pixels_also_in_corners(rng, shape):
    image, faulty = rng.normal(100, 1, shape), np.zeros(shape, bool)
    faulty.flat[[0, 777, 1500, 2345, -1]] = True
    image[faulty] += [40, -40, 15, 1e6, 30]
    assert_array_equal(find_hot_pixels(image), faulty)
    assert_allclose(denoise_fed(image), 100, atol=2.5)


def test_two_neighbours_are_too_few_to_tell(rng):
    image = rng.normal(100, 1, (64, 64))
    image[29:32, 29:32] = np.nan
    image[30, 29:32] = 100, 200, 100
    assert not find_hot_pixels(image).any()
    image[29, 30] = 100
    assert np.argwhere(find_hot_pixels(image)).tolist() == [[30, 30]]


def test_finds_pairs(rng):
    image = rng.normal(0, 1, (64, 64))
    image[20, 30:32] = 40
    assert np.argwhere(find_hot_pixels(image)).tolist() == [[20, 30], [20, 31]]


def test_finds_those_clear_of_edges_in_a_photograph(rng):
    clean = crop("camera")
    faulty = rng.random(clean.shape) < 0.005
    found = find_hot_pixels(np.where(faulty, 1.5, rng.normal(clean, 0.02)))
    calm = ndimage.morphological_gradient(clean, 5) < 0.1
    assert found[faulty & calm].mean() > 0.98
    assert found[~faulty].mean() < 2e-4


@pytest.mark.parametrize("name", ["grass", "gravel", "page"])
def test_leaves_the_glints_of_a_texture(rng, name):
    assert find_hot_pixels(rng.normal(crop(name), 0.008), 0.008).mean() < 2e-4


@pytest.mark.parametrize("mean", [0.05, 1])
def test_a_lone_photon_is_not_hot(rng, mean):
    counts = rng.poisson(mean, (128, 128)).astype(float)
    assert find_hot_pixels(counts).mean() < 5e-4
    assert not find_hot_pixels(counts, NoiseModel.from_camera(1)).any()


@pytest.mark.parametrize(
    ("shape", "height", "photons"),
    [
        *itertools.product([(2048,), (128, 128), (48, 48, 48)], [15, 300], [0, 1]),
        *itertools.product([(128, 128), (48, 48, 48)], [10], [0]),
    ],
)
def test_stars_and_beads_keep_their_peaks(rng, shape, height, photons):
    centres = (slice(8, None, 16 if len(shape) > 1 else 128),) * len(shape)
    clean = np.zeros(shape)
    clean[centres] = 1
    clean = ndimage.gaussian_filter(clean, 1)
    clean *= height / clean.max()
    noisy = rng.poisson(25 + 5 * clean) / 5 - 5 if photons else rng.normal(clean)
    assert denoise_fed(noisy)[centres].mean() > 0.9 * height


def test_only_models_replace_them_by_default(rng):
    image = rng.normal(0, 1, (48, 48))
    image[9, 9] = 99
    assert denoise_fed(image, 1)[9, 9] > 90
    assert denoise_fed(image, hot_pixels=False)[9, 9] > 90
    assert abs(denoise_fed(image, 1, hot_pixels=True)[9, 9]) < 1


@pytest.mark.parametrize("mode", ["reflect", "mirror", "wrap", "nearest", "constant"])
def test_one_on_the_border_leaves_no_trace(rng, mode):
    image = rng.normal(0, 1, (48, 48))
    image[0, 9] = 99
    assert np.abs(denoise_fed(image, mode=mode)).max() < 3

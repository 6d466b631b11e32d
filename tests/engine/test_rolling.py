"""Columns that roll through a volume, against the matrix and against tiles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfed import fed_isotropic
from skfed._engine import rolling

from .. import reference


@pytest.fixture(autouse=True)
def always_roll(monkeypatch):
    """Roll volumes of any size, and fail a test in which nothing rolled."""
    calls, evolve = [], rolling.evolve
    monkeypatch.setattr(rolling, "_NARROWEST", 0)
    monkeypatch.setattr(rolling, "evolve", lambda *a: calls.append(1) or evolve(*a))
    yield
    assert calls


def both(image, **options):
    return (fed_isotropic(image, backend=b, **options) for b in ("numba", "numpy"))


@pytest.mark.parametrize("blur", [0, 0.3, 1, 2])
@pytest.mark.parametrize("time", [0.1, 1.1, 12])
def test_equals_the_sparse_matrix(rng, retile, blur, time):
    image, spacing = rng.random((2, 19, 10, 11)), (1, 2.5, 1.2)
    g = reference.CONDUCTIVITIES["perona-malik"]
    expected = reference.isotropic(image, time, 2, 0.05, g, blur, spacing)
    retile(7)
    options = {"gradient_sigma": blur, "spacing": spacing, "channel_axis": 0}
    result = fed_isotropic(image, time=time, cycles=2, contrast=0.05, **options)
    assert_allclose(result, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("mode", reference.PAD_MODES)
@pytest.mark.parametrize("shape", [(2, 3, 2), (12, 9, 37)])
def test_borders_and_missing_pixels(rng, retile, mode, shape):
    image = rng.random((*shape, 2))
    mask = rng.random(shape) < 0.8
    image[~mask, 0] = rng.choice([np.nan, np.inf, 1e300], (~mask).sum())
    retile(16)
    options = {"mask": mask, "mode": mode, "channel_axis": -1, "cycles": 3}
    result, expected = both(image, sigma=2, **options)
    assert_allclose(result, expected, rtol=0, atol=1e-12)
    assert_array_equal(result[~mask], image[~mask])


def test_frames_of_a_movie_stay_apart(rng):
    result, expected = both(rng.random((6, 3, 7, 8)), sigma=(2, 0, 2, 2))
    assert_allclose(result, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "variant",
    [
        np.asarray,
        np.asfortranarray,
        lambda u: u[::-1, :, ::2],
        lambda u: np.broadcast_to(u, u.shape),
        lambda u: u.astype(">f8"),
        lambda u: (255 * u).astype(np.uint8),
        lambda u: u > 0.5,
        lambda u: u.astype(np.float16),
        lambda u: (1e25 * u).astype(np.float32),
        lambda u: (1e-25 * u).astype(np.float32),
    ],
)
def test_any_array_is_read_and_left_alone(rng, variant):
    image = variant(rng.random((8, 9, 10)))
    before = image.copy()
    result, expected = both(image)
    assert result.dtype == expected.dtype
    assert_allclose(result, expected, rtol=100 * np.finfo(result.dtype).eps, atol=1e-33)
    assert_array_equal(image, before)


def test_any_number_of_workers_gives_the_same_bits(rng):
    image = rng.random((600, 13, 45), np.float32)
    one, *more = (fed_isotropic(image, cycles=3, workers=n) for n in (1, 2, 3, 7, 64))
    for result in more:
        assert_array_equal(result, one)

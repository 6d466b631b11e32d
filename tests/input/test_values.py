"""Constant, mostly black, huge and tiny values, and odd spacings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfed

from ..filters import FILTERS, FIXED


@pytest.fixture
def noisy(photo, rng):
    return photo[:50, :60] + rng.normal(0, 0.03, (50, 60))


@pytest.fixture
def mostly_black(rng):
    image = np.zeros((180, 180))
    image[50:90, 70:110] = rng.normal(0.5, 0.05, (40, 40))
    return image


@pytest.mark.parametrize("value", [0, 0.3, -1e25, 1e-25, 3e38])
def test_constant(run, value):
    image = np.full((9, 11), value, np.float32)
    assert_array_equal(run(image), image)


@pytest.mark.parametrize("name", FILTERS)
def test_the_noisy_part_of_a_black_image_is_smoothed(backend, mostly_black, name):
    patch = np.s_[56:84, 76:104]
    result = FILTERS[name](mostly_black, backend=backend)
    assert result[patch].std() < 0.6 * mostly_black[patch].std()


@pytest.mark.parametrize(
    ("a", "b"),
    [(1e-25, 0), (1e25, 0), (1e-25, 3e-25), (4000, -1000), (-2, 1), (2e38, 0)],
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_commutes_with_affine_maps(run, noisy, mostly_black, a, b, dtype):
    for image in (noisy, mostly_black):
        result = run((a * image + b).astype(dtype)).astype(float)
        tolerance = 2e-4 if dtype == np.float32 else 1e-9
        assert_allclose((result - b) / a, run(image), rtol=0, atol=tolerance)


@pytest.mark.parametrize("a", [1e-300, 1e300])
def test_the_ends_of_float64(run, noisy, a):
    assert_allclose(run(a * noisy) / a, run(noisy), atol=1e-9)


def test_an_outlier_spoils_only_its_surroundings(backend, photo):
    image = photo.astype(np.float32)
    expected = skfed.fed_homogeneous(image, backend=backend)
    image[0, 0] = 9.97e36
    result = skfed.fed_homogeneous(image, backend=backend)
    assert_allclose(result[20:], expected[20:], atol=1e-6)


@pytest.mark.parametrize("unit", [1e-7, 1e7])
def test_the_unit_of_length_does_not_matter(run, noisy, unit):
    image = noisy.astype(np.float32)
    result = run(image, spacing=(2 * unit, unit))
    assert_allclose(result, run(image, spacing=(2, 1)), atol=1e-5)


def test_lengths_and_contrast_are_in_the_unit_of_spacing(backend, noisy):
    def run(h):
        lengths = {"sigma": 4 * h, "gradient_sigma": 0.7 * h, "tensor_sigma": 2 * h}
        return skfed.fed_anisotropic(
            noisy, contrast=0.02 / h, spacing=h, backend=backend, **lengths
        )

    assert_allclose(run(1e-7), run(1), atol=1e-10)


@pytest.mark.parametrize("name", ["isotropic", "edges"])
def test_uneven_spacing_spreads_evenly_in_space(backend, name):
    spacing = (4, 0.5, 0.5)
    impulse = np.zeros((15, 61, 61))
    impulse[7, 30, 30] = 1
    result = FILTERS[name](impulse, 3, contrast=1e9, spacing=spacing, backend=backend)
    for index, h in zip(np.indices(impulse.shape), spacing, strict=True):
        variance = (result * (h * (index - index.mean())) ** 2).sum()
        assert variance == pytest.approx(9, rel=1e-4)


@pytest.mark.parametrize("name", FIXED)
def test_black_areas_do_not_decay_to_subnormal_numbers(backend, mostly_black, name):
    image = np.pad(mostly_black, 60).astype(np.float32)
    options = {} if name == "denoise" else {"sigma": 5, "cycles": 50}
    result = abs(FIXED[name](image, backend=backend, **options))
    assert result[result > 0].min() > 1e-25
    assert result[0, 0] == 0

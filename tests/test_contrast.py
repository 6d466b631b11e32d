import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

from skfed import conductivity_map, estimate_contrast, fed_isotropic

from . import reference


@pytest.mark.parametrize("quantile", [0, 0.3, 0.9, 1])
@pytest.mark.parametrize("masked", [False, True])
def test_is_a_quantile_of_the_gradient(rng, quantile, masked):
    image = rng.random((3, 20, 25))
    mask = rng.random((20, 25)) < (0.8 if masked else 2)
    magnitude = reference.gradient_magnitude(image, 0.7, (0.5, 2), mask)[mask]
    result = estimate_contrast(
        image,
        quantile=quantile,
        gradient_sigma=0.7,
        spacing=(0.5, 2),
        channel_axis=0,
        mask=mask,
    )
    assert result == pytest.approx(np.quantile(magnitude[magnitude > 1e-12], quantile))


def test_a_large_image_is_sampled_well_and_symmetrically():
    image = data.retina()[..., 1] / 255
    magnitude = reference.gradient_magnitude(image[None], 1, (1, 1))
    result = estimate_contrast(image)
    assert result == pytest.approx(
        np.quantile(magnitude[magnitude > 1e-7], 0.3), rel=0.03
    )
    assert estimate_contrast(image[::-1].T) == pytest.approx(result, rel=1e-9)


def test_a_small_object_in_a_large_black_image_is_seen_whole(rng):
    small = np.pad(rng.random((12, 12)), 20)
    assert estimate_contrast(np.pad(small, (3, 1500))) == estimate_contrast(small)


@pytest.mark.parametrize("value", [0, 0.1, np.nan])
def test_a_flat_image_has_a_positive_contrast(rng, value):
    mask = rng.random((30, 30)) < 0.7
    assert estimate_contrast(np.full((30, 30), value), mask=mask) == 1


@pytest.mark.parametrize("quantile", [-0.1, 30, np.nan])
def test_bad_quantile(photo, quantile):
    with pytest.raises(ValueError, match="quantile must"):
        estimate_contrast(photo, quantile=quantile)


@pytest.mark.parametrize("name", reference.CONDUCTIVITIES)
@pytest.mark.parametrize("shape", [(30,), (20, 25), (7, 1, 9)])
def test_conductivity_map(rng, retile, name, shape):
    retile(8)
    image = rng.random((2, *shape))
    mask = rng.random(shape) < 0.9
    spacing = (1.5,) * len(shape)
    magnitude = reference.gradient_magnitude(image, 1.5, spacing, mask)
    result = conductivity_map(
        image, contrast=0.03, conductivity=name, channel_axis=0, spacing=1.5, mask=mask
    )
    assert_allclose(
        result, reference.CONDUCTIVITIES[name](magnitude / 0.03) * mask, atol=1e-12
    )


def test_the_map_is_what_the_first_cycle_uses(photo):
    field = conductivity_map(photo)
    result = fed_isotropic(photo, cycles=1, conductivity=field)
    assert_allclose(result, fed_isotropic(photo, cycles=1), atol=1e-13)
    assert_array_equal(conductivity_map(photo, conductivity=field), field)

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfed

from . import reference


@pytest.mark.parametrize("function", [skfed.fed_isotropic, skfed.fed_anisotropic])
def test_each_level_evolves_from_the_last_with_one_contrast(photo, function):
    image = np.uint8(photo * 255)
    options = {"spacing": (2, 0.5), "gradient_sigma": 0.8}
    contrast = skfed.estimate_contrast(image, **options)
    levels = skfed.fed_scale_space(image, [0, 1, 3, 3], function=function, **options)
    assert_allclose(levels[0], image / 255)
    for before, level, time in zip(levels[:-1], levels[1:], [0.5, 4, 0], strict=True):
        assert_allclose(
            level, function(before, time=time, contrast=contrast, **options)
        )


def test_homogeneous_levels_solve_the_heat_equation(photo):
    sigmas = np.array([1, 2, 5])
    levels = skfed.fed_scale_space(
        photo, sigmas, function=skfed.fed_homogeneous, cycles=100
    )
    exact = [reference.exact_heat(photo, sigma**2 / 2, (1, 1)) for sigma in sigmas]
    assert_allclose(levels, exact, atol=2e-3)


def test_out_and_masked_arrays(photo):
    image = np.ma.masked_greater(photo, 0.7)
    levels = skfed.fed_scale_space(image, [1, 2])
    assert_array_equal(levels.mask, [image.mask] * 2)
    out = np.empty((2, *photo.shape))
    assert skfed.fed_scale_space(image, [1, 2], out=out) is out
    assert_array_equal(out, levels.data)


@pytest.mark.parametrize(
    ("sigmas", "options", "error", "message"),
    [
        ([2, 1], {}, ValueError, "ascending"),
        ([-1], {}, ValueError, "sigmas must be 0 or greater"),
        (3, {}, TypeError, "sequence"),
        ([1], {"time": 2}, TypeError, "time cannot be given"),
        ([1], {"function": "isotropic"}, TypeError, "function must be"),
        ([1], {"function": skfed.denoise_fed}, TypeError, "time"),
        ([1], {"colour": True}, TypeError, "colour"),
        ([1], {"out": np.empty(3)}, ValueError, "out must have the shape"),
    ],
)
def test_mistakes(photo, sigmas, options, error, message):
    with pytest.raises(error, match=message):
        skfed.fed_scale_space(photo, sigmas, **options)

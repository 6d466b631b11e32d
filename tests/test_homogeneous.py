import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data, filters

from skfed import fed_homogeneous, steps

from . import reference


def test_four_samples(backend):
    result = fed_homogeneous([1.0, 4, 2, 6], time=1 / 3, cycles=1, backend=backend)
    assert_allclose(result, [2, 7 / 3, 4, 14 / 3])


@pytest.mark.parametrize("n", [1, 2, 7, 50, 700])
@pytest.mark.parametrize("mode", reference.PAD_MODES)
def test_a_cycle_is_a_box_filter(backend, rng, mode, n):
    signal = rng.random(97)
    options = {"mode": mode, "cval": 0.3}
    result = fed_homogeneous(
        signal, time=steps.cycle_time(n), cycles=1, backend=backend, **options
    )
    expected = ndimage.uniform_filter1d(signal, 2 * n + 1, **options)
    assert_allclose(result, expected, atol=1e-10)


@pytest.mark.parametrize("spacing", [(1, 1), (2, 0.7)])
@pytest.mark.parametrize("time", [0.5, 8, 50])
def test_converges_to_the_exact_solution(backend, photo, time, spacing):
    exact = reference.exact_heat(photo, time, spacing)
    errors = [
        abs(
            fed_homogeneous(
                photo, time=time, cycles=c, spacing=spacing, backend=backend
            )
            - exact
        ).max()
        for c in (3, 10, 30, 300)
    ]
    assert errors == sorted(errors, reverse=True)
    assert errors[1] < 0.012
    assert errors[-1] < 5e-4


@pytest.mark.parametrize(("sigma", "limit"), [(1, 0.05), (2, 0.015), (4, 0.015)])
def test_is_close_to_the_sampled_gaussian(sigma, limit):
    camera = data.camera()
    expected = filters.gaussian(camera, sigma, mode="reflect")
    assert abs(fed_homogeneous(camera, sigma) - expected).max() < limit


def test_a_thousand_steps_in_float32(backend, photo):
    options = {"time": steps.cycle_time(1000, 0.25), "cycles": 1, "backend": backend}
    single = fed_homogeneous(photo.astype(np.float32), **options)
    assert single.dtype == np.float32
    assert_allclose(single, fed_homogeneous(photo, **options), rtol=0, atol=1e-5)


def test_sigma_per_axis_gives_those_variances(backend):
    impulse = np.zeros((61, 101))
    impulse[30, 50] = 1
    result = fed_homogeneous(impulse, (3, 5), spacing=(2, 1), backend=backend)
    assert result.sum(1) @ (2 * np.arange(-30, 31)) ** 2 == pytest.approx(9)
    assert result.sum(0) @ np.arange(-50, 51) ** 2 == pytest.approx(25)


def test_default_sigma_is_one_pixel(photo):
    spacing = (0.5, 0.25)
    expected = fed_homogeneous(photo, 0.25, spacing=spacing)
    assert_array_equal(fed_homogeneous(photo, spacing=spacing), expected)

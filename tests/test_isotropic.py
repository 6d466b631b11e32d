import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfed import estimate_contrast, fed_homogeneous, fed_isotropic, steps

from . import reference

GRIDS = [
    ((40,), (0.7,)),
    ((23, 37), (1.3, 0.8)),
    ((9, 12, 14), (2, 0.9, 1.1)),
    ((5, 6, 4, 7), (1, 1.5, 2, 1.2)),
    ((3, 4, 3, 4, 3), (1, 1.5, 2, 1.2, 1)),
    ((1, 15, 1, 9), (1, 1.5, 2, 1.2)),
]


def compare(channels, spacing, backend, name="perona-malik", blur=0.9, mask=None):
    g = reference.CONDUCTIVITIES[name]
    expected = reference.isotropic(channels, 6, 3, 0.06, g, blur, spacing, mask)
    result = fed_isotropic(
        channels,
        time=6,
        cycles=3,
        contrast=0.06,
        conductivity=name,
        gradient_sigma=blur,
        spacing=spacing,
        channel_axis=0,
        mask=mask,
        backend=backend,
    )
    assert abs(expected - channels).max() > 0.1
    assert_allclose(result, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("shape", "spacing"), GRIDS)
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("masked", [False, True])
def test_equals_the_sparse_matrix(backend, rng, shape, spacing, channels, masked):
    mask = rng.random(shape) < 0.8 if masked else None
    compare(rng.random((channels, *shape)), spacing, backend, mask=mask)


@pytest.mark.parametrize("name", reference.CONDUCTIVITIES)
@pytest.mark.parametrize("blur", [0, 0.4, 2.6, 30])
def test_conductivities_and_smoothing(backend, rng, name, blur):
    compare(rng.random((1, 21, 18)), (1, 1.4), backend, name, blur)


@pytest.mark.parametrize("name", reference.CONDUCTIVITIES)
def test_a_function_acts_like_its_name(backend, photo, name):
    function = reference.CONDUCTIVITIES[name]
    result = fed_isotropic(photo, conductivity=function, backend=backend)
    expected = fed_isotropic(photo, conductivity=name, backend=backend)
    assert_allclose(result, expected, atol=1e-9)


@pytest.mark.parametrize(("shape", "spacing"), GRIDS)
def test_fixed_conductivity(backend, rng, shape, spacing):
    image, field = rng.random((2, *shape))
    matrix = reference.scalar_matrix(field, spacing)
    limit = reference.scalar_limit(shape, spacing)
    expected = reference.box_cycle(matrix, image[None], 9, limit)[0]
    result = fed_isotropic(
        image, time=9, cycles=1, conductivity=field, spacing=spacing, backend=backend
    )
    assert_allclose(result, expected, rtol=0, atol=1e-10)


def test_huge_contrast_is_homogeneous(backend, photo):
    result = fed_isotropic(photo, 4, contrast=1e30, backend=backend)
    assert_allclose(result, fed_homogeneous(photo, 4), atol=1e-13)


def test_error_falls_as_cycles_grow(backend, photo):
    def run(cycles):
        return fed_isotropic(photo, 10, cycles=cycles, contrast=0.02, backend=backend)

    converged = run(1500)
    errors = [np.sqrt(np.mean((run(c) - converged) ** 2)) for c in (1, 3, 10, 20, 100)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < errors[0] / 20


def test_a_thousand_steps_in_float32(backend, photo):
    options = {"time": steps.cycle_time(1000, 0.25), "cycles": 1, "contrast": 0.02}
    single = fed_isotropic(photo.astype(np.float32), backend=backend, **options)
    assert_allclose(single, fed_isotropic(photo, **options), rtol=0, atol=1e-5)


def test_defaults(photo):
    spacing = (0.5, 0.25)
    expected = fed_isotropic(
        photo,
        time=0.75**2 / 2,
        contrast=estimate_contrast(photo, spacing=spacing),
        gradient_sigma=0.25,
        spacing=spacing,
    )
    assert_array_equal(fed_isotropic(photo, spacing=spacing), expected)


def test_sigma_per_axis_stretches_the_grid(photo):
    expected = fed_isotropic(photo, 4, spacing=(2, 1))
    assert_array_equal(fed_isotropic(photo, (2, 4)), expected)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_slices_across_a_zero_sigma_do_not_touch(backend, rng, axis):
    frames = rng.random((4, 20, 30))
    sigma = [0 if k == axis else 3 for k in range(3)]
    result = fed_isotropic(
        np.moveaxis(frames, 0, axis), sigma, contrast=0.05, backend=backend
    )
    expected = [fed_isotropic(f, 3, contrast=0.05, backend=backend) for f in frames]
    assert_allclose(np.moveaxis(result, axis, 0), expected, atol=1e-14)


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
def test_channel_axis(rng, axis):
    image = rng.random((3, 20, 30))
    result = fed_isotropic(np.moveaxis(image, 0, axis), channel_axis=axis)
    assert result.flags.c_contiguous
    assert_array_equal(
        np.moveaxis(result, axis, 0), fed_isotropic(image, channel_axis=0)
    )

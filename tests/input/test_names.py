"""Masks and fields go by the names of their dimensions, if the image has them too."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from xarray import DataArray

import skfed
import skfed.xarray

from .. import reference
from ..filters import FILTERS, HELPERS

EVERY = FILTERS | HELPERS | {"hot pixels": skfed.find_hot_pixels}
STEERED = ["isotropic", "edges", "curvature", "map", "scale space"]


@pytest.fixture
def square(photo, rng):
    noisy = photo[:40, :40] + rng.normal(0, 0.03, (40, 40))
    noisy[20, 3] = 9
    return DataArray(noisy, dims=("y", "x"))


@pytest.fixture
def mask(square):
    return square.copy(data=np.broadcast_to(np.arange(40) > 8, square.shape))


@pytest.fixture(params=["in memory", "dask", "store"])
def call(request):
    def call(function, image, **options):
        if request.param == "dask":
            image = image.chunk(25)
        elif request.param == "store":
            options["chunks"] = 25
        return np.asarray(function(image, **options))

    return call


@pytest.mark.parametrize("name", EVERY)
def test_a_transposed_mask(call, square, mask, name):
    expected = EVERY[name](square.values, mask=mask.values)
    assert not np.allclose(EVERY[name](square.values, mask=mask.values.T), expected)
    assert_allclose(call(EVERY[name], square, mask=mask.T), expected, atol=1e-10)


@pytest.mark.parametrize("name", STEERED)
def test_a_transposed_field(call, square, rng, name):
    field = square.copy(data=rng.random(square.shape))
    turned = field.T
    if name == "edges":
        tensors = reference.random_tensors(rng, square.shape)
        field = DataArray(tensors, dims=("y", "x", "i", "j"))
        turned = field.transpose("i", "x", "j", "y")
    expected = EVERY[name](square.values, conductivity=field.values)
    assert_allclose(
        call(EVERY[name], square, conductivity=turned), expected, atol=1e-10
    )


def test_a_transposed_noise_map(call, square, mask):
    noise = 0.02 + 0.05 * mask
    expected = skfed.denoise_fed(square.values, noise.values)
    assert_allclose(
        call(skfed.denoise_fed, square, noise=noise.T), expected, atol=1e-10
    )


@pytest.mark.parametrize("dims", [("x", "y"), ("x", "t", "y")])
def test_beside_batches_and_channels(call, rng, dims):
    image = DataArray(rng.random((6, 6, 6, 6)), dims=("y", "band", "t", "x"))
    mask = DataArray(rng.random([6] * len(dims)) < 0.8, dims=dims)
    function = partial(skfed.fed_isotropic, channel_axis=1, batch_axis=2)
    expected = function(image.values, mask=mask.transpose("y", ..., "x").values)
    assert_allclose(call(function, image, mask=mask), expected, atol=1e-10)


def test_a_lazy_mask(square, mask):
    expected = skfed.fed_isotropic(square.values, mask=mask.values)
    for image in (square, square.chunk(25)):
        result = skfed.fed_isotropic(image, mask=mask.T.chunk(15))
        assert_allclose(result, expected, atol=1e-10)


def test_without_the_same_names_it_goes_by_position(square, mask):
    expected = skfed.fed_isotropic(square.values, mask=mask.values.T)
    for image, other in [
        (square, mask.T.rename(y="row", x="column")),
        (square, mask.values.T),
        (square.values, mask.T),
    ]:
        assert_array_equal(skfed.fed_isotropic(image, mask=other), expected)
    # The names that xarray makes up only count the axes.
    image, other = DataArray(square.values[None]), DataArray(mask.values.T)
    result = skfed.fed_isotropic(image, mask=other, channel_axis=0)
    assert_array_equal(result[0], expected)


@pytest.mark.parametrize("dims", [("row", "y"), ("x", "row")])
def test_names_that_contradict_their_position(rng, dims):
    image = DataArray(rng.random((6, 6, 6)), dims=("t", "y", "x"))
    mask = DataArray(np.ones((6, 6), bool), dims=dims)
    with pytest.warns(UserWarning, match=r"mask has the dimensions .*\('y', 'x'\)"):
        skfed.fed_isotropic(image, mask=mask, batch_axis=0)


def test_other_coordinates_give_a_warning(square, mask):
    square, mask = (each.assign_coords(x=range(40)) for each in (square, mask))
    skfed.fed_isotropic(square, mask=mask.T)
    with pytest.warns(UserWarning, match="coordinates of mask along 'x' differ"):
        skfed.fed_isotropic(square, mask=mask[:, ::-1].T)


@pytest.fixture
def cube(rng):
    """All axes are equally long, so no shape tells one from another."""
    return DataArray(rng.normal(0.5, 0.1, (6, 6, 6, 6)), dims=("t", "c", "y", "x"))


AXES = {"batch_axis": 0, "channel_axis": 1}
MAPS = ["tyx", "xty", "cyx", "t", "x", "tc", "tx", "yx", "xcty"]


def spelled_out(field, image):
    return field.broadcast_like(image).transpose(*image.dims, ...).values


@pytest.mark.parametrize("dims", MAPS)
def test_names_say_what_a_noise_map_varies_along(call, cube, rng, dims):
    noise = DataArray(rng.uniform(0.01, 0.3, [6] * len(dims)), dims=tuple(dims))
    expected = skfed.denoise_fed(cube.values, spelled_out(noise, cube), **AXES)
    assert_allclose(call(skfed.denoise_fed, cube, noise=noise, **AXES), expected)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("dims", MAPS)
def test_the_accessor_keeps_the_names_of_a_noise_map(cube, rng, dims, lazy):
    noise = DataArray(rng.uniform(0.01, 0.3, [6] * len(dims)), dims=tuple(dims))
    expected = skfed.denoise_fed(cube.values, spelled_out(noise, cube), **AXES)
    if lazy:
        cube, noise = cube.chunk(t=2), noise.chunk(4)
    result = cube.fed.denoise(noise, dims=("y", "x"), channel_dim="c")
    assert_allclose(result, expected)


@pytest.mark.parametrize("dim", ["x", "c"])
def test_a_signal_as_long_as_its_channels(call, cube, dim):
    signal, noise = cube[0, :, 0], DataArray(np.geomspace(0.003, 0.3, 6), dims=dim)
    expected = skfed.denoise_fed(
        signal.values, spelled_out(noise, signal), channel_axis=0
    )
    assert_allclose(
        call(skfed.denoise_fed, signal, noise=noise, channel_axis=0), expected
    )
    assert_allclose(signal.fed.denoise(noise, channel_dim="c"), expected)


def test_hot_pixels_go_by_the_names_of_the_map(cube):
    cube[:, :, 3, 3] = 3
    noise = DataArray([0.1, 9, 9, 0.1, 9, 9], dims="t")
    found = skfed.find_hot_pixels(cube, noise, channel_axis=1, axes=(2, 3))
    assert found.any(axis=(1, 2, 3)).tolist() == [1, 0, 0, 1, 0, 0]


@pytest.mark.parametrize("dims", ["t", "x", "tx", "yt"])
@pytest.mark.parametrize("keyword", ["mask", "conductivity", "tensors"])
def test_masks_and_fields_are_broadcast_by_name(call, cube, rng, keyword, dims):
    field = DataArray(rng.random([6] * len(dims)), dims=tuple(dims))
    function = partial(skfed.fed_scale_space, sigmas=[1, 2], **AXES)
    if keyword == "mask":
        field = field > 0.3
    elif keyword == "tensors":
        field = field * DataArray([[0.6, 0.2], [0.2, 0.3]], dims=("i", "j"))
        function = partial(function, function=skfed.fed_anisotropic)
        keyword = "conductivity"
    expected = function(cube.values, **{keyword: spelled_out(field, cube[:, 0])})
    assert_allclose(call(function, cube, **{keyword: field}), expected)


def test_holes_are_broadcast_by_name(cube):
    holes = DataArray(np.eye(6, dtype=bool), dims=("x", "t"))
    expected = skfed.inpaint_fed(cube.values, spelled_out(holes, cube[:, 0]), **AXES)
    assert_array_equal(skfed.inpaint_fed(cube, holes, **AXES), expected)


def test_a_foreign_name_takes_the_axis_that_is_left(call, cube, rng):
    mask = DataArray(rng.random((6, 6, 6)) < 0.8, dims=("frame", "x", "y"))
    function = partial(skfed.fed_isotropic, **AXES)
    expected = function(cube.values, mask=mask.values.transpose(0, 2, 1))
    assert_allclose(call(function, cube, mask=mask), expected)

    noise = DataArray(rng.uniform(0.01, 0.3, (6, 6, 6)), dims=("t", "row", "column"))
    expected = skfed.denoise_fed(cube.values, noise.values[:, None], **AXES)
    assert_allclose(call(skfed.denoise_fed, cube, noise=noise, **AXES), expected)


@pytest.mark.parametrize("keyword", ["mask", "conductivity"])
def test_channels_are_not_taken_for_images(cube, keyword):
    with pytest.raises(ValueError, match=f"{keyword} serves all channels.*'c'"):
        skfed.fed_isotropic(cube, **{keyword: cube[0] > 0}, **AXES)


def test_images_are_not_taken_for_channels(cube):
    with pytest.raises(ValueError, match=r"noise must have .* 2 entries along 't'"):
        skfed.denoise_fed(cube[:2], abs(cube[:, 0]), **AXES)


@pytest.mark.parametrize(
    "shape", [(6, 1, 1, 1), (1, 6, 1, 1), (6, 1, 6, 6), (1, 6, 1, 6), (1, 1, 1, 1)]
)
def test_a_plain_map_spells_out_its_axes(call, cube, rng, shape):
    noise = rng.uniform(0.01, 0.3, shape)
    expected = skfed.denoise_fed(cube.values, noise * np.ones(cube.shape), **AXES)
    assert_allclose(call(skfed.denoise_fed, cube, noise=noise, **AXES), expected)


def test_a_plain_map_that_fits_in_two_ways_is_by_channel_and_warns(cube, rng):
    noise, message = (
        rng.uniform(0.01, 0.3, (6, 6, 6)),
        r"\(1, 6, 6, 6\).*\(6, 1, 6, 6\)",
    )
    with pytest.warns(UserWarning, match=message) as caught:
        result = skfed.denoise_fed(cube.values, noise, **AXES)
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(result, skfed.denoise_fed(cube.values, noise[None], **AXES))
    with pytest.warns(UserWarning, match=message):
        cube.fed.denoise(noise, dims=("y", "x"), channel_dim="c")

    signal, stds = cube.values[0, :, 0], noise[0, 0]
    with pytest.warns(UserWarning, match=r"\(6, 1\).*\(1, 6\)"):
        result = skfed.denoise_fed(signal, stds, channel_axis=0)
    assert_array_equal(result, skfed.denoise_fed(signal, stds[:, None], channel_axis=0))
    # With one image and one channel, both ways are the same, and nothing warns.
    skfed.denoise_fed(cube.values[:1, :1], noise[:1], **AXES)


def test_a_named_list_on_a_plain_batch_says_how_it_is_taken(cube):
    noise = DataArray(np.linspace(0.01, 0.2, 6), dims="t")
    with pytest.warns(UserWarning, match=r"taken as \(1, 6, 1, 1\).*\(6, 1, 1, 1\)"):
        skfed.denoise_fed(cube.values, noise, **AXES)

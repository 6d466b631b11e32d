"""The accessor turns names into the functions' positions, and keeps the labels."""

import inspect
import itertools
import subprocess
import sys

import dask.array
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import skfed
from skfed.xarray import FedAccessor

from .reference import random_tensors

METHODS = {
    "homogeneous": ("fed_homogeneous", {"sigma": 2}),
    "isotropic": ("fed_isotropic", {"sigma": 2}),
    "anisotropic": ("fed_anisotropic", {"sigma": 2}),
    "curvature": ("fed_curvature", {"sigma": 2}),
    "denoise": ("denoise_fed", {}),
    "inpaint": ("inpaint_fed", {}),
}
MAP = ("lat", "lon")


@pytest.fixture
def field(photo, rng):
    """Three square maps of very different strength, with a gap on the date line."""
    values = photo[:40, :40] + rng.normal(0, 0.05, (3, 40, 40))
    values *= np.reshape([1, 100, 0.1], (3, 1, 1))
    values[:, 10:14, [-2, -1, 0]] = np.nan
    coords = {
        "time": np.array(["2020-01", "2020-02", "2020-03"], "datetime64[ns]"),
        "lat": ("lat", np.linspace(78, -78, 40), {"units": "degrees_north"}),
        "lon": np.arange(40, dtype=np.uint16) * 9,
        "height": 2.0,
    }
    return xr.DataArray(values, coords, ("time", *MAP), "t2m", {"units": "K"})


def frames(function, field, **options):
    return np.stack([function(frame, **options) for frame in field.values])


def never_computes():
    return dask.config.set(scheduler=lambda *_, **__: pytest.fail("it was computed"))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_each_image_is_filtered_alone_and_keeps_its_labels(field, method, lazy):
    name, options = METHODS[method]
    expected = frames(getattr(skfed, name), field, mode=("reflect", "wrap"), **options)
    array = field.chunk(time=2, lon=25) if lazy else field
    with never_computes():
        result = getattr(array.fed, method)(dims=MAP, mode={"lon": "wrap"}, **options)
    assert (result.chunks is not None) == lazy
    assert_allclose(result, expected, rtol=1e-7)
    xr.testing.assert_identical(result.copy(data=field.values), field)


@pytest.mark.parametrize("order", list(itertools.permutations(("time", *MAP))))
def test_the_order_of_dimensions_does_not_matter(field, order):
    options = {"sigma": (2, 1), "spacing": (1, 1.5), "mode": ("reflect", "wrap")}
    expected = frames(skfed.fed_isotropic, field, **options)
    result = field.transpose(*order).chunk(20).fed.isotropic(dims=MAP, **options)
    assert result.dims == order
    assert_allclose(result.transpose(*field.dims), expected, rtol=1e-7)


def test_a_dict_leaves_out_dimensions(field):
    result = field.fed.homogeneous({"lon": 3}, spacing={"lon": 2})
    assert_array_equal(
        result,
        skfed.fed_homogeneous(
            field.values, (0, 0, 3), spacing=(1, 1, 2), channel_axis=None
        ),
    )


def test_channels_share_their_edges_and_integers_keep_their_values(rng):
    counts = rng.integers(0, 1000, (12, 2, 14), np.int16)
    result = xr.DataArray(counts, dims=("y", "band", "x")).fed.isotropic(
        channel_dim="band"
    )
    expected = skfed.fed_isotropic(counts, channel_axis=1, preserve_range=True)
    assert_array_equal(result, expected)


def test_denoising_along_some_of_the_dimensions_shares_one_estimate(field):
    expected = skfed.denoise_fed(field.values, axes=(1, 2), channel_axis=None)
    assert_array_equal(field.fed.denoise(axes=MAP), expected)


def test_spacing_from_coordinates(field):
    expected = frames(skfed.fed_homogeneous, field, sigma=10, spacing=(4, 9))
    result = field[:, :, ::-1].fed.homogeneous(10, dims=MAP[::-1], spacing="coords")
    assert_allclose(result[:, :, ::-1], expected)


@pytest.mark.parametrize("store", [np.float32, lambda lon: lon.round(5)])
def test_rounded_coordinates_are_even(store):
    lon = store(100 + np.arange(300) / 1200)
    line = xr.DataArray(np.arange(300.0) % 7, {"lon": lon})
    result = line.fed.homogeneous(2 / 1200, spacing="coords")
    assert_allclose(result, skfed.fed_homogeneous(line.values, 2), atol=1e-3)


@pytest.mark.parametrize(
    "dims", [("lon", "lat"), ("lon",), ("lon", "time"), ("lon", "time", "lat")]
)
@pytest.mark.parametrize("lazy", [False, True])
def test_a_mask_is_matched_and_broadcast_by_name(field, rng, dims, lazy):
    mask = xr.DataArray(rng.random([field.sizes[d] for d in dims]) > 0.2, dims=dims)
    masks = mask.broadcast_like(field).transpose(*field.dims).values
    expected = [
        skfed.fed_isotropic(frame, mask=each)
        for frame, each in zip(field.values, masks, strict=True)
    ]
    if lazy:
        field, mask = field.chunk(time=1), mask.chunk()
    assert_allclose(field.fed.isotropic(dims=MAP, mask=mask), expected, rtol=1e-7)


def test_a_mask_with_one_of_two_batch_dimensions(field):
    members = field.expand_dims(member=2)
    mask = field > field.mean(MAP)
    result = members.fed.inpaint(mask, dims=MAP, method="harmonic")
    assert_array_equal(result[1], field.fed.inpaint(mask, dims=MAP, method="harmonic"))


def test_tensors_follow_dims(field, rng):
    image, tensors = field[0].fillna(0), random_tensors(rng, (40, 40))
    named = xr.DataArray(tensors, dims=(*MAP, "i", "j")).transpose("i", "lon", ...)
    result = image.T.fed.anisotropic(dims=MAP, conductivity=named)
    assert_allclose(result.T, skfed.fed_anisotropic(image.values, conductivity=tensors))


@pytest.mark.parametrize("kind", [np.asarray, np.ndarray.tolist, dask.array.from_array])
def test_the_entries_of_a_plain_tensor_follow_dims(field, rng, kind):
    image, tensors = field[0].fillna(0), random_tensors(rng, (40, 40))
    turned = kind(tensors[..., ::-1, ::-1])
    result = image.fed.anisotropic(dims=MAP[::-1], conductivity=turned)
    assert_allclose(result, skfed.fed_anisotropic(image.values, conductivity=tensors))


@pytest.mark.parametrize("size", [2, 3])
def test_tensors_follow_three_dims_of_which_one_is_not_filtered(field, rng, size):
    tensors = random_tensors(rng, field.shape, size)
    expected = skfed.fed_anisotropic(field.values, (0, 2, 2), conductivity=tensors)
    order = [2, 0, 1] if size == 3 else [1, 0]
    turned = tensors[..., order, :][..., order]
    for given in (turned, xr.DataArray(turned, dims=(*field.dims, "i", "j"))):
        result = field.fed.anisotropic(
            (2, 0, 2), dims=("lon", "time", "lat"), conductivity=given
        )
        assert_allclose(result, expected)


def test_noise_for_each_pixel_or_channel(field, rng):
    image = field[0].fillna(0)
    stds = image.copy(data=rng.uniform(0.02, 0.1, image.shape))
    expected = skfed.denoise_fed(image.values, stds.values)
    assert_array_equal(image.fed.denoise(stds.T), expected)

    stds = xr.DataArray([0.05, 5, 0.005], dims="time")
    expected = skfed.denoise_fed(field.values, stds.values, channel_axis=0)
    assert_array_equal(field.fed.denoise(stds, channel_dim="time"), expected)


def test_out_is_matched_by_name(field):
    out = xr.zeros_like(field).transpose("lon", ...)
    result = field.fed.homogeneous(dims=MAP, out=out)
    xr.testing.assert_equal(out.transpose(*field.dims), result)


@pytest.mark.parametrize("cache", [True, False])
@pytest.mark.parametrize("dims", [MAP, MAP[::-1]])
def test_out_from_a_file_is_filled(field, tmp_path, dims, cache):
    image = field[0].drop_vars("time")
    xr.zeros_like(image).transpose(*dims).to_netcdf(tmp_path / "out.nc", engine="scipy")
    with xr.open_dataarray(tmp_path / "out.nc", cache=cache) as out:
        image.fed.homogeneous(2, out=out)
        assert_array_equal(out.transpose(*MAP), skfed.fed_homogeneous(image.values, 2))


def test_out_must_have_all_dimensions(field):
    with pytest.raises(ValueError, match="out must have the dimensions"):
        field.fed.homogeneous(dims=MAP, out=field[0].copy())


def test_chunks_make_it_lazy_and_one_lazy_image_can_be_inpainted(field):
    with never_computes():
        smooth = field.fed.homogeneous(dims=MAP, chunks={"time": 1})
        filled = field[0].chunk(20).fed.inpaint()
    assert smooth.chunksizes["time"] == (1, 1, 1)
    assert_array_equal(filled, skfed.inpaint_fed(field.values[0]))


def test_the_result_is_not_packed_like_the_input(field):
    field.encoding = {"dtype": "int16", "scale_factor": 0.5, "grid_mapping": "crs"}
    result = field.fed.homogeneous(dims=MAP)
    result.attrs["units"] = "other"
    assert result.encoding == {"grid_mapping": "crs"}
    assert (len(field.encoding), field.attrs) == (3, {"units": "K"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dims": ("lat", "long")}, r"dims.*\('time', 'lat', 'lon'\), got 'long'"),
        ({"dims": ("lat", "lat")}, "each once"),
        ({"dims": ()}, "one or more"),
        ({"channel_dim": "band"}, r"channel_dim.*'time', 'lat', 'lon'.*'band'"),
        ({"channel_dim": "lat"}, r"dims.*\('time', 'lon'\), got 'lat'"),
        ({"mode": {"x": "wrap"}}, r"mode.*\('lat', 'lon'\), got 'x'"),
        ({"sigma": {"time": 1}}, r"sigma.*\('lat', 'lon'\), got 'time'"),
        (
            {"sigma": (1, 2, 3)},
            r"sigma must have an entry for each of \('lat', 'lon'\)",
        ),
        ({"spacing": "cords"}, "spacing must be"),
        ({"spacing": "coords", "dims": None}, "'time' has them as datetime64"),
        ({"mask": xr.DataArray([True], dims="x")}, "mask.*'lon'.*got 'x'"),
        ({"mask": xr.DataArray([True], dims="lat")}, "40 entries along 'lat', got 1"),
    ],
)
def test_mistakes_are_named(field, options, message):
    with pytest.raises(ValueError, match=message):
        field.fed.isotropic(**{"dims": MAP} | options)


def test_unsuitable_coordinates_are_refused(field):
    image = field[0]
    with pytest.raises(ValueError, match=r"mask must have .* differs in 'lat'"):
        image.fed.isotropic(mask=image[::-1] > 0)
    with pytest.raises(ValueError, match="'lon' has steps from 9 to 18"):
        image.drop_isel(lon=5).fed.isotropic(spacing="coords")
    with pytest.raises(ValueError, match="'lon' has none"):
        image.drop_vars("lon").fed.isotropic(spacing="coords")


@pytest.mark.parametrize("method", METHODS)
def test_a_method_has_the_keywords_and_defaults_of_its_function(method):
    ours, theirs = (
        {name: p.default for name, p in inspect.signature(each).parameters.items()}
        for each in (getattr(FedAccessor, method), getattr(skfed, METHODS[method][0]))
    )
    del ours["self"], ours["dims"], ours["channel_dim"]
    del theirs["image"], theirs["batch_axis"], theirs["channel_axis"]
    assert ours == theirs | {"preserve_range": True}


def test_skfed_alone_does_not_import_xarray():
    code = (
        "import sys, skfed; [getattr(skfed, name) for name in skfed.__all__];"
        "assert 'xarray' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("dims", [("y", "x", "band"), ("band", "y", "x")])
def test_colours_taken_for_space(rng, dims):
    scene = xr.DataArray(rng.random((3, 8, 9)), dims=("band", "y", "x")).transpose(
        *dims
    )
    with pytest.warns(UserWarning, match="channel_dim='band'") as caught:
        mixed = scene.fed.isotropic()
    assert caught[0].filename == __file__
    assert mixed.equals(scene.fed.isotropic(dims=dims))


def test_dims_without_an_order(rng):
    with pytest.raises(TypeError, match="dims must have an order"):
        xr.DataArray(rng.random((8, 9)), dims=("y", "x")).fed.isotropic(dims={"x", "y"})

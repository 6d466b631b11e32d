"""Pixels that are missing by the attributes of a DataArray, as in files of maps."""

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import skfed
import skfed.xarray

from ..filters import FILTERS, HELPERS

METHODS = {
    "homogeneous": skfed.fed_homogeneous,
    "isotropic": skfed.fed_isotropic,
    "anisotropic": skfed.fed_anisotropic,
    "curvature": skfed.fed_curvature,
    "denoise": skfed.denoise_fed,
}
FILLS = [
    ("int16", -9999),
    ("uint16", 65535),
    ("float32", -9999.9),
    ("float32", -3.4028235e38),
    ("float64", -9999.9),
]
VOID = np.zeros((20, 24), bool)
VOID[8:12, 9:14] = VOID[0, 0] = True


def ground(dtype="int16", fill=-9999, **attrs):
    heights = np.random.default_rng(0).integers(490, 510, VOID.shape).astype(dtype)
    heights[VOID] = fill
    coords = {"y": np.arange(20.0)[::-1] + 50, "x": np.arange(24.0) + 50}
    return xr.DataArray(heights, coords, attrs=attrs or {"_FillValue": fill})


def opened(kind, path, dtype, fill, chunks):
    """Write the ground with the format's own library, and read it without decoding."""
    fill = np.array(fill, dtype)[()]
    array = ground(dtype, fill)
    if kind == "netCDF":
        array.to_netcdf(path / "dem.nc", engine="h5netcdf")
        return xr.open_dataarray(
            path / "dem.nc", engine="h5netcdf", mask_and_scale=False, chunks=chunks
        )
    import rioxarray

    array.drop_attrs().rio.write_nodata(fill).rio.to_raster(path / "dem.tif")
    return rioxarray.open_rasterio(path / "dem.tif", chunks=chunks)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:(rasterio|rioxarray)")
@pytest.mark.parametrize("chunks", [None, 12])
@pytest.mark.parametrize(("dtype", "fill"), FILLS)
@pytest.mark.parametrize("kind", ["GeoTIFF", "netCDF"])
def test_voids_of_a_file_stay_or_are_filled(tmp_path, kind, dtype, fill, chunks):
    values = ground(dtype, fill).values
    with opened(kind, tmp_path, dtype, fill, chunks) as dem:
        with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it was computed")):
            smooth, filled = dem.fed.homogeneous(2), dem.fed.inpaint()
        smooth, filled = smooth.squeeze().compute(), filled.squeeze().compute()
    expected = skfed.fed_homogeneous(values, 2, mask=~VOID, preserve_range=True)
    assert type(smooth.data) is type(filled.data) is np.ndarray
    assert_allclose(smooth, expected, rtol=1e-6)
    assert_array_equal(smooth == smooth.attrs["_FillValue"], VOID)
    assert_allclose(filled, skfed.inpaint_fed(values, VOID, preserve_range=True))
    assert 490 <= filled.min() <= filled.max() < 510


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_one_channel_makes_a_pixel_missing_as_does_mask(method, lazy):
    scene = xr.concat([ground(), ground(fill=500)], "band").assign_attrs(
        _FillValue=-9999
    )
    mask = np.arange(24) != np.arange(20)[:, None]
    expected = METHODS[method](
        scene.values, mask=mask & ~VOID, channel_axis=0, preserve_range=True, clip=True
    )
    scene = scene.chunk(band=1, x=12) if lazy else scene
    result = getattr(scene.fed, method)(channel_dim="band", mask=mask, clip=True)
    assert_allclose(result, expected)


def test_each_missing_value_counts():
    dem = ground(missing_value=[-9999, -1], _FillValue=np.int16(7))
    dem[3, 3], dem[15, 15] = -1, 7
    result = dem.fed.homogeneous(2)
    expected = skfed.fed_homogeneous(dem.values * 1.0, 2, mask=dem.values > 100)
    assert_allclose(result, expected)
    assert result.attrs["missing_value"].tolist() == [-9999, -1]


@pytest.mark.parametrize(
    ("dtype", "value", "attribute", "missing"),
    [
        ("float32", -9999.9, np.float64(-9999.9), True),
        ("float32", -np.inf, -np.inf, True),
        ("int16", -9999, "-9999", True),
        ("int16", -9999, -9999.5, False),
        ("uint16", 2**16 - 9999, -9999, False),
        ("int64", 2**62 + 1, 2**62, False),
        ("int16", 0, np.nan, False),
        ("int16", 0, "none", False),
    ],
)
def test_they_are_compared_in_the_images_type(dtype, value, attribute, missing):
    dem = ground(dtype, value, missing_value=attribute)
    mask = ~VOID if missing else None
    expected = skfed.fed_homogeneous(dem.values, mask=mask, preserve_range=True)
    assert_array_equal(dem.fed.homogeneous(), expected)


@pytest.mark.parametrize("options", [{}, {"chunks": 12}, {"backend": "array-api"}])
@pytest.mark.parametrize("dtype", ["int16", "float16"])
@pytest.mark.parametrize("preserve_range", [True, False])
def test_the_attribute_is_converted_with_the_values(preserve_range, dtype, options):
    dem = ground(dtype)
    result = dem.fed.homogeneous(preserve_range=preserve_range, **options)
    assert result.attrs["_FillValue"].dtype == result.dtype
    assert_array_equal(result == result.attrs["_FillValue"], VOID)
    assert dem.attrs == {"_FillValue": -9999}


def test_out_can_be_the_image():
    dem = ground("float64")
    expected = dem.fed.homogeneous()
    dem.fed.homogeneous(out=dem)
    xr.testing.assert_identical(dem, expected)


def test_only_the_images_own_attributes_count():
    dem = ground().drop_attrs()
    ones = xr.ones_like(dem).assign_attrs(_FillValue=1)
    expected = skfed.fed_isotropic(dem.values * 1.0, conductivity=ones.values)
    assert_array_equal(dem.fed.isotropic(mask=ones, conductivity=ones), expected)
    assert_array_equal(
        skfed.fed_isotropic(dem * 1.0, mask=ones, conductivity=ones), expected
    )


PLAIN = FILTERS | HELPERS | {"hot": skfed.find_hot_pixels, "fill": skfed.inpaint_fed}


@pytest.mark.parametrize("name", PLAIN)
def test_the_plain_functions_keep_their_results_and_warn(name):
    function, dem = PLAIN[name], ground("float64")
    with pytest.warns(UserWarning, match=r"-9999.*accessor image\.fed.*mask") as caught:
        result = function(dem)
    assert [w.filename for w in caught if "accessor" in str(w.message)] == [__file__]
    assert_array_equal(result, function(dem.values))
    # Any warning fails the test.
    function(dem, mask=VOID if name == "fill" else ~VOID)
    function(ground("float64", 500, _FillValue=-9999))
    function(ground("float64", np.nan))


@pytest.mark.parametrize("options", [{"chunks": 12}, {"backend": "array-api"}])
def test_they_warn_without_reading_the_values(options):
    with pytest.warns(UserWarning, match="accessor"):
        skfed.fed_homogeneous(ground(), **options)
    skfed.fed_homogeneous(ground(), mask=~VOID, **options)


def test_out_declares_the_fill_value_that_it_receives():
    image = xr.DataArray(np.int16([500, 500, -9999, 500]), attrs={"_FillValue": -9999})
    out = xr.zeros_like(image, dtype=float)
    image.fed.homogeneous(1, out=out, preserve_range=False)
    assert out.attrs["_FillValue"] == out.values[2] != -9999

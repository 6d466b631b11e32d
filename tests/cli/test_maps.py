"""GeoTIFF: written and read back with GDAL, through rasterio."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC
from rasterio.transform import Affine

import skfed

from .samples import assert_same, filtered, noise

# All are of rasterio's own making.
pytestmark = pytest.mark.filterwarnings(
    "ignore::rasterio.errors.NotGeoreferencedWarning",
    "ignore::PendingDeprecationWarning:rasterio",
    "ignore::DeprecationWarning:rasterio",
    "ignore:statistics.. will be removed",
)

PLACE = {"crs": "EPSG:32616", "transform": Affine(30, 0, 7e5, 0, -30, 4e6)}
SAMPLES = Path(find_spec("matplotlib").origin).parent / "mpl-data" / "sample_data"
with np.load(SAMPLES / "jacksboro_fault_dem.npz") as survey:
    LAND = survey["elevation"][:40, :52]
VOID = np.zeros(LAND.shape, bool)
VOID[:16, :16] = VOID[25:28, 30:40] = True
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def create(bands, name="in.tif", **options):
    """Return the file, still open."""
    count, height, width = bands.shape
    file = rasterio.open(
        name, "w", "GTiff", width, height, count, dtype=bands.dtype, **PLACE | options
    )
    file.write(bands)
    return file


def terrain(dtype="i2", nodata=-32768):
    return np.where(VOID, nodata, LAND.astype(dtype)).astype(dtype)[np.newaxis]


def read(name="out.tif"):
    with rasterio.open(name) as file:
        return file.read(masked=True)


def facts(name):
    with rasterio.open(name) as file:
        names = "crs transform dtypes shape colorinterp descriptions scales offsets"
        found = {key: getattr(file, key) for key in [*names.split(), "units"]}
        points, crs = file.gcps
        tags = [file.tags(i) for i in range(file.count + 1)]
        # GDAL leaves out these, which the TIFF standard asks for.
        tags[0] = {k: v for k, v in tags[0].items() if "RESOLUTION" not in k}
        return found | {
            "nodata": str(file.nodata),
            "tags": tags,
            "gcps": ([(p.row, p.col, p.x, p.y) for p in points], crs),
            "rpcs": file.rpcs and file.rpcs.to_dict(),
        }


@pytest.mark.parametrize(
    ("dtype", "nodata", "options"),
    [
        ("i2", -32768, {}),
        ("i2", -9999, {"compress": "lzw", "predictor": 2, "endianness": "big"}),
        ("u2", 0, {"compress": "zstd", **TILES}),
        ("u2", 65535, {"sparse_ok": True, **TILES}),
        ("u2", 0, {"nbits": 12}),
        ("i4", -(2**31), {"bigtiff": "yes", "compress": "packbits"}),
        ("u4", 2**32 - 1, {"compress": "lzma"}),
        ("f4", np.finfo("f4").min, {"compress": "deflate", "predictor": 3}),
        ("f4", np.finfo("f4").min, {"sparse_ok": True, **TILES}),
        ("f4", -3.4e38, {}),
        ("f4", -9999.9, {"sparse_ok": True, "compress": "lzw", **TILES}),
        ("f4", np.nan, {"sparse_ok": True, **TILES}),
        ("f4", np.nan, {"compress": "lerc"}),
        ("f4", -9999, {"compress": "lerc_deflate", **TILES}),
        ("f4", -np.inf, {}),
        ("f8", np.finfo("f8").min, {"endianness": "big"}),
    ],
)
def test_voids_stay_voids_and_do_not_touch_the_land(cli, dtype, nodata, options):
    create(terrain(dtype, nodata), nodata=nodata, **options).close()
    cli("homogeneous in.tif out.tif")
    result = read()[0]
    assert_same(result.mask, VOID)
    expected = filtered(LAND.astype(dtype), skfed.fed_homogeneous, mask=~VOID)
    assert_same(result.data[~VOID], expected[~VOID])
    assert facts("out.tif") == facts("in.tif")


@pytest.mark.parametrize(
    "place",
    [
        {"crs": "EPSG:4326", "transform": Affine(0.001, 0, -84.4, 0, -0.001, 36.7)},
        {"crs": "+proj=laea +lat_0=52.5 +lon_0=11 +ellps=GRS80 +units=ft"},
        {"transform": Affine(24, 18, 7e5, 18, -24, 4e6)},
        {"crs": None},
        {
            "transform": None,
            "gcps": [GroundControlPoint(i, i * i, 7e5 + i, 4e6 - i) for i in range(4)],
        },
        {
            "crs": None,
            "transform": None,
            "rpcs": RPC(
                1, 2, 3, 4, *[[1.0] * 20] * 2, 5, 6, 7, 8, *[[2.0] * 20] * 2, 9, 1
            ),
        },
    ],
)
def test_place_on_the_map_is_kept(cli, place):
    create(LAND[np.newaxis], **place).close()
    cli("isotropic in.tif out.tif")
    assert facts("out.tif") == facts("in.tif")
    assert_same(read()[0].data, filtered(LAND))


def test_metadata_is_kept_but_not_the_statistics(cli):
    with create(LAND[np.newaxis]) as file:
        file.descriptions, file.units = ["Höhe"], ["m"]
        file.scales, file.offsets = [0.1], [-5]
        file.update_tags(AREA_OR_POINT="Point", SOURCE="Zürich <survey>")
        file.update_tags(1, STATISTICS_MAXIMUM=900, STATISTICS_MEAN=500, DATUM="NAVD88")
    cli("homogeneous in.tif out.tif")
    expected = facts("in.tif")
    expected["tags"][1] = {"DATUM": "NAVD88"}
    assert facts("out.tif") == expected


def test_oblong_pixels_set_the_spacing(cli):
    create(LAND[np.newaxis], transform=Affine(10, 0, 0, 0, -20, 0)).close()
    cli("isotropic in.tif out.tif")
    assert_same(read()[0].data, filtered(LAND, spacing=(2, 1)))


@pytest.mark.parametrize("inside", [True, False])
@pytest.mark.parametrize("count", [1, 3])
def test_mask_and_overviews(cli, inside, count):
    bands = noise((count, *LAND.shape))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=inside), create(bands, **TILES) as file:
        file.write_mask(~VOID)
        file.build_overviews([2, 4])
    cli("isotropic in.tif out.tif")
    assert_same(read().mask, np.broadcast_to(VOID, bands.shape))
    assert_same(read().data, filtered(bands, channel_axis=0, mask=~VOID))
    assert facts("out.tif") == facts("in.tif")


def test_cloud_optimised(cli):
    create(terrain(), "plain.tif", nodata=-32768).close()
    rasterio.shutil.copy("plain.tif", "in.tif", driver="COG", overview_count=2)
    assert "286 of 2080 pixels missing" in cli("isotropic in.tif out.tif").out
    assert_same(read().data, filtered(terrain(), channel_axis=0, mask=~VOID))


@pytest.mark.parametrize("interleave", ["pixel", "band"])
@pytest.mark.parametrize(
    ("count", "dtype", "options"),
    [
        (2, "f4", {}),
        (3, "u2", {}),
        (4, "u1", {"photometric": "minisblack"}),
        (4, "u1", {"photometric": "rgb", "alpha": "unspecified"}),
        (7, "i2", {"compress": "deflate", **TILES}),
        (3, "u1", {"compress": "jpeg"}),
        (3, "u1", {"compress": "jpeg", "photometric": "minisblack", **TILES}),
        (4, "u1", {"compress": "jpeg", "photometric": "minisblack"}),
        (2, "u1", {"compress": "jpeg"}),
    ],
)
def test_bands_are_channels(cli, interleave, count, dtype, options):
    bands = np.stack([LAND // (4 + i) for i in range(count)]).astype(dtype)
    create(bands, interleave=interleave, **options).close()
    cli("isotropic in.tif out.tif")
    # Two builds of libjpeg may round differently.
    tolerance = int(options.get("compress") == "jpeg")
    expected = filtered(read("in.tif").data, channel_axis=0)
    np.testing.assert_allclose(read().data * 1.0, expected, rtol=0, atol=tolerance)
    assert facts("out.tif") == facts("in.tif")


@pytest.mark.parametrize("interleave", ["pixel", "band"])
@pytest.mark.parametrize("options", [{"blockysize": 16}, {"sparse_ok": True, **TILES}])
def test_lerc_keeps_nan_in_masks(cli, interleave, options):
    bands = noise((2, *LAND.shape), "f4")
    bands[:, VOID] = np.nan
    # Earlier versions write, but cannot read, a NaN in only one of a pixel's bands.
    if tuple(map(int, rasterio.__gdal_version__.split(".")[:2])) >= (3, 10):
        bands[0, 30, 3] = np.nan
    create(bands, compress="lerc", interleave=interleave, **options).close()
    cli("homogeneous in.tif out.tif --sigma 0")
    assert_same(read().data, bands)


def test_bands_can_be_filtered_apart(cli):
    bands = np.concatenate([terrain(), LAND[np.newaxis]])
    create(bands, nodata=-32768).close()
    assert "286 of them in only some" in cli("isotropic in.tif together.tif").out
    cli("isotropic in.tif out.tif --axes YXT")
    assert_same(read().data[0], filtered(bands[0], mask=~VOID))
    assert_same(read().data[1], filtered(LAND))
    assert facts("out.tif") == facts("in.tif")


def test_nodata_flag(cli):
    create(terrain(nodata=-1), nodata=-32768).close()
    cli("isotropic in.tif out.tif --nodata -1")
    assert_same(read()[0].mask, VOID)
    assert_same(read()[0].data, filtered(terrain(nodata=-1)[0], mask=~VOID))
    cli("isotropic out.tif all.tif --nodata none")
    assert_same(read("all.tif")[0].data, filtered(read()[0].data))
    assert not read("all.tif").mask.any()
    assert "a value of int16" in cli.fails("isotropic in.tif x.tif --nodata 0.5")


def test_land_does_not_round_to_the_no_data_value(cli):
    coast = np.where(noise((1, 20, 20), bool), 1, -1).astype("i2")
    create(coast, nodata=0).close()
    cli("homogeneous in.tif out.tif --sigma 3")
    assert not read().mask.any()
    assert set(read().data.ravel()) == {-1, 1}


def test_no_data_colour(cli):
    bands = np.where(VOID, 0, noise((3, *VOID.shape))).astype(np.uint8)
    bands[0, 30, 5] = 0  # data, as the other bands are not 0
    with create(bands) as file:
        file.update_tags(NODATA_VALUES="0 0 0")
    assert read("in.tif").mask.sum() == 3 * VOID.sum()
    cli("isotropic in.tif out.tif")
    assert_same(read().data, filtered(bands, channel_axis=0, mask=~VOID))
    assert_same(read().mask, read("in.tif").mask)


@pytest.mark.parametrize(("dtype", "value"), [("i2", -32768), ("f4", -3.4028235e38)])
def test_undeclared_no_data_value_is_pointed_out(cli, dtype, value):
    create(terrain(dtype, value)).close()
    advice = cli("homogeneous in.tif copy.tif --sigma 0").out.split(" add ")[1]
    assert "note" not in cli(f"isotropic in.tif out.tif {advice}").out
    assert_same(read().mask[0], VOID)


@pytest.mark.parametrize("marked", ["value", "nan", "mask"])
def test_inpaint_fills_the_voids(cli, marked):
    nodata = {"value": -9999, "nan": np.nan, "mask": None}[marked]
    with create(terrain("f4", nodata or 0), nodata=nodata) as file:
        if marked == "mask":
            file.write_mask(~VOID)
    assert cli("inpaint in.tif out.tif").out.endswith("\nfilled 286 pixels\n")
    assert not read().mask.any()
    assert_same(read().data[0], skfed.inpaint_fed(LAND.astype("f4"), VOID))
    with rasterio.open("out.tif") as file:
        assert (file.crs, file.transform) == tuple(PLACE.values())


@pytest.mark.parametrize("driver", ["GTiff", "PNG"])
@pytest.mark.parametrize("output", ["out.tif", "out.png"])
def test_place_and_no_data_in_files_beside_the_image(cli, driver, output):
    create(terrain("u2", 0), "map.tif", nodata=0).close()
    name, options = {
        "GTiff": ("in.tif", {"profile": "baseline", "tfw": True}),
        "PNG": ("in.png", {"worldfile": True}),
    }[driver]
    rasterio.shutil.copy("map.tif", name, driver=driver, **options)
    with rasterio.open(name) as file:
        file.statistics(1)
    assert "STATISTICS" in Path(f"{name}.aux.xml").read_text()
    cli(f"isotropic {name} {output}")
    with rasterio.open(output) as file:
        assert (file.crs, file.transform) == tuple(PLACE.values())
        assert not any(key.startswith("STATISTICS") for key in file.tags(1))
        assert_same(file.read(1), filtered(terrain("u2", 0)[0], mask=~VOID))
    assert Path("out.tfw" if output == "out.tif" else "out.pgw").is_file()

    Path(output).unlink()
    assert "exists" in cli.fails(f"isotropic {name} {output}")


def test_map_that_is_left_out_whole(cli):
    create(np.full((1, 8, 9), -1, "i2"), nodata=-1, sparse_ok=True).close()
    cli("isotropic in.tif out.tif")
    assert read().mask.all()


def test_overviews_of_a_replaced_output_are_pointed_out(cli):
    create(terrain(), nodata=-32768).close()
    Path("out.tif.ovr").touch()
    assert "delete out.tif.ovr" in cli("isotropic in.tif out.tif").out


def test_losses_are_named(cli):
    create(terrain(), nodata=-32768).close()
    notes = cli("homogeneous in.tif out.npy").out
    assert "does not keep the input's georeferencing or no-data value" in notes

"""A mask that lies elsewhere than the image is refused or pointed out."""

import os
from pathlib import Path

import mrcfile
import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine

import skfed

from . import test_maps, test_mrc
from .samples import assert_same, filtered
from .test_maps import LAND, PLACE, VOID, create, read

pytestmark = [
    test_maps.pytestmark,
    test_mrc.pytestmark,
    pytest.mark.filterwarnings("ignore:Consolidated metadata"),
]

HEIGHT, WIDTH = LAND.shape
GROUND, HOLES = LAND.astype("u2"), VOID.astype("u1")
NORTH_UP = PLACE["transform"]
SOUTH_UP = Affine(30, 0, 7e5, 0, 30, 4e6 - 30 * HEIGHT)
OTHER_GRIDS = {
    "south up": SOUTH_UP,
    "mirrored": Affine(-30, 0, 7e5 + 30 * WIDTH, 0, -30, 4e6),
    "shifted": Affine(30, 0, 7e5 + 30, 0, -30, 4e6),
    "coarser": Affine(30.6, 0, 7e5, 0, -30.6, 4e6),
    "turned": Affine(30, 1, 7e5, 1, -30, 4e6),
}
FORMS = ["tags", "point", "world file", "aux.xml"]


def save(stem, values, form="tags", **place):
    """Write a map that states its place in one of the `FORMS`, and return its name."""
    with create(values[np.newaxis], f"{stem}.tif", **place) as file:
        if form == "point":
            file.update_tags(AREA_OR_POINT="Point")
    if form in ("tags", "point"):
        return f"{stem}.tif"
    options = {"worldfile": True} if form == "world file" else {}
    rasterio.shutil.copy(f"{stem}.tif", f"{stem}.png", driver="PNG", **options)
    os.remove(f"{stem}.tif")
    if form == "world file":
        Path(f"{stem}.png.aux.xml").unlink(missing_ok=True)
    return f"{stem}.png"


def save_zarr(stem, values, transform=NORTH_UP):
    rows, columns = (np.arange(n) + 0.5 for n in values.shape)
    y, x = transform.f + transform.e * rows, transform.c + transform.a * columns
    array = xr.DataArray(values, {"y": y, "x": x}, name="a")
    array.to_dataset().to_zarr(f"{stem}.zarr")
    return f"{stem}.zarr/a"


@pytest.mark.parametrize("image_form", FORMS)
@pytest.mark.parametrize("mask_form", FORMS)
@pytest.mark.parametrize("transform", [NORTH_UP, OTHER_GRIDS["turned"]])
def test_the_same_grid_in_any_form(cli, transform, image_form, mask_form):
    image = save("in", GROUND, image_form, transform=transform)
    mask = save("mask", HOLES, mask_form, transform=transform)
    assert "mask" not in cli(f"homogeneous {image} out.tif --mask {mask}").out
    assert_same(read().data[0], filtered(GROUND, skfed.fed_homogeneous, mask=VOID))


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("grid", OTHER_GRIDS)
def test_another_grid_is_refused(cli, grid, form):
    one = save("one", HOLES)
    other = save("other", HOLES, form, transform=OTHER_GRIDS[grid])
    for image, mask in ((one, other), (other, one)):
        said = cli.fails(f"inpaint {image} out.tif --mask {mask}")
        assert f"the mask {mask} lies on another grid" in said


def test_transform_beside_a_tiff_counts_before_its_own(cli):
    mask = save("mask", HOLES)
    numbers = ",".join(map(str, SOUTH_UP.to_gdal()))
    xml = f"<PAMDataset><GeoTransform>{numbers}</GeoTransform></PAMDataset>"
    Path("mask.tif.aux.xml").write_text(xml)
    with rasterio.open(mask) as file:
        assert file.transform == SOUTH_UP
    image = save("in", GROUND)
    assert "another grid" in cli.fails(f"inpaint {image} out.tif --mask {mask}")


def points(east):
    corners = [(0, 0), (0, WIDTH), (HEIGHT, 0)]
    gcps = [GroundControlPoint(r, c, east + 30 * c, 4e6 - 30 * r) for r, c in corners]
    return {"transform": None, "gcps": gcps}


LAEA = "+proj=laea +lat_0=52 +ellps=GRS80 +lon_0="


@pytest.mark.parametrize(
    ("image_place", "mask_place", "said"),
    [
        ({}, {"transform": Affine(30, 0, 7e5 + 15, 0, -30, 4e6 - 15)}, "another grid"),
        ({}, {"transform": Affine(30, 0, 7e5 + 0.03, 0, -30, 4e6)}, ""),
        ({}, {"crs": "EPSG:32617"}, "another coordinate system"),
        ({}, {"crs": "EPSG:32617", "form": "aux.xml"}, "another coordinate system"),
        ({"crs": "EPSG:32616+5703"}, {}, ""),
        ({"crs": "EPSG:32616+5703", "form": "aux.xml"}, {}, ""),
        ({"crs": f"{LAEA}10"}, {"crs": f"{LAEA}11"}, "another coordinate system"),
        ({"crs": f"{LAEA}10"}, {"crs": f"{LAEA}10"}, ""),
        ({}, {"crs": None}, ""),
        ({}, {"crs": None, "transform": None}, ""),
        (points(7e5), points(7e5), ""),
        (points(7e5), points(8e5), "tied to the map in another way"),
        (points(7e5), {}, "tied to the map in another way"),
    ],
)
def test_a_doubt_is_pointed_out(cli, image_place, mask_place, said):
    image, mask = save("in", GROUND, **image_place), save("mask", HOLES, **mask_place)
    output = cli(f"inpaint {image} out.tif --mask {mask}").out
    assert said in output
    assert ("applied pixel by pixel" in output) == bool(said)


@pytest.mark.parametrize("transform", [NORTH_UP, SOUTH_UP])
@pytest.mark.parametrize(
    ("save_image", "save_mask"),
    [(save_zarr, save_zarr), (save, save_zarr), (save_zarr, save)],
)
def test_coordinates_of_xarray(cli, save_image, save_mask, transform):
    image, mask = save_image("in", GROUND), save_mask("m", HOLES, transform=transform)
    said = cli(f"inpaint {image} out.npy --mask {mask}").out
    assert ("applied pixel by pixel" in said) == (transform == SOUTH_UP)


def test_dimensions_in_another_order(cli):
    square = {"a": (("y", "x"), GROUND[:, :HEIGHT])}
    square["mask"] = (("x", "y"), HOLES[:, :HEIGHT].T)
    xr.Dataset(square).to_zarr("in.zarr")
    said = cli("inpaint in.zarr/a out.npy --mask in.zarr/mask").out
    assert "has other coordinates" in said


@pytest.mark.parametrize(
    "change",
    [{}, {"origin": (0, 0, 6)}, {"nxstart": 2}, {"mapc": 2, "mapr": 1}, {"mx": 5}],
)
def test_place_of_an_mrc(cli, change):
    test_mrc.create().close()
    with test_mrc.create((test_mrc.VOLUME > 0).astype("i1"), "mask.mrc") as file:
        for name, value in change.items():
            file.header[name] = value
    said = cli("isotropic in.mrc out.mrc --mask mask.mrc").out
    assert ("applied voxel by voxel" in said) == bool(change)
    expected = filtered(test_mrc.VOLUME, mask=test_mrc.VOLUME > 0, spacing=(2, 1, 1))
    assert_same(mrcfile.read("out.mrc"), expected)


def test_slices_of_a_folder(cli):
    for folder, transforms in {"a": [NORTH_UP] * 2, "b": [SOUTH_UP, NORTH_UP]}.items():
        os.mkdir(folder)
        for i, transform in enumerate(transforms):
            save(f"{folder}/{i}", HOLES, transform=transform)
    assert "not all slices" not in cli("homogeneous a a.tif").out
    assert "not all slices lie where 0.tif does" in cli("homogeneous b b.tif").out
    assert "another grid" in cli.fails("homogeneous a out.tif --mask b")

"""OME-Zarr by its root, written and read with ngff-zarr."""

import json
from pathlib import Path

import ngff_zarr
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import skfed

from .samples import assert_same, filtered, noise
from .test_zarr import ZARR_3, assert_close, load, store

# ngff-zarr's remarks on its own use of Zarr
pytestmark = pytest.mark.filterwarnings("ignore:::ngff_zarr", "ignore:::zarr")

IMAGE = noise((2, 2, 6, 16, 20), np.float64)
SCALE = {"t": 60.0, "c": 1.0, "z": 1.0, "y": 0.5, "x": 0.5}
VERSIONS = ["0.4", "0.5", "0.6"] if ZARR_3 else ["0.4"]


def write(version="0.4", name="in.ome.zarr", **options):
    """Write two levels, which ngff-zarr puts two folders deep."""
    pyramid, coarse = (
        ngff_zarr.to_multiscales(
            ngff_zarr.to_ngff_image(
                IMAGE[..., ::step, ::step],
                dims=list(SCALE),
                scale=SCALE | dict.fromkeys("yx", step / 2),
                translation=dict.fromkeys(SCALE, 0.0) | {"z": 7.0},
                axes_units={"t": "second"} | dict.fromkeys("zyx", "micrometer"),
            ),
            scale_factors=[],
            chunks=(1, 1, 6, 8, 10),
        )
        for step in (1, 2)
    )
    # Its own downscaling would take seconds to start.
    coarse.metadata.datasets[0].path = "scale1/image"
    pyramid.metadata.datasets += coarse.metadata.datasets
    pyramid.images += coarse.images
    window = ngff_zarr.OmeroWindow(-500, 500, -100, 100)
    pyramid.metadata.omero = ngff_zarr.Omero(
        [ngff_zarr.OmeroChannel("00FF00", window, label) for label in ("GFP", "α")]
    )
    ngff_zarr.to_ngff_zarr(name, pyramid, version=version, **options)


def read(name="out.ome.zarr"):
    # ngff-zarr validates against the schemas that it ships.
    return ngff_zarr.from_ngff_zarr(name, validate=True)


def expected(function=skfed.fed_homogeneous):
    return np.stack([function(t, channel_axis=0, spacing=(2, 1, 1)) for t in IMAGE])


def halved(image):
    *rest, rows, columns = image.shape
    return image.reshape(*rest, rows // 2, 2, columns // 2, 2).mean((-3, -1))


@pytest.mark.parametrize("version", VERSIONS)
def test_image_in_gives_image_out(cli, version):
    write(version, **({"chunks_per_shard": 2} if version == "0.5" else {}))
    assert "note" not in cli("homogeneous in.ome.zarr out.ome.zarr").out
    before, after = read("in.ome.zarr"), read()
    assert after.metadata.omero == before.metadata.omero
    for old, new in zip(before.images, after.images, strict=True):
        for name in ("dims", "scale", "translation", "axes_units"):
            assert getattr(new, name) == getattr(old, name)
        assert new.data.chunks == old.data.chunks
    assert_close(after.images[0].data, expected())
    assert_close(after.images[1].data, halved(expected()))


@pytest.mark.parametrize("version", VERSIONS)
def test_nested_level_knows_its_axes(cli, version):
    write(version)
    level = read("in.ome.zarr").metadata.datasets[0].path
    assert "/" in level
    line = cli(f"homogeneous in.ome.zarr/{level} out.ome.zarr").out
    assert "axes TCZYX" in line
    assert "plain Zarr array; add --pyramid" in line
    assert_close(load("out.ome.zarr"), expected())

    cli(f"homogeneous in.ome.zarr/{level} out.ome.zarr --pyramid --overwrite")
    assert read().images[0].scale == SCALE
    assert read().images[0].translation["z"] == 7
    assert [channel.label for channel in read().metadata.omero.channels] == ["GFP", "α"]


@pytest.mark.parametrize("version", VERSIONS)
def test_new_chunks_in_place(cli, version):
    write(version, **({"chunks_per_shard": 2} if version == "0.5" else {}))
    cli("homogeneous in.ome.zarr in.ome.zarr --overwrite --chunks 6,16,12")
    image = read("in.ome.zarr").images[0]
    assert image.data.chunksize == (1, 1, 6, 16, 12)
    assert_close(image.data, expected())


def test_labels_come_along_unchanged(cli):
    write()
    cells = noise((6, 16, 20)) % 5
    zarr.open_group("in.ome.zarr", mode="r+").require_group("labels/cells")
    Path("in.ome.zarr/labels/.zattrs").write_text('{"labels": ["cells"]}')
    store("in.ome.zarr/labels/cells/0", cells, **{"zarr_format": 2} if ZARR_3 else {})
    cli("homogeneous in.ome.zarr out.ome.zarr")
    assert_same(load("out.ome.zarr/labels/cells/0")[...], cells)
    assert zarr.open_group("out.ome.zarr/labels", mode="r").attrs["labels"] == ["cells"]


def test_to_ome_tiff(cli):
    write()
    cli("homogeneous in.ome.zarr out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as tiff:
        assert_close(tiff.asarray(), expected())
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
    assert [pixels[f"PhysicalSize{axis}"] for axis in "ZYX"] == [1, 0.5, 0.5]
    assert [channel["Name"] for channel in pixels["Channel"]] == ["GFP", "α"]


def test_pyramid_from_a_hyperstack(cli):
    image = noise((2, 3, 2, 8, 600), np.uint16)
    metadata = {"axes": "TZCYX", "spacing": 2, "unit": "um", "finterval": 5}
    tifffile.imwrite("in.tif", image, imagej=True, resolution=(4, 4), metadata=metadata)
    cli("homogeneous in.tif out.ome.zarr --pyramid --sigma 0")
    # The ngff-zarr that goes with Zarr 2 cannot load its strict schema.
    attributes = json.loads(Path("out.ome.zarr/.zattrs").read_text())
    ngff_zarr.validate(attributes, strict=ZARR_3)
    first, second, third = read().images
    assert_same(np.asarray(first.data), image.swapaxes(1, 2))
    assert_same(
        np.asarray(second.data), halved(image.swapaxes(1, 2)).round().astype("u2")
    )
    assert first.scale == {"t": 5, "c": 1, "z": 2, "y": 0.25, "x": 0.25}
    assert third.scale == first.scale | {"y": 1, "x": 1}
    assert third.translation["x"] == 0.375  # the centre of four pixels
    assert first.axes_units["x"] == "micrometer"


def test_pyramid_from_a_photograph_of_odd_size(cli):
    image = noise((9, 7, 3))
    Image.fromarray(image).save("in.png")
    cli("isotropic in.png --output-dir . --pyramid")
    pyramid = read("in.ome.zarr")
    first, second = (np.moveaxis(np.asarray(i.data), 0, -1) for i in pyramid.images)
    assert_same(first, filtered(image, channel_axis=-1))
    assert_same(second[-1, -1], first[-1, -1])
    colours = [channel.color for channel in pyramid.metadata.omero.channels]
    assert colours == ["FF0000", "00FF00", "0000FF"]


def test_lower_levels_leave_out_missing_pixels(cli):
    np.save("in.npy", np.array([[-99, 4, -99, -99], [6, 8, -99, -99]], "i2"))
    cli("homogeneous in.npy out.ome.zarr --pyramid --sigma 0 --nodata -99")
    assert np.asarray(read().images[1].data).tolist() == [[6, -99]]


def test_series_of_bioformats2raw(cli):
    for name in "01":
        write(name=f"in.zarr/{name}")
    Path("in.zarr/.zgroup").write_text('{"zarr_format": 2}')
    Path("in.zarr/.zattrs").write_text('{"bioformats2raw.layout": 3}')
    assert "--series N" in cli.fails("homogeneous in.zarr out.ome.zarr")
    cli("homogeneous in.zarr out.ome.zarr --series 1")
    assert_close(read().images[0].data, expected())


@pytest.mark.usefixtures("no_work")
def test_refusals(cli):
    write(name="plate.zarr/A/1/0")
    for group in ("", "A", "A/1"):
        Path("plate.zarr", group, ".zgroup").write_text('{"zarr_format": 2}')
    assert f"such as {Path('plate.zarr/A/1/0')}" in cli.fails(
        "denoise plate.zarr o.zarr"
    )
    assert "nor a Zarr" in cli.fails("denoise plate.zarr/A/1/0 plate.zarr --overwrite")
    np.save("in.npy", IMAGE)
    assert "end in .zarr" in cli.fails("denoise in.npy out.tif --pyramid")
    assert "name them with --axes" in cli.fails("denoise in.npy out.zarr --pyramid")

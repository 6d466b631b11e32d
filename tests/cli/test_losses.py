"""What the output does not carry is named, and ordinary files draw no note."""

import os
import warnings
from pathlib import Path

import mrcfile
import nibabel
import numcodecs
import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr
import zarr
from PIL import Image, PngImagePlugin
from rasterio.enums import ColorInterp
from skimage import data

import skfed

from . import test_maps
from .samples import (
    assert_same,
    filtered,
    noise,
    overwrite_tags,
    pixels,
    srgb_profile,
    write_png,
)
from .test_maps import create
from .test_microscopes import SIZES, ome_xml, write_micro_manager
from .test_stacks import ome_pixels

pytestmark = [
    test_maps.pytestmark,
    pytest.mark.filterwarnings("ignore:Consolidated metadata"),
]

PLANE, STACK = noise((12, 14)), noise((4, 12, 14))
PHOTO = Image.fromarray(data.astronaut()[::4, ::5])
WORLD = "2\n0.5\n0.25\n-3\n1000\n5000\n"
ZARR_2 = {} if zarr.__version__[0] == "2" else {"zarr_format": 2}


def notes(cli, source, target, flags=""):
    """Return the notes on a plain copy."""
    said = cli(f"homogeneous {source} {target} --sigma 0 {flags}").out
    return "\n".join(line for line in said.splitlines() if line.startswith("note"))


def tiff(image=PLANE, name="in.tif", **options):
    tifffile.imwrite(name, image, photometric="minisblack", **options)
    return name


def png_with_text():
    text = PngImagePlugin.PngInfo()
    text.add_text("Author", "Nobody")
    PHOTO.save("in.png", pnginfo=text)
    return "in.png"


def jpeg_with_exif():
    exif = Image.Exif()
    exif[271] = "A camera"
    PHOTO.save("in.jpg", exif=exif, dpi=(300, 300), icc_profile=srgb_profile())
    return "in.jpg"


def map_with_tags():
    with create(PLANE[np.newaxis]) as file:
        file.update_tags(SENSOR="radar")
    return "in.tif"


def nifti_with_description():
    image = nibabel.Nifti1Image(STACK, np.diag([1, 2, 3, 1]))
    image.header["descrip"] = "T1"
    image.to_filename("in.nii")
    return "in.nii"


def mrc_with_origin():
    with mrcfile.new("in.mrc", STACK.astype("f4")) as file:
        file.header.origin = (1, 2, 3)
    return "in.mrc"


def zarr_with_attributes():
    array = zarr.open("in.zarr", mode="w", shape=PLANE.shape, dtype="u1")
    array.attrs["units"] = "K"
    return "in.zarr"


def ome_with_channels():
    channels = {"Name": ["a", "b", "c", "d"], "EmissionWavelength": [400] * 4}
    metadata = {"axes": "CYX", "Channel": channels, "Description": "cells", **SIZES}
    return tiff(STACK, "in.ome.tif", metadata=metadata)


def imagej_movie():
    metadata = {"axes": "TYX", "finterval": 2, "Info": "text", "xorigin": 3}
    return tiff(STACK, imagej=True, metadata=metadata)


@pytest.mark.parametrize(
    ("write", "held"),
    [
        (png_with_text, ["text (Author)"]),
        (jpeg_with_exif, ["pixel size", "colour profile", "EXIF"]),
        (map_with_tags, ["georeferencing", "GDAL metadata (SENSOR)"]),
        (nifti_with_description, ["affine", "voxel size", "descrip"]),
        (mrc_with_origin, ["origin"]),
        (zarr_with_attributes, ["attributes (units)"]),
        (ome_with_channels, ["channel names", "Description", "EmissionWavelength"]),
        (imagej_movie, ["time axis", "time interval", "Info", "xorigin"]),
        (lambda: tiff(metadata={"exposure": 3}), ["description (exposure)"]),
        (lambda: tiff(description="Dish 3", metadata=None), ["comment"]),
        (lambda: tiff(extratags=[(41999, 2, 0, "text", True)]), ["TIFF tags (41999)"]),
    ],
)
def test_kept_in_its_own_format_and_named_in_another(cli, write, held):
    source = write()
    assert notes(cli, source, source.replace("in", "out")) == ""
    (note,) = notes(cli, source, "out.npy").splitlines()
    assert [name for name in held if name not in note] == []


@pytest.mark.parametrize("source", ["in.png", "in.jpg", "in.tif"])
@pytest.mark.parametrize("target", ["out.png", "out.jpg", "out.tif"])
def test_photographs_pass_between_formats_in_silence(cli, source, target):
    packet = b"<x:xmpmeta><dc:title>Sky</dc:title></x:xmpmeta>"
    PHOTO.save("a.tif", description="Dish 3", tiffinfo={700: packet}, dpi=(300, 300))
    assert notes(cli, "a.tif", source) + notes(cli, source, target) == ""
    content = Path(target).read_bytes()
    assert packet in content
    assert b"Dish 3" in content


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
@pytest.mark.parametrize("target", ["out.npy", "out.zarr", "out.nii", "out.ome.tif"])
def test_what_says_nothing_is_not_missed(cli, suffix, target):
    PHOTO.save(f"in.{suffix}", dpi=(72, 72))
    assert notes(cli, f"in.{suffix}", target) == ""


def test_what_cannot_be_copied_is_named(cli):
    tiff(extratags=[(60000 + i, 4, 1, 8, True) for i in range(6)])
    assert notes(cli, "in.tif", "a.tif").endswith("60002, 60003 and 2 more)")
    write_png("in.png", PLANE[..., np.newaxis], extra=[(b"pCAL", b"x")])
    assert "PNG chunks (pCAL)" in notes(cli, "in.png", "a.png")
    PHOTO.save("in.mpo", save_all=True, append_images=[PHOTO])
    assert "further pictures" in notes(cli, "in.mpo", "a.jpg")
    with tifffile.TiffWriter("pages.tif") as file:
        for i, plane in enumerate(STACK):
            file.write(plane, description=f"frame {i}", metadata=None)
    assert "each page (ImageDescription)" in notes(cli, "pages.tif", "b.tif")


def test_what_other_axes_make_untrue_is_named(cli):
    assert "Description" in notes(cli, ome_with_channels(), "out.tif", "--axes TYX")


def test_coordinates_stay_in_their_group(cli):
    field = xr.DataArray(PLANE, {"lat": range(12), "lon": range(14)}, name="rain")
    field.to_dataset().to_zarr("a.zarr")
    assert "coordinates (lat, lon)" in notes(cli, "a.zarr/rain", "out.zarr")
    assert notes(cli, "a.zarr/rain", "a.zarr/smooth.zarr") == ""


class TestPixelsThatAreNotRead:
    @pytest.mark.parametrize("share", [0.02, 0.5, 0.97])
    @pytest.mark.parametrize(
        "options", [{}, {"progressive": True}, {"restart_marker_rows": 1}]
    )
    def test_jpeg_that_stops_early(self, cli, share, options):
        PHOTO.save("in.jpg", **options)
        assert notes(cli, "in.jpg", "whole.png") == ""
        content = Path("in.jpg").read_bytes()
        start = content.index(b"\xff\xda") + 14
        cut = start + int(share * (len(content) - start))
        Path("in.jpg").write_bytes(content[:cut] + b"\xff\xd9")
        assert "truncated" in cli.fails("isotropic in.jpg out.png")

    @pytest.mark.parametrize("end", [b"\xff\xd9", b"\0\0"])
    @pytest.mark.parametrize(
        ("bands", "options"),
        [
            (1, {"tiled": True, "blockxsize": 48, "blockysize": 48}),
            (3, {"photometric": "ycbcr", "blockysize": 32}),
            (3, {"jpegtablesmode": 0}),
            (3, {"interleave": "band", "jpegtablesmode": 3}),
            (4, {"photometric": "cmyk"}),
        ],
    )
    def test_jpeg_in_a_tiff_that_stops_early(self, cli, bands, options, end):
        create(noise((bands, 70, 75)), compress="jpeg", **options).close()
        cli("homogeneous in.tif whole.tif")
        with tifffile.TiffFile("in.tif") as file:
            start, size = file.pages[0].dataoffsets[0], file.pages[0].databytecounts[0]
        with open("in.tif", "r+b") as file:
            file.seek(start + size // 2)
            file.write(end.ljust(size - size // 2, b"\0"))
        assert "data stop" in cli.fails("homogeneous in.tif out.tif")

    def test_planes_that_a_stack_of_one_page_omits(self, cli):
        tiff(STACK, imagej=True, truncate=True, metadata={"axes": "ZYX"})
        assert notes(cli, "in.tif", "whole.tif") == ""
        content = Path("in.tif").read_bytes()
        Path("in.tif").write_bytes(content.replace(b"es=4", b"es=2"))
        assert "336 bytes follow" in notes(cli, "in.tif", "out.tif")

    def test_jpeg_that_stops_between_scans(self, cli):
        PHOTO.save("in.jpg", progressive=True)
        content = Path("in.jpg").read_bytes()
        Path("in.jpg").write_bytes(content[: content.rindex(b"\xff\xc4")] + b"\xff\xd9")
        assert "scans are missing" in notes(cli, "in.jpg", "out.png")

    @pytest.mark.parametrize(("height", "amount"), [(11, "more"), (13, "fewer")])
    def test_png_with_other_rows_than_it_says(self, cli, height, amount):
        write_png("in.png", PLANE[..., np.newaxis], bits=8, size=(14, height))
        assert f"{amount} pixels" in cli.fails("isotropic in.png out.png")

    @pytest.mark.parametrize("suffix", ["npy", "nii", "mrc"])
    def test_values_after_the_last(self, cli, suffix):
        np.save("a.npy", PLANE)
        cli(f"homogeneous a.npy in.{suffix}")
        with open(f"in.{suffix}", "ab") as file:
            file.write(PLANE.tobytes())
        assert "168 bytes follow" in notes(cli, f"in.{suffix}", "out.tif")

    def test_pages_that_the_description_omits(self, cli):
        xml = tifffile.OmeXml()
        xml.addimage("u1", (3, 12, 14), (3, 1, 1, 12, 14, 1), axes="ZYX")
        tiff(STACK, description=xml.tostring(), metadata=None)
        assert "1 of its pages" in notes(cli, "in.tif", "out.tif")

    @pytest.mark.parametrize("slices", [1, 3, 4])
    def test_lsm_without_thumbnails_as_itk_writes_it(self, cli, slices):
        info = np.zeros((), tifffile.TIFF.CZ_LSMINFO)
        fields = {"MagicNumber": 67127628, "StructureSize": info.nbytes}
        fields |= {"DimensionX": 14, "DimensionY": 12, "DimensionZ": slices}
        fields |= {"DimensionChannels": 1, "DimensionTime": 1}
        fields |= {f"VoxelSize{key[-1]}": size * 1e-6 for key, size in SIZES.items()}
        for key, value in fields.items():
            info[key] = value
        tags = [(34412, "B", info.nbytes, info.tobytes(), True)]
        stack = STACK[:slices].squeeze()
        cli("isotropic", tiff(stack, "in.lsm", metadata=None, extratags=tags), "a.npy")
        spacing = (3, 1, 1)[-stack.ndim :]
        assert_same(np.load("a.npy"), filtered(stack, spacing=spacing))

    @pytest.mark.parametrize("output", ["out.tif", "out.nii", "out.zarr --pyramid"])
    def test_stage_positions_are_not_time(self, cli, output):
        write_micro_manager("in_MMStack.ome.tif", ome_xml(**SIZES), positions=2)
        said = notes(cli, "in_MMStack.ome.tif", output)
        assert "no axis for R (stage positions" in said or "axis R" in said


FEI = b"[Scan]\r\nPixelWidth=2.5e-009\r\nPixelHeight=2.5e-009\r\n"
ZEISS = (
    b"0\r\nAP_PIXEL_SIZE\r\nPixel Size = 0.03 nm\r\nAP_WIDTH\r\nWidth = 0.035 \xb5m\r\n"
)
GATAN = [(code, 2, 0, b"nm", True) for code in (65003, 65004)]
GATAN += [(code, 12, 1, 2.5, True) for code in (65009, 65010)]


@pytest.mark.parametrize(
    "tags", [[(34682, 2, 0, FEI, True)], [(34118, 2, 0, ZEISS, True)], GATAN]
)
def test_pixel_size_of_electron_microscopes(cli, tags):
    tiff(extratags=tags, metadata=None, resolution=(64, 64))
    assert notes(cli, "in.tif", "out.tif") == ""
    with tifffile.TiffFile("out.tif") as file:
        per_millimetre = file.pages[0].get_resolution("MILLIMETER")
        assert per_millimetre == pytest.approx((4e5, 4e5))
        assert tags[0][0] in file.pages[0].tags
    cli("homogeneous in.tif out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as file:
        assert ome_pixels(file)["PhysicalSizeX"] == pytest.approx(0.0025)


class TestFilesBesideTheImage:
    @pytest.mark.parametrize("option", ["rpb", "rpctxt"])
    def test_sensor_model(self, cli, option):
        fields = dict.fromkeys(["height", "lat", "line", "long", "samp"], 2.0)
        model = {f"{k}_{end}": v for k, v in fields.items() for end in ("off", "scale")}
        for name in ("line_num", "line_den", "samp_num", "samp_den"):
            model[f"{name}_coeff"] = [1.0] * 20
        options = {"crs": None, "transform": None, "profile": "baseline", option: True}
        create(PLANE[np.newaxis], rpcs=rasterio.rpc.RPC(**model), **options).close()
        Path("in.tif.aux.xml").unlink(missing_ok=True)
        assert notes(cli, "in.tif", "out.tif") == ""
        with rasterio.open("out.tif") as file:
            assert file.rpcs.lat_off == 2
        assert "georeferencing" in notes(cli, "in.tif", "out.npy")

    @pytest.mark.parametrize("target", ["out.png", "out.tif"])
    def test_mask_of_a_png(self, cli, target):
        with create(PLANE[np.newaxis], "map.tif") as file:
            file.write_mask(PLANE > 99)
        rasterio.shutil.copy("map.tif", "in.png", driver="PNG")
        assert "note" not in cli(f"isotropic in.png {target}").out
        with rasterio.open(target) as file:
            assert_same(file.read_masks(1) > 0, PLANE > 99)
            assert_same(file.read(1), filtered(PLANE, mask=PLANE > 99))

    def test_unknown_ones_are_named(self, cli):
        nifti_with_description()
        for name in ("in.bvec", "in.json", "in.1.json", "in.py", "inner.txt"):
            Path(name).write_text("text")
        PHOTO.save("in.gif")
        said = notes(cli, "in.nii", "out.nii")
        assert said.endswith("neighbouring files (in.bvec, in.json)")
        assert notes(cli, "in.nii", "in.nii.gz") == ""

    @pytest.mark.parametrize(
        "name", ["out.pgw", "out.wld", "out.png.aux.xml", "out.RPB"]
    )
    def test_those_of_a_replaced_output_go_with_it(self, cli, name):
        PHOTO.save("in.png")
        PHOTO.save("out.png")
        Path(name).write_text(WORLD)
        assert f"removed {name}" in notes(cli, "in.png", "out.png", "--overwrite")
        assert sorted(os.listdir()) == ["in.png", "out.png"]

    def test_those_of_another_image_stay(self, cli):
        for name in ("in.png", "out.png", "out.jpg"):
            PHOTO.save(name)
        Path("out.wld").write_text(WORLD)
        said = notes(cli, "in.png", "out.png", "--overwrite")
        assert "out.wld will be taken to describe both out.png and out.jpg" in said
        assert "delete" not in said
        assert Path("out.wld").exists()

    @pytest.mark.parametrize("flags", ["", "--overwrite"])
    def test_those_of_another_image_are_not_changed(self, cli, no_work, flags):
        for name in ("in.png", "out.jpg"):
            PHOTO.save(name)
            Path(name).with_suffix(".prj").write_text(name)
        said = cli.fails(f"isotropic in.png out.png {flags}")
        assert "another out.prj than out.jpg has" in said

    def test_a_new_one_that_another_image_would_take_is_named(self, cli):
        PHOTO.save("in.png")
        PHOTO.save("out.jpg")
        Path("in.prj").write_text("zone")
        assert "both out.png and out.jpg" in notes(cli, "in.png", "out.png")

    @pytest.mark.parametrize("kind", ["Area", "Point"])
    @pytest.mark.parametrize("shear", [0, 3])
    def test_world_file_counts_only_if_the_tiff_agrees(self, cli, shear, kind):
        transform = rasterio.Affine(10, shear, 500, 0, -20, 700)
        with create(PLANE[np.newaxis], transform=transform, tfw=True) as file:
            file.update_tags(AREA_OR_POINT=kind)
        assert "disagrees" not in notes(cli, "in.tif", "a.png")
        with rasterio.open("a.png") as file:
            assert file.transform == transform
        Path("in.tfw").write_text(WORLD)
        assert "in.tfw disagrees" in notes(cli, "in.tif", "b.png")
        assert not Path("b.pgw").exists()

    @pytest.mark.parametrize(
        ("image", "world"),
        [
            ("in.jpg", "in.jpw"),
            ("in.jpg", "in.jpgw"),
            ("in.jpg", "in.Jgw"),
            ("in.jpg", "IN.JPW"),
            ("in.jpeg", "in.jpw"),
            ("in.jpeg", "in.jpegw"),
            ("in.jfif", "in.jpw"),
            ("in.png", "in.PngW"),
            ("in.tiff", "in.tiffw"),
            ("in.tif", "in.Wld"),
        ],
    )
    def test_every_name_of_a_world_file(self, cli, image, world):
        PHOTO.save(image)
        Path(world).write_text(WORLD)
        assert notes(cli, image, "out.jpg") == ""
        with rasterio.open(image) as before, rasterio.open("out.jpg") as after:
            assert after.transform == before.transform != rasterio.Affine.identity()

    @pytest.mark.parametrize("name", ["out.jpw", "out.Jgw"])
    def test_every_world_file_of_a_replaced_output_goes(self, cli, name):
        PHOTO.save("in.jpg")
        PHOTO.save("out.jpg")
        Path(name).write_text(WORLD)
        assert "removed out.j" in notes(cli, "in.jpg", "out.jpg", "--overwrite").lower()
        assert sorted(os.listdir()) == ["in.jpg", "out.jpg"]

    def test_images_of_one_name_share_them(self, cli):
        Path("in.RPB").write_text("model")
        assert notes(cli, tiff(), "in.png") == ""
        assert notes(cli, "in.tif", "in.tif", "--overwrite") == ""
        assert Path("in.RPB").read_text() == "model"

    @pytest.mark.parametrize("place", ["world", "auxiliary"])
    @pytest.mark.parametrize("orientation", range(1, 9))
    def test_turned_picture_stays_in_its_place(self, cli, orientation, place):
        exif = Image.Exif()
        exif[274] = orientation
        Image.fromarray(PLANE).save("in.jpg", exif=exif)
        if place == "world":
            Path("in.jgw").write_text(WORLD)
        else:
            xml = "<PAMDataset><GeoTransform>9,2,0,7,0,-3</GeoTransform></PAMDataset>"
            Path("in.jpg.aux.xml").write_text(xml)
        said = notes(cli, "in.jpg", "out.png")
        assert ("orientation" in said) == (place != "world" and orientation > 1)
        with rasterio.open("in.jpg") as before, rasterio.open("out.png") as after:
            rows, columns = np.indices(PLANE.shape).reshape(2, -1)
            places = zip(*before.xy(rows, columns), strict=True)
            values = np.ravel(list(after.sample(places)))
        assert_same(values, pixels("in.jpg").ravel())


def test_turned_ome_has_its_sizes_turned(cli):
    metadata = {"axes": "ZYX", "PhysicalSizeX": 1, "PhysicalSizeY": 2}
    tiff(STACK, "in.ome.tif", metadata=metadata, extratags=[(274, 3, 1, 6, False)])
    assert notes(cli, "in.ome.tif", "out.ome.tif") == ""
    with tifffile.TiffFile("out.ome.tif") as file:
        assert_same(file.asarray(), np.rot90(STACK, -1, (1, 2)))
        stated = ome_pixels(file)
    assert [stated[k] for k in ("SizeX", "PhysicalSizeX", "PhysicalSizeY")] == [
        12,
        2,
        1,
    ]


def test_sform_counts_where_pixdim_disagrees(cli):
    image = nibabel.Nifti1Image(STACK, None)
    image.header.set_sform(np.diag([1, 1, 5, 1]), 2)
    image.to_filename("in.nii")
    said = cli("isotropic in.nii out.nii").out
    assert "sform has voxels of 1 x 1 x 5, and its pixdim 1 x 1 x 1" in said
    result = nibabel.load("out.nii").dataobj[...]
    assert_same(result, filtered(STACK, spacing=(1, 1, 5)))


@pytest.mark.parametrize("mode", ["color", "composite"])
def test_imagej_palette_keeps_its_display_mode(cli, mode):
    text = f"ImageJ=1.54\nimages=4\nchannels=4\nhyperstack=true\nmode={mode}\n"
    table = noise((3, 256), np.uint16)
    options = {"description": text, "metadata": None, "photometric": "palette"}
    tifffile.imwrite("in.tif", STACK, colormap=table, **options)
    assert notes(cli, "in.tif", "out.tif") == ""
    with tifffile.TiffFile("out.tif") as file:
        assert (file.imagej_metadata["mode"], file.series[0].axes) == (mode, "CYX")
        assert file.imagej_metadata["hyperstack"]
        assert_same(file.asarray(), STACK)
    assert "colour table" in notes(cli, "in.tif", "b.tif", "--dtype float32")


def test_band_is_no_palette_once_that_is_applied(cli):
    role = '<Item name="COLORINTERP" sample="0" role="colorinterp">Palette</Item>'
    tags = [(42112, 2, 0, f"<GDALMetadata>{role}</GDALMetadata>", True)]
    tifffile.imwrite("in.tif", PLANE, colormap=noise((3, 256), "u2"), extratags=tags)
    cli("isotropic in.tif out.tif")
    with rasterio.open("out.tif") as file:
        assert file.colorinterp == (
            ColorInterp.red,
            ColorInterp.green,
            ColorInterp.blue,
        )


def test_colour_table_of_a_grey_band_is_named(cli):
    tifffile.imwrite("in.tif", PLANE, colormap=noise((3, 256), "u2"))
    overwrite_tags("in.tif", PhotometricInterpretation=1)
    assert "colour table" in notes(cli, "in.tif", "out.tif")
    assert_same(tifffile.imread("out.tif"), PLANE)


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("axis", ["slices", "frames"])
def test_colour_stack_of_bio_formats(cli, axis, planar):
    stack = noise((4, 3, 12, 14) if planar else (4, 12, 14, 3))
    text = f"ImageJ=\nhyperstack=true\nimages=12\nchannels=3\n{axis}=4"
    options = {"photometric": "rgb", "planarconfig": 1 + planar, "metadata": None}
    tifffile.imwrite("in.tif", stack, description=text, **options)
    cli("isotropic in.tif out.tif")
    if axis == "slices":
        expected = filtered(stack, channel_axis=1 if planar else 3)
    else:
        expected = [filtered(f, channel_axis=0 if planar else 2) for f in stack]
    assert_same(tifffile.imread("out.tif"), np.array(expected))


def test_zarr_without_a_fill_value_gets_every_chunk(cli):
    options = {"shape": (8, 8), "chunks": (4, 4), "dtype": "u1", "fill_value": None}
    zarr.open("in.zarr", mode="w", **options, **ZARR_2)[:] = 0
    cli("homogeneous in.zarr out.zarr")
    assert len(list(Path("out.zarr").glob("[01].[01]"))) == 4


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no colon")
@pytest.mark.parametrize("flags", ["", "--pyramid"])
def test_zarr_whose_name_looks_like_a_url(cli, flags):
    cli(f"homogeneous {tiff()} a::b.zarr --sigma 0 {flags}")
    cli("homogeneous a::b.zarr c::d.zarr --sigma 0")
    cli("homogeneous c::d.zarr out.npy --sigma 0")
    assert_same(np.load("out.npy"), PLANE)
    assert sorted(os.listdir()) == ["a::b.zarr", "c::d.zarr", "in.tif", "out.npy"]


def test_output_that_cannot_be_read_back_is_not_published(cli, monkeypatch):
    monkeypatch.setattr(np, "save", lambda file, _: file.write(b"\x93NUMPY"))
    assert "once written" in cli.fails(f"homogeneous {tiff()} out.npy")


@pytest.mark.parametrize("depth", [0.5, 2e7])
def test_a_voxel_size_is_not_a_count_of_planes(cli, depth):
    tiff(STACK, "in.ome.tif", metadata={"axes": "ZYX", "PhysicalSizeZ": depth})
    assert notes(cli, "in.ome.tif", "out.ome.tif") == ""


@pytest.mark.parametrize("flags", ["", "--dtype float32", "--dtype float64"])
@pytest.mark.parametrize(
    ("place", "codec"),
    [
        ("filters", numcodecs.FixedScaleOffset(0, 1, "f4", "u1")),
        ("filters", numcodecs.AsType("u1", "f4")),
        ("filters", numcodecs.BitRound(2)),
        ("filters", numcodecs.Delta("f4", "i1")),
        ("compressor", numcodecs.Quantize(0, "f4")),
        ("format 3", numcodecs.BitRound(2)),
    ],
)
def test_lossy_codec_does_not_round_the_result(cli, place, codec, flags):
    options = {"shape": PLANE.shape, "dtype": "f4", "mode": "w"}
    if place != "format 3":
        options |= ZARR_2 | {place: [codec] if place == "filters" else codec}
    elif ZARR_2:
        lossy = {"name": "numcodecs.bitround", "configuration": {"keepbits": 2}}
        options["codecs"] = [lossy, zarr.codecs.BytesCodec()]
    else:
        pytest.skip("needs Zarr 3")
    with warnings.catch_warnings(action="ignore"):  # of codecs outside the standard
        zarr.open("in.zarr", **options)[:] = PLANE // 200
    cli(f"homogeneous in.zarr out.zarr {flags}")
    expected = skfed.fed_homogeneous((PLANE // 200).astype("f4"))
    np.testing.assert_allclose(zarr.open("out.zarr")[:], expected, atol=1e-6)


@pytest.mark.parametrize("flags", ["", "--chunks 16"])
@pytest.mark.parametrize("suffix", ["tif", "zarr"])
def test_rounding_of_one_dim_frame_is_named(cli, suffix, flags):
    counts = np.random.default_rng(0).poisson([[[0.15]], [[300]]], (2, 32, 32))
    counts[1, :16] *= 3
    tiff(counts.astype("u2"), "a.tif", imagej=True, metadata={"axes": "TYX"})
    assert notes(cli, "a.tif", f"in.{suffix}") == ""
    said = cli(f"homogeneous in.{suffix} out.{suffix} --sigma 3 {flags}").out
    assert "values of a frame" in said


def test_valid_range_is_named(cli):
    zarr.open(zarr_with_attributes()).attrs["valid_max"] = 100
    assert "beyond its valid_max are filtered" in notes(cli, "in.zarr", "out.zarr")


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("target", ["out.png", "out.tif"])
def test_no_data_value_of_a_grey_png(cli, dtype, target):
    plane = np.where(PLANE < 50, 7, PLANE).astype(dtype)
    create(plane[np.newaxis], "map.tif", nodata=7).close()
    rasterio.shutil.copy("map.tif", "in.png", driver="PNG")
    assert "note" not in cli(f"isotropic in.png {target}").out
    with rasterio.open(target) as file:
        assert (file.count, file.nodata) == (1, 7)
        assert_same(file.read(1), filtered(plane, mask=plane != 7))


class TestImageJCalibration:
    LINE = (("cf", 0), ("c0", -1000), ("c1", 2), ("vunit", "HU"))

    @staticmethod
    def shown(name):
        """Return the values and their unit as ImageJ shows them."""
        with tifffile.TiffFile(name) as file:
            values, stated = file.asarray(), file.imagej_metadata
        values = values + (32768.0 if values.dtype == "i2" else 0.0)
        return (stated.get("c0", 0) + stated.get("c1", 1) * values).tolist(), stated[
            "vunit"
        ]

    @pytest.mark.parametrize("target", ["uint16", "int16", "float32"])
    @pytest.mark.parametrize("source", ["uint16", "int16"])
    def test_a_line_means_the_same_in_every_type(self, cli, source, target):
        tiff(PLANE.astype(source), imagej=True, metadata=dict(self.LINE))
        assert notes(cli, "in.tif", "out.tif", f"--dtype {target}") == ""
        assert self.shown("out.tif") == self.shown("in.tif")

    @pytest.mark.parametrize("target", ["int16", "float32"])
    def test_the_unit_goes_with_a_curve(self, cli, target):
        tiff(imagej=True, metadata=dict(self.LINE, cf=1, c2=0.1))
        said = notes(cli, "in.tif", "out.tif", f"--dtype {target}")
        assert "(calibration curve, vunit)" in said
        assert "vunit" not in tifffile.tiffcomment("out.tif")

    @pytest.mark.parametrize("flags", ["", "--dtype float32"])
    @pytest.mark.parametrize("dtype", ["u1", "u2", "i2"])
    @pytest.mark.parametrize("lines", ["cf=0", "cf=0\nc0=5"])
    def test_a_unit_without_a_calibration(self, cli, lines, dtype, flags):
        text = f"ImageJ=1.53t\n{lines}\nvunit=counts\n"
        tiff(PLANE.astype(dtype), description=text, metadata=None)
        assert notes(cli, "in.tif", "out.tif", flags) == ""
        with tifffile.TiffFile("out.tif") as file:
            assert file.asarray().tolist() == PLANE.tolist()
            assert file.imagej_metadata["vunit"] == "counts"
            assert "c1" not in file.imagej_metadata

    @pytest.mark.parametrize("function", ["", "abc", "99", "NaN"])
    def test_an_unknown_function_is_kept_or_named(self, cli, function):
        tiff(description=f"ImageJ=1.54\ncf={function}\nc0=1\nc1=2\n", metadata=None)
        assert notes(cli, "in.tif", "out.tif") == ""
        # An older tifffile reads NaN as a number, and writes it as nan.
        written = tifffile.tiffcomment("out.tif").replace("cf=nan", "cf=NaN")
        assert f"cf={function}\nc0=1\nc1=2" in written
        assert "calibration curve" in notes(cli, "in.tif", "out.npy")


@pytest.mark.parametrize("line", ["images=abc", "frames=", "slices=2.5"])
def test_imagej_count_that_is_none(cli, line):
    tiff(STACK, description=f"ImageJ=1.54\n{line}\n", metadata=None)
    said = cli.fails("homogeneous in.tif out.tif")
    assert f"ImageJ description has {line[:7]}" in said


@pytest.mark.parametrize("value", [True, "YX", [1], {"axes": "YX"}, {"axes": 2}])
def test_attribute_skfed_of_another_form(cli, value):
    zarr.open(zarr_with_attributes()).attrs["skfed"] = value
    assert "attribute skfed" in cli.fails("homogeneous in.zarr out.zarr")

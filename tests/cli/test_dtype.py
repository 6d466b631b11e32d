"""--dtype, packed values, and the note on what rounding takes."""

from pathlib import Path

import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr
import zarr
from PIL import Image
from skimage import data

import skfed

from . import test_maps
from .samples import assert_same, filtered, noise
from .test_maps import create

pytestmark = [
    test_maps.pytestmark,
    pytest.mark.filterwarnings("ignore:Consolidated metadata"),
    pytest.mark.filterwarnings("ignore:Setting the dtype:DeprecationWarning"),
]

COUNTS = noise((12, 14)) // 4
KELVIN = COUNTS * 0.25 + 290
ZARR_FORMATS = [2] if zarr.__version__[0] == "2" else [2, 3]


def smooth(values):
    return skfed.fed_homogeneous(values.astype(float))


def open_zarr(path):
    """Return an array of a group as xarray decodes it."""
    group, name = path.split("/")
    return xr.open_zarr(group, consolidated=False)[name].values


def in_zarr(values, version=2, **encoding):
    dataset = xr.Dataset({"in": (("y", "x"), values)})
    options = {"zarr_format": version} if len(ZARR_FORMATS) > 1 else {}
    dataset.to_zarr("a.zarr", encoding={"in": encoding}, consolidated=False, **options)
    return "a.zarr/in"


def packed_zarr():
    packing = {"scale_factor": 0.25, "add_offset": 290.0}
    return in_zarr(KELVIN, dtype="i2", _FillValue=-32768, **packing)


def packed_imagej():
    calibration = {"cf": 0, "c0": 290, "c1": 0.25}
    tifffile.imwrite("in.tif", COUNTS, imagej=True, metadata=calibration)
    return "in.tif"


def packed_map():
    with create(COUNTS[np.newaxis]) as file:
        file.scales, file.offsets = [0.25], [290]
    return "in.tif"


def packed_png():
    with rasterio.open("in.png", "w", "PNG", 14, 12, 1, dtype="uint8") as file:
        file.write(COUNTS, 1)
        file.scales, file.offsets = [0.25], [290]
    return "in.png"


def packed_nifti():
    image = nibabel.Nifti1Image(COUNTS.T, np.eye(4))
    image.header.set_slope_inter(0.25, 290)
    image.to_filename("in.nii")
    return "in.nii"


def physical(path):
    """Return the type in a file, and its values as its own library unpacks them."""
    if path.endswith(".nii"):
        image = nibabel.load(path)
        return image.get_data_dtype(), image.get_fdata().T
    if path.endswith(".zarr"):
        array = zarr.open(path, mode="r")
        scale, offset = (array.attrs.get(k) for k in ("scale_factor", "add_offset"))
        return array.dtype, array[:] * (scale or 1) + (offset or 0)
    with tifffile.TiffFile(path) as tiff:
        stated, values = tiff.imagej_metadata or {}, tiff.asarray()
    if "cf" in stated:
        return values.dtype, values * stated["c1"] + stated["c0"]
    with rasterio.open(path) as file:
        return values.dtype, values * file.scales[0] + file.offsets[0]


PACKED = [packed_zarr, packed_imagej, packed_map, packed_png, packed_nifti]


@pytest.mark.parametrize("dtype", [None, "float32", "uint16", "int32"])
@pytest.mark.parametrize("output", ["out.tif", "out.ome.tif", "out.zarr", "out.nii"])
@pytest.mark.parametrize("write", PACKED)
def test_packed_values_keep_their_meaning(cli, write, output, dtype):
    line = f"homogeneous {write()} {output}" + f" --dtype {dtype}" * bool(dtype)
    if write is packed_zarr and dtype == "uint16":
        assert "cannot hold the no-data value -32768" in cli.fails(line)
        return
    assert "keep the input's scale" not in cli(line).out
    stored, values = physical(output)
    if write is packed_nifti and output == "out.zarr":
        values = values.T
    assert dtype in (None, stored.name)
    step = 1e-4 if dtype == "float32" else 0.126
    np.testing.assert_allclose(values, smooth(KELVIN), rtol=0, atol=step)


@pytest.mark.parametrize("write", PACKED[:4])
def test_packing_is_named_where_it_has_no_place(cli, write):
    source = write()
    assert "scale and offset" in cli(f"homogeneous {source} a.npy").out
    assert (
        "scale and offset" not in cli(f"homogeneous {source} b.npy --dtype float64").out
    )
    np.testing.assert_allclose(np.load("b.npy"), smooth(KELVIN), rtol=1e-12)


@pytest.mark.parametrize("flags", ["", "--axes YXT", "--chunks 8"])
def test_each_band_has_its_own_packing(cli, flags):
    with create(np.stack([COUNTS, COUNTS]), nodata=COUNTS[0, 0]) as file:
        file.scales, file.offsets = [0.25, 2], [290, 0]
    cli(f"homogeneous in.tif same.tif --sigma 0 {flags}")
    cli(f"homogeneous in.tif out.tif --sigma 0 --dtype float32 {flags}")
    with rasterio.open("same.tif") as same, rasterio.open("out.tif") as out:
        assert (same.scales, same.offsets) == ((0.25, 2), (290, 0))
        assert (out.scales, out.offsets) == ((1, 1), (0, 0))
        values = out.read(masked=True)
    assert_same(values.mask, np.stack([COUNTS[0, 0] == COUNTS] * 2))
    assert (values == [KELVIN, 2 * COUNTS]).all()
    assert "scale and offset" in cli("homogeneous in.tif out.zarr").out


@pytest.mark.parametrize("version", ZARR_FORMATS)
@pytest.mark.parametrize("dtype", ["float32", "float64", "int32"])
def test_xarray_reads_the_same_field_in_another_type(cli, version, dtype):
    field = np.where(COUNTS[0, 0] == COUNTS, np.nan, KELVIN)
    packing = {"scale_factor": 0.25, "add_offset": 290.0}
    source = in_zarr(field, version, dtype="i1", _FillValue=-128, **packing)
    cli(f"homogeneous {source} a.zarr/out.zarr --sigma 0 --dtype {dtype}")
    assert zarr.open("a.zarr/out.zarr", mode="r").dtype == dtype
    np.testing.assert_array_equal(open_zarr("a.zarr/out.zarr"), field)


@pytest.mark.parametrize("flags", ["", "--dtype int16"])
def test_unsigned_bytes_in_a_signed_array(cli, flags):
    edge = np.repeat([[120] * 7 + [136] * 7], 12, axis=0).astype(float)
    edge[0, 0] = np.nan
    source = in_zarr(edge, dtype="i1", _Unsigned="true", _FillValue=np.int8(-1))
    cli(f"homogeneous {source} a.zarr/out.zarr {flags}")
    np.testing.assert_array_equal(open_zarr("a.zarr/out.zarr"), smooth(edge).round())


@pytest.mark.parametrize(
    ("suffix", "dtype", "read"),
    [
        ("png", "uint16", imagecodecs.imread),
        ("tif", "float16", tifffile.imread),
        ("ome.tif", "float64", tifffile.imread),
        ("npy", "int64", np.load),
        ("mrc", "float32", mrcfile.read),
        ("mrc.gz", "int8", mrcfile.read),
        ("nii", "float32", lambda path: nibabel.load(path).dataobj[...].T),
        ("zarr", "float32", lambda path: zarr.open(path, mode="r")[:]),
        ("zarr --pyramid", "float32", lambda path: zarr.open(path, mode="r")["0"][:]),
    ],
)
def test_a_count_stays_that_count(cli, suffix, dtype, read):
    np.save("in.npy", COUNTS)
    name = suffix.split()[0]
    cli(f"homogeneous in.npy a.{suffix} --sigma 0")
    cli(f"homogeneous a.{name} b.{name} --sigma 0 --dtype {dtype}")
    assert_same(read(f"b.{name}").astype(dtype, casting="equiv"), COUNTS.astype(dtype))


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
@pytest.mark.parametrize("flags", ["", "--pyramid"])
def test_long_integers_of_tifffile_suit_zarr(cli, dtype, flags):
    tifffile.imwrite("in.tif", COUNTS.astype(dtype))
    cli(f"homogeneous in.tif out.zarr --sigma 0 {flags}")
    cli("homogeneous out.zarr out.npy --sigma 0")
    assert_same(np.load("out.npy"), COUNTS.astype(dtype))


def test_bytes_of_imod_become_signed(cli):
    mrcfile.write("in.mrc", COUNTS.astype("f4") - 9)
    content = bytearray(Path("in.mrc").read_bytes())
    content[152:156] = b"IMOD"
    Path("in.mrc").write_bytes(content)
    cli("homogeneous in.mrc out.mrc --sigma 0 --dtype int8")
    cli("homogeneous out.mrc out.npy --sigma 0")
    assert_same(np.load("out.npy"), COUNTS.astype("i1") - 9)


@pytest.mark.parametrize(("dtype", "opaque"), [("uint16", 65535), ("float32", 1)])
def test_alpha_is_rescaled(cli, dtype, opaque):
    image = noise((12, 14, 4))
    image[:3, :, 3] = 0
    Image.fromarray(image).save("in.png")
    cli(f"homogeneous in.png out.tif --sigma 0 --dtype {dtype}")
    expected = image * [1, 1, 1, opaque / 255]
    np.testing.assert_allclose(tifffile.imread("out.tif"), expected, rtol=1e-6)


@pytest.mark.parametrize("dtype", ["float32", "float64", "int16", "uint32", "uint16"])
@pytest.mark.parametrize("interleave", ["pixel", "band"])
@pytest.mark.parametrize(("count", "colours"), [(4, "rgb"), (2, "minisblack")])
def test_map_keeps_the_mask_that_its_alpha_was(cli, count, colours, interleave, dtype):
    bands = noise((count, *test_maps.VOID.shape)) | 1
    bands[-1, test_maps.VOID] = 0
    create(bands, photometric=colours, alpha="yes", interleave=interleave).close()
    assert "keep" not in cli(f"homogeneous in.tif out.tif --dtype {dtype}").out
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert after.colorinterp == before.colorinterp
        assert_same(before.read_masks(1) == 0, test_maps.VOID)
        assert_same(after.read_masks(1) == 0, test_maps.VOID)


def test_mask_of_a_map_is_named_where_it_has_no_place(cli):
    create(noise((4, 12, 14)) // 64, photometric="rgb", alpha="yes").close()
    assert "mask" in cli("homogeneous in.tif out.ome.tif --dtype float32").out


def test_barely_visible_pixels_stay_visible(cli):
    bands = noise((4, 12, 14), "u2") // 1024
    create(bands, photometric="rgb", alpha="yes").close()
    cli("homogeneous in.tif out.tif --dtype uint8")
    assert_same(test_maps.read().mask[0], bands[3] == 0)


@pytest.mark.parametrize("dtype", ["float32", "int16"])
@pytest.mark.parametrize("axes", ["YXS", "ZYXS", "TZYXS"])
def test_rgb_of_imagej_becomes_its_composite(cli, axes, dtype):
    image = noise((2, 4, 12, 14, 3)[-len(axes) :])
    labels = [f"slice {i}" for i in range(image.size // (12 * 14 * 3))]
    metadata = {"axes": axes, "unit": "um", "Labels": labels}
    tifffile.imwrite("in.tif", image, imagej=True, metadata=metadata)
    said = cli(f"homogeneous in.tif out.tif --sigma 0 --dtype {dtype}").out
    assert "three channels" in said
    assert "keep" not in said
    with tifffile.TiffFile("out.tif") as file:
        assert file.series[0].axes == axes.replace("YXS", "CYX")
        assert file.pages[0].samplesperpixel == 1
        assert file.imagej_metadata["mode"] == "composite"
        assert file.imagej_metadata["Labels"][::3] == labels
        assert_same(file.asarray(), np.moveaxis(image, -1, -3).astype(dtype))


@pytest.mark.parametrize("dtype", ["uint16", "int16", "float32", "float64"])
def test_other_rgb_stays_rgb_whether_or_not_imagej_reads_it(cli, dtype):
    Image.fromarray(noise((12, 14, 3))).save("in.png")
    said = cli(f"homogeneous in.png out.tif --sigma 0 --dtype {dtype}").out
    assert (f"ImageJ does not read colours of {dtype}" in said) == (dtype != "uint16")
    assert_same(tifffile.imread("out.tif"), noise((12, 14, 3)).astype(dtype))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_type_that_imagej_lacks_is_pointed_out(cli, dtype):
    said = cli(f"homogeneous {packed_imagej()} out.tif --dtype {dtype}").out
    assert ("ImageJ does not read" in said) == (dtype == "float64")


def test_nan_needs_a_value_among_integers(cli):
    np.save("in.npy", np.where(COUNTS < 5, np.nan, COUNTS))
    assert "add --nodata" in cli.fails("homogeneous in.npy out.tif --dtype int16")
    cli("homogeneous in.npy out.tif --sigma 0 --dtype int16 --nodata -1")
    with rasterio.open("out.tif") as file:
        assert file.nodata == -1
        assert_same(file.read(1), np.where(COUNTS < 5, -1, COUNTS.astype("i2")))


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize(
    "line",
    [
        "out.png --dtype float32",
        "out.jpg --dtype uint16",
        "out.mrc --dtype uint8",
        "out.mrc --dtype int32",
        "out.nii --dtype float16",
        "out.ome.tif --dtype int64",
        "out.tif --dtype uint8 --nodata -1",
        "out.tif --dtype float32 --nodata 2147483647",
    ],
)
def test_what_cannot_be_held_is_refused(cli, line):
    tifffile.imwrite("in.ome.tif", COUNTS.astype("i4"))
    assert line.split()[2] in cli.fails(f"homogeneous in.ome.tif {line}")


def test_other_types_are_a_usage_error(cli):
    assert "float32" in cli.fails("homogeneous a.npy b.npy --dtype complex64", status=2)


@pytest.mark.parametrize("suffix", ["tif", "zarr"])
@pytest.mark.parametrize("star", [0, 3000])
def test_photons_that_are_rounded_away(cli, suffix, star):
    counts = np.random.default_rng(0).poisson(0.3 * data.camera()[::4, ::4] / 255)
    counts[5, 5] += star
    tifffile.imwrite("in.tif", counts.astype("u2"))
    line = f"homogeneous in.tif out.{suffix} --sigma 2 --overwrite"
    assert "--dtype float32" in cli(line).out
    assert "note" not in cli(f"{line} --dtype float32").out
    assert physical(f"out.{suffix}")[1].mean() == pytest.approx(counts.mean(), 1e-5)


def test_dim_channel_beside_a_bright_one(cli):
    np.save("in.npy", np.stack([noise((30, 30)), noise((30, 30)) // 200]))
    assert "--dtype" in cli("homogeneous in.npy out.npy --axes CYX").out


@pytest.mark.parametrize("name", ["camera", "moon", "retina", "hubble_deep_field"])
@pytest.mark.parametrize("command", ["isotropic", "anisotropic"])
def test_photographs_draw_no_note(cli, name, command):
    Image.fromarray(getattr(data, name)()[::4, ::4]).save("in.png")
    assert "note" not in cli(f"{command} in.png out.png").out


def test_constant_image_draws_no_note(cli):
    np.save("in.npy", np.full((20, 20), 40001, "u2"))
    assert "note" not in cli("anisotropic in.npy out.npy").out


def test_clipped_values_are_counted(cli):
    image = COUNTS.astype("i2")
    image[0, :3] = -1, 256, 255
    np.save("in.npy", image)
    said = cli("homogeneous in.npy out.npy --sigma 0 --dtype uint8").out
    assert "2 values beyond uint8 are clipped" in said
    assert_same(np.load("out.npy"), filtered(image, sigma=0).clip(0, 255).astype("u1"))


def test_a_note_says_when_imagej_loses_its_description(cli):
    stack = np.full((5, 16, 16, 3), 100, np.uint8)
    metadata = {"axes": "ZYXS", "spacing": 3, "unit": "um"}
    tifffile.imwrite("in.tif", stack, imagej=True, metadata=metadata)
    assert (
        "will not find the axes" in cli("homogeneous in.tif o.tif --dtype uint16").out
    )

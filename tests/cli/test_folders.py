"""A folder of slices as the input, and a folder for many outputs."""

import shutil
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from PIL import Image

from .samples import assert_same, filtered, noise, pixels

VOLUME = noise((12, 8, 9))
SCANS = Path(nibabel.__file__).parent / "tests" / "data"


def save_slices(pattern, volume=VOLUME, numbers=None):
    Path("in").mkdir(exist_ok=True)
    for number, plane in zip(numbers or range(1, 99), volume, strict=False):
        Image.fromarray(plane).save(Path("in", pattern.format(number)))


@pytest.mark.parametrize(
    "pattern", ["{}.png", "slice_{:03}.tif", "Maus 7 (Schnitt {}).TIFF", "z{}_ch2.png"]
)
def test_slices_are_stacked_by_number(cli, pattern):
    save_slices(pattern)
    for stray in ("Thumbs.db", "notes1.txt", ".DS_Store", "._" + pattern.format(1)):
        Path("in", stray).write_text("not an image")
    Path("in/older").mkdir()
    Image.new("RGB", (3, 3)).save("in/overview.png")
    assert "overview.png, are left out" in cli("isotropic in out.tif").out
    assert_same(tifffile.imread("out.tif"), filtered(VOLUME))


def test_slices_in_colour(cli):
    volume = noise((5, 8, 9, 3))
    save_slices("{}.png", volume)
    cli("isotropic in/ out.tif")
    assert_same(tifffile.imread("out.tif"), filtered(volume, channel_axis=-1))


def test_slices_keep_their_calibration(cli):
    Path("in").mkdir()
    for i, plane in enumerate(VOLUME):
        options = {"resolution": (4, 4), "metadata": {"unit": "um", "spacing": 0.5}}
        tifffile.imwrite(f"in/{i}.tif", plane, imagej=True, **options)
    cli("isotropic in out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert_same(tiff.asarray(), filtered(VOLUME, spacing=(2, 1, 1)))
        assert [tiff.imagej_metadata[key] for key in ("spacing", "unit")] == [0.5, "um"]


def test_gap_in_the_numbers_is_pointed_out(cli):
    save_slices("{}.png", numbers=[1, 2, 3, 5])
    assert "some may be missing" in cli("isotropic in out.tif").out


@pytest.mark.parametrize(
    ("pattern", "volume", "cause"),
    [
        ("c2_z{}.png", VOLUME, "more than one run"),
        ("c2_z{}.png", VOLUME[1:], "more than one run"),
        ("mask{}.png", VOLUME, "more than one run"),
        ("c1_z{}.png", VOLUME[:2, :5], "its slices differ"),
    ],
)
def test_folder_that_is_not_one_volume(cli, pattern, volume, cause):
    save_slices("c1_z{}.png")
    save_slices(pattern, volume)
    assert cause in cli.fails("isotropic in out.tif")


def test_damaged_slice_is_named(cli):
    save_slices("{}.png")
    Path("in/7.png").write_bytes(Path("in/7.png").read_bytes()[:60])
    assert f"cannot read {Path('in/7.png')}" in cli.fails("isotropic in out.tif")


def test_formats_that_are_only_recognised(cli):
    Path("series").mkdir()
    shutil.copy(SCANS / "0.dcm", "series/IM0001")
    for suffix in ("gif", "bmp", "webp", "pgm"):
        Image.fromarray(VOLUME[0]).save(f"in.{suffix}")
    for path, words in {
        SCANS / "0.dcm": ("DICOM", "dcm2niix"),
        "series": ("DICOM", "dcm2niix"),
        SCANS / "test.mgz": ("MGH", "nib-convert"),
        SCANS / "analyze.hdr": ("Analyze", "nib-convert"),
        "in.gif": ("GIF", "magick"),
        "in.bmp": ("BMP", "magick"),
        "in.webp": ("WebP", "magick"),
        "in.pgm": ("Netpbm", "magick"),
    }.items():
        message = cli.fails("isotropic", path, "out.tif")
        assert all(word in message for word in words)


def test_many_inputs_and_a_bad_one(cli):
    save_slices("{}.png")
    Image.fromarray(VOLUME[0]).save("a.png")
    Path("b.tif").write_text("not an image")
    np.save("c.npy", VOLUME[1])
    status, output = cli.run("isotropic a.png b.tif --output-dir x/y c.npy in")
    assert status == 1
    assert output.err.startswith("skfed: error: cannot read b.tif")
    assert output.err.count("\n") == 1
    assert output.out.endswith(f"Wrote 3 of 4 to {Path('x/y')}\n")
    assert {p.name for p in Path("x/y").iterdir()} == {"a.png", "c.npy", "in.tif"}
    assert_same(pixels("x/y/a.png"), filtered(VOLUME[0]))
    assert_same(np.load("x/y/c.npy"), filtered(VOLUME[1]))
    assert_same(tifffile.imread("x/y/in.tif"), filtered(VOLUME))


def test_no_output_replaces_another_or_an_input(cli):
    for folder, plane in zip("ab", VOLUME, strict=False):
        Path(folder).mkdir()
        np.save(f"{folder}/x.npy", plane)
    status, output = cli.run("isotropic a/x.npy b/x.npy --output-dir out --overwrite")
    assert status == 1
    assert "would both become" in output.err
    assert_same(np.load("out/x.npy"), filtered(VOLUME[0]))
    assert "is the input itself" in cli.fails("isotropic a/x.npy --output-dir a")
    _, output = cli.run("isotropic a/x.npy b/x.npy --output-dir b --overwrite")
    assert "would replace" in output.err
    assert_same(np.load("b/x.npy"), VOLUME[1])


def test_pattern_that_the_shell_left_alone(cli):
    save_slices("{}.png", VOLUME[:2])
    assert "Wrote 2 of 2" in cli("homogeneous in/*.png --output-dir out").out


def test_pattern_without_output_dir(cli):
    save_slices("{}.png", VOLUME[:3])
    for paths, status in [("in/1.png in/2.png", 1), ("in/1.png in/2.png in/3.png", 2)]:
        message = cli.fails(f"isotropic {paths}", status=status)
        assert "--output-dir" in message
        assert "--overwrite" not in message

"""A script written against the released command keeps working, as do its files."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import skfed
from skfed._cli import main

from . import interface
from .cases import COMMANDS, CONDUCTIVITIES, MODES, write_files
from .recorded import DATA, INTERFACE, assert_matches, load


@pytest.fixture(autouse=True)
def folder(inputs, tmp_path, monkeypatch):
    write_files(inputs, tmp_path)
    monkeypatch.chdir(tmp_path)


def status(line, *words):
    try:
        return main([*line.split(), *map(str, words)])
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_no_flag_has_gone(command):
    assert set(INTERFACE["flags"][command]) <= set(interface.flags(command))


@pytest.mark.parametrize("line", COMMANDS)
def test_flags_keep_their_meaning(line):
    assert status(line) == 0
    assert_matches(np.load("out.npy"), load("commands")[line])


@pytest.mark.parametrize(
    ("flags", "case"),
    [(f"--mode {mode} --cval 0.25", mode) for mode in MODES[1:]]
    + [("--mode reflect", "defaults"), ("--backend numba", "defaults")]
    + [("--enhance edges", "defaults")]
    + [(f"--conductivity {name} --contrast 0.08", name) for name in CONDUCTIVITIES],
)
def test_choices_keep_their_meaning(flags, case):
    assert status(f"anisotropic grey2.npy out.npy {flags}") == 0
    assert_matches(np.load("out.npy"), load("float64")[f"fed_anisotropic-2d-{case}"])


@pytest.mark.parametrize(
    "suffix",
    [
        *("png", "PNG", "jpg", "jpeg", "tif", "tiff", "ome.tif", "npy", "zarr"),
        *("ome.zarr", "nii", "nii.gz", "mrc"),
    ],
)
def test_formats_are_still_written_and_read(inputs, suffix):
    assert status(f"homogeneous uint8.npy copy.{suffix} --sigma 0") == 0
    assert status(f"homogeneous copy.{suffix} out.tif --sigma 0") == 0
    loss = 12 if suffix.startswith("j") else 0
    np.testing.assert_allclose(
        tifffile.imread("out.tif"), 1.0 * inputs["uint8"], atol=loss
    )


def test_text_tags_and_xmp_are_kept(inputs):
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"></x:xmpmeta>'
    tags = [("Artist", "s", 0, "Ada", True), ("XMP", "B", len(xmp), xmp, True)]
    tifffile.imwrite("tagged.tif", inputs["uint8"], extratags=tags)
    assert status("homogeneous tagged.tif out.tif") == 0
    with tifffile.TiffFile("out.tif") as file:
        kept = file.pages[0].tags
        assert (kept["Artist"].value, kept["XMP"].value) == ("Ada", xmp)


def test_a_comment_is_kept(inputs):
    Image.fromarray(inputs["uint8"]).save("noted.jpg", comment="ripples")
    assert status("homogeneous noted.jpg out.jpg") == 0
    with Image.open("out.jpg") as picture:
        assert picture.info["comment"] == b"ripples"


def test_many_files_go_to_a_folder():
    assert status("isotropic grey2.npy nan2.npy --output-dir smooth") == 0
    for name in ("grey2", "nan2"):
        released = load("commands")[f"isotropic {name}.npy out.npy"]
        assert_matches(np.load(f"smooth/{name}.npy"), released)


def test_a_pyramid_is_written_in_the_chunks_asked_for():
    np.save("large.npy", np.zeros((1100, 1100), np.uint8))
    assert status("homogeneous large.npy out.zarr --pyramid --chunks 200,300") == 0
    group = zarr.open("out.zarr", mode="r")
    (image,) = group.attrs.get("ome", group.attrs)["multiscales"]
    first, second, *_ = (group[level["path"]] for level in image["datasets"])
    assert (first.shape, first.chunks) == ((1100, 1100), (200, 300))
    assert second.shape == (550, 550)


def test_noise_may_be_given_for_each_channel(inputs):
    assert status("denoise channels2.npy out.npy --axes YCX --noise 0.05,0.1") == 0
    expected = skfed.denoise_fed(inputs["channels2"], (0.05, 0.1), channel_axis=1)
    assert_matches(np.load("out.npy"), expected)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--help", 0),
        ("--version", 0),
        ("denoise grey2.npy out.npy", 0),
        ("homogeneous grey2.npy grey3.npy --overwrite", 0),
        ("homogeneous grey2.npy grey3.npy", 1),
        ("homogeneous absent.npy out.npy", 1),
        ("homogeneous grey2.npy out.unknown", 1),
        ("homogeneous grey2.npy out.npy --sigma -1", 1),
        ("homogeneous grey2.npy out.npy --mask mask3.npy", 1),
        ("", 2),
        ("sharpen grey2.npy out.npy", 2),
        ("homogeneous grey2.npy", 2),
        ("homogeneous grey2.npy out.npy --sigma wide", 2),
        ("homogeneous grey2.npy out.npy --mode edge", 2),
        ("homogeneous grey2.npy out.npy --sig 2", 2),
    ],
)
def test_exit_status(line, expected):
    assert status(line) == expected


# A shell starts background jobs with Ctrl-C ignored, and children inherit that. This
# undoes it and runs Python. `preexec_fn` would fork the tests, threads and all.
WITH_CTRL_C = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
os.execv(sys.executable, [sys.executable, *sys.argv[1:]])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("number", "expected"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)]
)
def test_exit_status_after_a_signal(tmp_path, number, expected):
    np.save("long.npy", np.random.default_rng(0).random((600, 600)))
    line = "homogeneous --sigma 300 --cycles 200 --backend numpy --workers 1"
    files = [tmp_path / "long.npy", tmp_path / "out.npy"]
    with subprocess.Popen(
        [sys.executable, "-c", WITH_CTRL_C, "-m", "skfed", *line.split(), *files],
        cwd=Path(skfed.__file__).parents[1],
        stdout=subprocess.PIPE,
    ) as process:
        try:
            process.stdout.readline()  # printed just before the work starts
            process.send_signal(number)
            assert process.wait(60) == expected
        finally:
            process.kill()
    assert not files[1].exists()


def test_demo_writes_its_picture():
    assert status("demo --output picture.png") == 0
    with Image.open("picture.png") as picture:
        assert picture.width > picture.height


@pytest.fixture(params=[2, 3])
def stored(request):
    """An array with the attribute ``skfed`` in format version 1."""
    if request.param > int(zarr.__version__.split(".")[0]):
        pytest.skip("this version of Zarr cannot read format 3")
    return DATA / f"format{request.param}.zarr"


def test_stored_zarr_keeps_its_axes_and_voxel_size(stored):
    assert status("homogeneous --sigma 0", stored, "out.ome.tif") == 0
    with tifffile.TiffFile("out.ome.tif") as file:
        series = file.series[0]
        assert series.axes == "TZCYX"
        np.testing.assert_array_equal(series.asarray(), zarr.open(stored, mode="r")[:])
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert [pixels[f"PhysicalSize{axis}"] for axis in "ZYX"] == [1.5, 0.5, 0.25]
    assert {pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "ZYX"} == {"µm"}


def test_stored_zarr_is_filtered_as_before_and_passes_its_attribute_on(stored):
    assert status("homogeneous --sigma 2", stored, "out.zarr") == 0
    result = zarr.open("out.zarr", mode="r")
    assert_matches(result[:], np.load(DATA / "zarr_filtered.npy"))
    released = json.loads((DATA / "format2.zarr" / ".zattrs").read_text())["skfed"]
    assert {key: result.attrs["skfed"][key] for key in released} == released

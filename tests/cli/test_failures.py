"""Every failure is one line, and leaves the folder as it was: see `Command.fails`."""

import errno
import gzip
import math
import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import mrcfile
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import skfed

from .samples import assert_same, filtered, noise, overwrite_tags, write_png

# Raised inside mrcfile 1.5 by NumPy 2.5.
pytestmark = pytest.mark.filterwarnings("ignore:Setting the:DeprecationWarning")

STACK = noise((6, 30, 40))
WRITERS = {
    "in.png": lambda name: Image.fromarray(STACK[0]).save(name),
    "in.jpg": lambda name: Image.fromarray(STACK[0]).save(name),
    "in.npy": lambda name: np.save(name, STACK),
    "plain.tif": lambda name: tifffile.imwrite(name, STACK, metadata=None),
    "zlib.tif": lambda name: tifffile.imwrite(name, STACK, compression="zlib"),
    "lzw.tif": lambda name: Image.fromarray(STACK[0]).save(
        name, compression="tiff_lzw"
    ),
    "imagej.tif": lambda name: tifffile.imwrite(name, STACK, imagej=True),
    "long.tif": lambda name: tifffile.imwrite(name, STACK, imagej=True, truncate=True),
    "shaped.tif": lambda name: tifffile.imwrite(name, STACK, truncate=True),
    "in.ome.tif": lambda name: tifffile.imwrite(name, STACK),
    "in.nii": lambda name: nibabel.Nifti1Image(STACK, np.eye(4)).to_filename(name),
    "in.nii.gz": lambda name: nibabel.Nifti1Image(STACK, np.eye(4)).to_filename(name),
    "in.mrc": lambda name: mrcfile.write(name, STACK),
    "in.mrc.gz": lambda name: mrcfile.write(name, STACK),
}


def write_with_a_vast_header(name):
    """Write a small file that claims to hold billions of pixels."""
    side = 60000
    WRITERS[name](name)
    if name.endswith(".png"):
        write_png(name, noise((2, 2, 3)), bits=8, size=(side, side))
    elif name.endswith(".tif"):
        overwrite_tags(name, ImageWidth=side, ImageLength=side)
    elif name.endswith(".npy"):
        header = {"descr": "|u1", "fortran_order": False, "shape": (side, side)}
        with open(name, "wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
    else:
        opener = gzip.open if name.endswith(".gz") else open
        with opener(name, "rb") as file:
            content = bytearray(file.read())
        if ".nii" in name:
            struct.pack_into("=3h", content, 42, *[side // 2] * 3)
        elif ".mrc" in name:
            struct.pack_into("=3i", content, 0, *[side] * 3)
        else:
            struct.pack_into(">2H", content, content.index(b"\xff\xc0") + 5, side, side)
        with opener(name, "wb") as file:
            file.write(content)


@pytest.mark.usefixtures("no_work")
class TestBeforeTheWork:
    def test_unreadable(self, cli):
        Path("empty.png").touch()
        Path("text.tif").write_text("not an image")
        Path("folder").mkdir()
        np.save("complex.npy", np.ones((4, 4), complex))
        np.save("objects.npy", np.array([{}, {}]))
        np.save("nothing.npy", np.ones((0, 4)))
        Image.new("LAB", (4, 4)).save("lab.tif")
        first, second = map(Image.fromarray, STACK[:2])
        first.save("movie.png", save_all=True, append_images=[second])
        for name, cause in {
            "absent.png": "No such file",
            "empty.png": "it is empty",
            "text.tif": "it is not a PNG, JPEG, TIFF, NPY, NIfTI, MRC or Zarr file",
            "folder": "it is a folder, but not a Zarr array",
            "complex.npy": "it holds complex128",
            "objects.npy": "it holds Python objects",
            "nothing.npy": "an array of shape (0, 4)",
            "lab.tif": "its colours are CIELAB",
            "movie.png": "it is an animated PNG",
        }.items():
            message = cli.fails(f"isotropic {name} out.tif")
            assert f"cannot read {name}: {cause}" in message

    @pytest.mark.parametrize("name", WRITERS)
    @pytest.mark.parametrize("fraction", [0.01, 0.3, 0.6, 0.95])
    def test_truncated(self, cli, name, fraction):
        WRITERS[name](name)
        os.truncate(name, int(fraction * os.path.getsize(name)))
        assert "truncated or damaged" in cli.fails(f"isotropic {name} out.npy")

    @pytest.mark.parametrize(
        ("image", "options", "target", "cause"),
        [
            (noise((8, 9), "f4"), {}, "out.png", "not float32"),
            (noise((8, 9), "i2"), {}, "out.png", "not int16"),
            (noise((8, 9), "u2"), {}, "out.jpg", "not uint16"),
            (noise((8, 9), "i8"), {}, "out.ome.tif", "cannot hold int64"),
            (noise((8, 9, 4)), {}, "out.jpg", "transparency"),
            (noise((8, 9, 4)), {"extrasamples": [1]}, "out.png", "premultiplied"),
            (noise((8, 9, 4)), {"photometric": "separated"}, "out.png", "CMYK"),
            (noise((2, 8, 9)), {"imagej": True}, "out.png", "2 channels"),
            (noise((2, 70000)), {}, "out.jpg", "65500 pixels"),
            (STACK, {}, "out.png", "one 2-D image"),
            (STACK, {}, "out.gif", "must end in one of .png"),
            (STACK, {}, "absent/out.tif", "there is no folder"),
        ],
    )
    def test_unwritable(self, cli, image, options, target, cause):
        tifffile.imwrite("in.tif", image, **options)
        message = cli.fails(f"isotropic in.tif {target}")
        assert f"cannot write {Path(target)}: " in message
        assert cause in message

    def test_tiff_cannot_hold_bits_in_colour(self, cli):
        np.save("in.npy", noise((8, 9, 3), bool))
        message = cli.fails("isotropic in.npy out.tif --channel-axis 2")
        assert "cannot hold bool with the axes YXC" in message

    @pytest.mark.parametrize("memory", [16e9, math.inf])
    @pytest.mark.parametrize("name", WRITERS)
    def test_header_promises_more_than_there_is(self, cli, monkeypatch, name, memory):
        monkeypatch.setattr("skfed._cli.memory.installed_memory", lambda: memory)
        write_with_a_vast_header(name)
        assert "truncated or damaged" in cli.fails(f"isotropic {name} out.tif")

    @pytest.mark.parametrize("options", [{}, {"tile": (16, 16)}, {"rowsperstrip": 8}])
    @pytest.mark.parametrize("compression", [None, "zlib", "jpeg"])
    @pytest.mark.parametrize("tag", ["ImageLength", "ImageWidth"])
    def test_tiff_with_too_few_strips_or_tiles(self, cli, tag, compression, options):
        options = options | {"compression": compression, "metadata": None}
        tifffile.imwrite("in.tif", STACK[0], **options)
        overwrite_tags("in.tif", **{tag: 60})
        assert "truncated or damaged" in cli.fails("isotropic in.tif out.tif")

    @pytest.mark.parametrize("compression", [None, "packbits", "lzw"])
    @pytest.mark.parametrize(
        ("tag", "options"),
        [
            ("TileByteCounts", {"tile": (16, 16)}),
            ("StripByteCounts", {"rowsperstrip": 8}),
        ],
    )
    def test_tiff_with_a_short_strip_or_tile(self, cli, tag, options, compression):
        tifffile.imwrite("in.tif", STACK[0], compression=compression, **options)
        with tifffile.TiffFile("in.tif") as file:
            first, *rest = file.pages[0].databytecounts
        overwrite_tags("in.tif", **{tag: [first // 2, *rest]})
        assert "truncated or damaged" in cli.fails("isotropic in.tif out.tif")

    @pytest.mark.parametrize("name", WRITERS)
    def test_whole_file_that_does_not_fit_in_memory(self, cli, monkeypatch, name):
        monkeypatch.setattr("skfed._cli.memory.installed_memory", lambda: 1000)
        WRITERS[name](name)
        message = cli.fails(f"isotropic {name} out.tif")
        assert "30 x 40" in message
        assert "use Zarr" in message

    @pytest.mark.skipif(not hasattr(os, "sysconf"), reason="the memory is unknown")
    def test_real_memory_is_the_limit(self, cli):
        zarr.open("in.zarr", mode="w", shape=(2**24, 2**24), chunks=2**14, dtype="u1")
        assert "GB of memory" in cli.fails("isotropic in.zarr out.tif")

    def test_existing_output_is_left_alone(self, cli):
        np.save("in.npy", STACK)
        Path("out.npy").write_text("precious")
        Path("folder.npy").mkdir()
        assert "add --overwrite" in cli.fails("isotropic in.npy out.npy")
        assert "neither a file" in cli.fails("isotropic in.npy folder.npy --overwrite")


def test_overwrite_in_place_keeps_the_permissions(cli):
    np.save("a.npy", STACK)
    os.chmod("a.npy", 0o600)
    mode = os.stat("a.npy").st_mode
    cli("isotropic a.npy a.npy --overwrite")
    assert_same(np.load("a.npy"), filtered(STACK))
    assert os.stat("a.npy").st_mode == mode
    assert os.listdir() == ["a.npy"]


def test_output_that_appears_meanwhile_is_left_alone(cli, monkeypatch):
    def rival(image, **options):
        Path("out.npy").write_text("precious")
        return image * 1.0

    np.save("in.npy", STACK)
    monkeypatch.setattr(skfed, "fed_isotropic", rival)
    with pytest.raises(AssertionError, match="add --overwrite"):
        cli("isotropic in.npy out.npy")
    assert Path("out.npy").read_text() == "precious"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("module", ["numpy", "tifffile", "skfed._data"])
def test_ctrl_c_during_start_up(tmp_path, module):
    np.save(tmp_path / "in.npy", STACK)
    script = f"""if True:
        import runpy, signal, sys
        def press(event, arguments):
            if event == "import" and arguments[0].startswith({module!r}):
                signal.raise_signal(signal.SIGINT)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.addaudithook(press)
        runpy.run_module("skfed", run_name="__main__")
    """
    paths = [tmp_path / "in.npy", tmp_path / "out.npy"]
    command = [sys.executable, "-c", script, "isotropic", *paths]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (130, "skfed: interrupted\n")
    assert os.listdir(tmp_path) == ["in.npy"]


def test_output_is_not_staged_in_a_folder_that_windows_keeps_private(cli, monkeypatch):
    def mkdir(path, mode=0o777, real=os.mkdir):
        modes.append(mode)
        real(path, mode)

    modes = []
    np.save("in.npy", STACK)
    monkeypatch.setattr(os, "mkdir", mkdir)
    cli("homogeneous in.npy out.npy")
    assert modes == [0o777]


def full_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("accident", "status", "message"),
    [
        (full_disk, 1, "cannot write out.npy: No space left"),
        (lambda: signal.raise_signal(signal.SIGINT), 130, "interrupted"),
        (lambda: signal.raise_signal(signal.SIGTERM), 143, "interrupted"),
    ],
)
def test_accident_while_writing(cli, monkeypatch, accident, status, message):
    def save_half(file, array):
        file.write(b"half")
        accident()

    np.save("in.npy", STACK)
    Path("out.npy").write_text("precious")
    monkeypatch.setattr(np, "save", save_half)
    # A job that a shell starts in the background inherits an ignored SIGINT.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert message in cli.fails(
            "isotropic in.npy out.npy --overwrite", status=status
        )
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)

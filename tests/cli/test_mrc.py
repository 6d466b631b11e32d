"""MRC, written and checked with mrcfile."""

import io
import os
import struct

import mrcfile
import numpy as np
import pytest
import tifffile

from .samples import assert_same, filtered, noise

# Raised inside mrcfile 1.5 by NumPy 2.5.
pytestmark = pytest.mark.filterwarnings("ignore:Setting the:DeprecationWarning")

VOLUME = noise((6, 9, 10), np.float32)


def create(data=VOLUME, name="in.mrc", **options):
    file = mrcfile.new(name, data, **options)
    file.voxel_size = (1.5, 1.5, 3)
    return file


def patch(offset, content):
    with open("in.mrc", "r+b") as file:
        file.seek(offset)
        file.write(content)


def assert_valid(name):
    complaints = io.StringIO()
    assert mrcfile.validate(name, complaints), complaints.getvalue()


@pytest.mark.parametrize("dtype", ["i1", "i2", "u2", "f2", "f4", ">f4", ">i2"])
def test_volume_keeps_its_header(cli, dtype):
    volume = noise(VOLUME.shape, dtype) // 8
    with create(volume) as file:
        file.header.origin, file.header.nxstart = (1, 2, 3), -5
        file.add_label("from the microscope")
        file.set_extended_header(np.frombuffer(bytes(range(80)), "V1").copy())
        file.header.exttyp = b"CCP4"
    cli("isotropic in.mrc out.mrc")
    assert_valid("out.mrc")  # This includes the statistics.
    with mrcfile.open("in.mrc") as source, mrcfile.open("out.mrc") as result:
        np.testing.assert_array_equal(result.data, filtered(volume, spacing=(2, 1, 1)))
        assert result.extended_header.tobytes() == bytes(range(80))
        stale = {"dmin", "dmax", "dmean", "rms", "machst"}
        for name in set(source.header.dtype.names) - stale:
            assert result.header[name].tolist() == source.header[name].tolist()


@pytest.mark.parametrize("name", ["marked.mrc", "particles.mrcs", "tilts.st"])
def test_stack_is_not_a_volume(cli, name):
    with create(name=name) as file:
        if name == "marked.mrc":
            file.set_image_stack()
    assert "add --axes ZYX" in cli(f"isotropic {name} out.mrc").out
    assert_same(mrcfile.read("out.mrc"), np.stack([*map(filtered, VOLUME)]))
    with mrcfile.open(name) as source, mrcfile.open("out.mrc") as result:
        assert result.header.ispg == source.header.ispg
    assert "along ZYX" in cli(f"isotropic {name} volume.mrc --axes ZYX").out


def test_stack_of_volumes_and_single_image(cli):
    create(np.stack([VOLUME, VOLUME**2]), "in.mrc.gz", compression="gzip").close()
    create(VOLUME[0]).close()
    cli("isotropic in.mrc.gz in.mrc --output-dir out")
    expected = [filtered(v, spacing=(2, 1, 1)) for v in (VOLUME, VOLUME**2)]
    assert_same(mrcfile.read("out/in.mrc.gz"), np.stack(expected))
    assert_same(mrcfile.read("out/in.mrc"), filtered(VOLUME[0]))
    assert_valid("out/in.mrc.gz")


def test_crystallographic_order_of_axes(cli):
    with create(name="in.map") as file:
        file.header.mapc, file.header.maps = 3, 1
    assert "spacing 1 x 1 x 2" in cli("isotropic in.map out.ccp4").out


def test_unsigned_bytes_of_imod(cli):
    volume = noise(VOLUME.shape)
    create(volume.view(np.int8)).close()
    patch(152, struct.pack("<ii", 1146047817, 0))
    cli("isotropic in.mrc out.mrc")
    result = mrcfile.read("out.mrc").view(np.uint8)
    assert_same(result, filtered(volume, spacing=(2, 1, 1)))
    said = cli("isotropic out.mrc again.mrc").out
    assert "uint8" in said
    assert "uint16" not in said


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_other_unsigned_bytes_are_widened_with_a_note(cli, dtype):
    np.save("in.npy", noise((9, 10)).astype(dtype))
    said = cli("homogeneous in.npy out.mrc --sigma 0").out
    assert ("holds the same values as uint16" in said) == (dtype == "u1")
    assert_same(mrcfile.read("out.mrc"), noise((9, 10)).astype("u2"))


def test_old_header_without_signature(cli):
    create().close()
    patch(208, bytes(8))
    assert cli("isotropic in.mrc out.mrc").err == ""
    assert_same(mrcfile.read("out.mrc"), filtered(VOLUME, spacing=(2, 1, 1)))


def test_to_tiff_and_back(cli):
    create().close()
    cli("homogeneous in.mrc stack.tif --sigma 0")
    with tifffile.TiffFile("stack.tif") as tiff:
        assert tiff.imagej_metadata["spacing"] == 3
    cli("homogeneous stack.tif out.mrc --sigma 0")
    assert_valid("out.mrc")
    with mrcfile.open("out.mrc") as result:
        assert_same(result.data, VOLUME)
        assert result.voxel_size.item() == pytest.approx((1.5, 1.5, 3))


@pytest.mark.parametrize(("end", "packer"), [("gz", "gzip"), ("bz2", "bzip2")])
def test_compressed(cli, end, packer):
    create(name=f"in.map.{end}", compression=packer).close()
    cli(f"isotropic in.map.{end} --output-dir out")
    (name,) = os.listdir("out")
    assert_same(mrcfile.read(f"out/{name}"), filtered(VOLUME, spacing=(2, 1, 1)))


@pytest.mark.usefixtures("no_work")
def test_refusals(cli):
    create().close()
    os.truncate("in.mrc", 2000)
    assert "ends early" in cli.fails("isotropic in.mrc out.mrc")
    patch(12, struct.pack("<i", 101))
    assert "mode 101" in cli.fails("isotropic in.mrc out.mrc")
    np.save("in.npy", VOLUME.astype(float))
    assert "not float64" in cli.fails("isotropic in.npy out.mrc")

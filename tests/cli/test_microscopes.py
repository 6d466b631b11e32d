"""The TIFF files of microscopes and slide scanners."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

from .samples import assert_same, filtered, noise
from .test_stacks import HYPERSTACK, by_time_point, ome_pixels, write_imagej, write_ome

SIZES = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 0.75}


def ome_xml(**metadata):
    """Describe HYPERSTACK, as one plane after another."""
    xml = tifffile.OmeXml()
    stored = (20, 1, 1, 12, 14, 1)
    xml.addimage("u2", HYPERSTACK.shape, stored, axes="TZCYX", **metadata)
    return xml.tostring()


def assert_calibrated_ome(name="out.tif"):
    with tifffile.TiffFile(name) as tiff:
        assert_same(tiff.asarray().reshape(HYPERSTACK.shape), by_time_point())
        assert {key: ome_pixels(tiff)[key] for key in SIZES} == pytest.approx(SIZES)


def write_micro_manager(name, xml, positions=1, **summary):
    """Write the header, index map and fixed layout of Micro-Manager's stacks."""
    summary |= {"MicroManagerVersion": "2.0", "Frames": 2 // positions, "Slices": 5}
    summary |= {"Channels": 2, "Positions": positions, "ChNames": ["DAPI", "GFP"]}
    text, xml = json.dumps(summary).encode().ljust(400), xml.encode() + b"\0"
    body, index = text + xml.ljust(4000), b""
    for number, (t, z, c) in enumerate(np.ndindex(HYPERSTACK.shape[:3])):
        start, plane = 40 + len(body), HYPERSTACK[t, z, c].tobytes()
        index += struct.pack(
            "<5I", c, z, *((t, 0) if positions == 1 else (0, t)), start
        )
        tags = {256: 14, 257: 12, 258: 16, 259: 1, 262: 1, 270: 440, 273: start + 162}
        tags |= {274: 1, 277: 1, 278: 12, 279: len(plane), 296: 1, 51123: 40}
        texts = {270: len(xml), 51123: len(text.rstrip())}
        body += struct.pack("<H", len(tags))
        for code, value in tags.items():
            kind = (2, texts[code]) if code in texts else (4, 1)
            body += struct.pack("<HHII", code, *kind, value)
        body += struct.pack("<I", (number < 19) * (start + 162 + len(plane))) + plane
    offsets = (4440, 54773648, 40 + len(body), 0, 0, 0, 0, 2355492, len(text))
    header = b"II*\0" + struct.pack("<9I", *offsets)
    Path(name).write_bytes(header + body + struct.pack("<2I", 3453623, 20) + index)


@pytest.mark.parametrize("positions", [1, 2])
@pytest.mark.parametrize("where", ["xml", "summary"])
def test_micro_manager(cli, where, positions):
    name = "cells_MMStack.ome.tif"
    if where == "xml":
        write_micro_manager(name, ome_xml(**SIZES), positions)
    else:
        summary = {"PixelSize_um": 0.25, "z-step_um": -0.75}
        write_micro_manager(name, ome_xml(), positions, **summary)
    with tifffile.TiffFile(name) as tiff:
        assert tiff.series[0].kind == "mmstack"
    cli(f"isotropic {name} out.tif")
    assert_calibrated_ome()


def test_zeiss_lsm(cli):
    """Each plane has its channels as separate samples, and a thumbnail after it."""
    info = np.zeros((), tifffile.TIFF.CZ_LSMINFO)
    fields = {"MagicNumber": 67127628, "StructureSize": info.nbytes, "ScanType": 6}
    names = ("Time", "Z", "Channels", "Y", "X")
    fields |= {f"Dimension{n}": v for n, v in zip(names, HYPERSTACK.shape, strict=True)}
    fields |= {f"VoxelSize{key[-1]}": size * 1e-6 for key, size in SIZES.items()}
    for key, value in (fields | {"TimeIntervall": 2.5}).items():
        info[key] = value
    tags = [(34412, "B", info.nbytes, info.tobytes(), True)]
    options = {"planarconfig": "separate", "metadata": None}
    with tifffile.TiffWriter("in.lsm") as tiff:
        for plane in HYPERSTACK.reshape(10, 2, 12, 14):
            tiff.write(plane, photometric="minisblack", extratags=tags, **options)
            tiff.write(noise((3, 4, 4)), photometric="rgb", subfiletype=1, **options)
            tags = []
    # Zeiss stores the bits of two samples behind an offset, though they would fit.
    content = Path("in.lsm").read_bytes()
    entry, bits = struct.pack("<HHI", 258, 3, 2), struct.pack("<HH", 16, 16)
    content = content.replace(entry + bits, entry + struct.pack("<I", len(content)))
    # It also calls any set of channels RGB.
    grey, rgb = (struct.pack("<HHII", 262, 3, 1, code) for code in (1, 2))
    Path("in.lsm").write_bytes(content.replace(grey, rgb) + bits)
    cli("isotropic in.lsm out.ome.tif")
    assert_calibrated_ome("out.ome.tif")
    cli("isotropic in.lsm --output-dir out")
    with tifffile.TiffFile("out/in.tif") as tiff:
        assert tiff.series[0].axes == "TZCYX"
        assert tiff.imagej_metadata["spacing"] == pytest.approx(0.75)
        assert tiff.imagej_metadata["finterval"] == 2.5


@pytest.fixture
def companion(cli):
    """Each time point in a file of its own, and the description in a third."""
    xml = ome_xml(**SIZES)
    start = xml.index("<TiffData")
    end, blocks = xml.index("/>", start) + 2, ""
    for t, frame in enumerate(HYPERSTACK):
        blocks += (
            f'<TiffData FirstT="{t}" IFD="0" PlaneCount="10">'
            f'<UUID FileName="t{t}.ome.tif">urn:uuid:{t}</UUID></TiffData>'
        )
        stub = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/'
            f'OME/2016-06" UUID="urn:uuid:{t}"><BinaryOnly UUID="urn:uuid:9" '
            'MetadataFile="all.companion.ome"/></OME>'
        )
        planes = frame.reshape(10, 12, 14)
        tifffile.imwrite(f"t{t}.ome.tif", planes, description=stub, metadata=None)
    Path("all.companion.ome").write_text(xml[:start] + blocks + xml[end:], "utf-8")


@pytest.mark.usefixtures("companion")
def test_companion_file(cli):
    assert "axes TZCYX" in cli("isotropic t1.ome.tif out.tif").out
    assert_calibrated_ome()


@pytest.mark.usefixtures("companion")
@pytest.mark.parametrize("lost", ["all.companion.ome", "t0.ome.tif"])
def test_incomplete_set_says_what_is_unknown(cli, lost):
    Path(lost).unlink()
    notes = cli("isotropic t1.ome.tif out.tif").out
    assert "missing" in notes
    assert "name channels or time with --axes" in notes


@pytest.mark.parametrize("write", [write_imagej, write_ome])
def test_axes_flag_keeps_the_calibration(cli, write):
    write()
    cli("isotropic in.tif out.tif --axes CZTYX")
    assert "spacing 3 x 1 x 1" in cli("isotropic out.tif out.ome.tif").out
    with tifffile.TiffFile("out.ome.tif") as tiff:
        assert {key: ome_pixels(tiff)[key] for key in SIZES} == pytest.approx(SIZES)


@pytest.mark.parametrize("imagej", [False, True])
@pytest.mark.parametrize("axes", ["ZCYX", "TZCYX"])
def test_appended_hyperstack(cli, imagej, axes):
    metadata = {"axes": axes, "spacing": 0.75, "unit": "um"}
    for frame in HYPERSTACK:
        frame = frame if axes == "ZCYX" else frame[np.newaxis]
        options = {"imagej": imagej, "resolution": (4, 4), "metadata": dict(metadata)}
        tifffile.imwrite("in.tif", frame, append="force", **options)
    assert "axes TZCYX" in cli("isotropic in.tif out.tif").out
    assert_same(tifffile.imread("out.tif"), by_time_point())


@pytest.mark.parametrize("metadata", [{}, {"axes": "ZCYX"}])
def test_axes_flag_names_the_parts_or_the_pages(cli, metadata):
    options = {"photometric": "minisblack", "metadata": metadata}
    for frame in HYPERSTACK:
        tifffile.imwrite("in.tif", frame, append=True, **options)
    cli("isotropic in.tif parts.npy --axes TZCYX")
    assert_same(np.load("parts.npy"), by_time_point(spacing=None))
    cli("isotropic in.tif pages.npy --axes ZYX")
    assert_same(np.load("pages.npy"), filtered(HYPERSTACK.reshape(20, 12, 14)))


def test_parts_added_to_one_series(cli):
    options = {"photometric": "minisblack", "metadata": {"axes": "ZCYX"}}
    with tifffile.TiffWriter("in.tif") as tiff:
        for frame in HYPERSTACK:
            tiff.write(frame, contiguous=True, **options)
    assert "taken as time points" in cli("isotropic in.tif out.tif").out
    assert_same(tifffile.imread("out.tif"), by_time_point(spacing=None))


def test_slide_with_thumbnail_and_label(cli):
    scan, label = noise((32, 48, 3)), noise((9, 7, 3))
    options = {"photometric": "rgb", "metadata": None}
    with tifffile.TiffWriter("in.svs") as tiff:
        head = "Aperio Image Library v12\n"
        tiff.write(scan, tile=(16, 16), description=head + "48x32|MPP = 0.5", **options)
        tiff.write(scan[::4, ::4], description=head + "48x32 -> 12x8", **options)
        tiff.write(label, description=head + "label 7x9", subfiletype=1, **options)
    assert "series 0 is taken" in cli("isotropic in.svs out.ome.tif").out
    with tifffile.TiffFile("out.ome.tif") as tiff:
        assert_same(tiff.asarray(), filtered(scan, channel_axis=-1))
        assert ome_pixels(tiff)["PhysicalSizeX"] == 0.5
    cli("isotropic in.svs label.tif --series 2")
    assert_same(tifffile.imread("label.tif"), filtered(label, channel_axis=-1))
    assert "no series 3" in cli.fails("isotropic in.svs none.tif --series 3")


@pytest.mark.parametrize("ome", [False, True])
def test_series_keeps_its_own_description(cli, ome):
    with tifffile.TiffWriter("in.tif", ome=ome) as tiff:
        tiff.write(noise((8, 9)), metadata={"PhysicalSizeX": 9})
        metadata = {"axes": "TZCYX", "spacing": 0.75, "unit": "um", **SIZES}
        tiff.write(HYPERSTACK, resolution=(4, 4), metadata=metadata)
    assert "2 separate images" in cli.fails("isotropic in.tif out.tif")
    cli("isotropic in.tif out.ome.tif --series 1")
    assert_calibrated_ome("out.ome.tif")

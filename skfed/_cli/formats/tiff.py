"""TIFF, through tifffile: photographs, stacks, ImageJ hyperstacks and OME-TIFF."""

import io
import math
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, RESUNIT

from ..errors import CommandError, one_line
from ..memory import require_memory
from ..picture import CHANNEL, Colour, Picture, sizes_from_resolution
from . import imagej, ome, tiff_codecs

_PHOTOMETRIC: dict[Colour, PHOTOMETRIC] = {
    "grey": PHOTOMETRIC.MINISBLACK,
    "inverted grey": PHOTOMETRIC.MINISWHITE,
    "RGB": PHOTOMETRIC.RGB,
    "CMYK": PHOTOMETRIC.SEPARATED,
}
_COLOUR_SAMPLES = {"RGB": 3, "CMYK": 4}
_UNITS = {RESUNIT.INCH: "inch", RESUNIT.CENTIMETER: "cm"}
_DESCRIPTION, _COLOUR_MAP, _ICC_PROFILE = 270, 320, 34675
_VITAL_TAGS = {_DESCRIPTION, _COLOUR_MAP, _ICC_PROFILE}


def read(path: Path) -> Picture:
    with tifffile.TiffFile(path) as file:
        if file.is_shaped and not file.is_ome and len(file.series) > 1:
            # Pages that were appended one by one each claim to be a whole image.
            with tifffile.TiffFile(path, is_shaped=False) as pages:
                return _read(pages)
        return _read(file)


def check(picture: Picture, path: Path) -> None:
    if picture.data.ndim < 2:
        raise CommandError("TIFF needs two axes or more; write .npy instead")
    # What each dialect can hold is for tifffile to show: try it on a tiny image.
    shape = [
        n if axis in CHANNEL else min(n, 2)
        for n, axis in zip(picture.data.shape, picture.axes, strict=True)
    ]
    sample, buffer = np.ones(shape, picture.data.dtype), io.BytesIO()
    try:
        _write(replace(picture, data=sample), buffer, path.name)
        buffer.seek(0)
        if not np.array_equal(tifffile.imread(buffer).ravel(), sample.ravel()):
            raise ValueError("the values would change")
    except Exception as error:
        raise CommandError(
            f"this kind of TIFF cannot hold {sample.dtype.name} with the axes "
            f"{picture.axes} ({one_line(error)}); write .npy instead"
        ) from error


def write(picture: Picture, path: Path) -> None:
    _write(picture, path, path.name)


def _read(file: tifffile.TiffFile) -> Picture:
    series = _main_series(file)
    page = series.keyframe
    axes = _axes(series)
    require_memory(series.shape, series.dtype, axes)
    _check_complete(file, series)
    colour = _colour(page)

    picture = Picture(
        tiff_codecs.decode(series),
        axes,
        colour,
        alpha=_alpha_samples(page, colour),
        premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples,
        icc_profile=page.tags.valueof(_ICC_PROFILE),
        native={"compressed": page.compression != COMPRESSION.NONE},
    )
    if "XResolution" in page.tags:
        sizes = sizes_from_resolution(*page.get_resolution())
        unit = _UNITS.get(page.resolutionunit)
        picture = replace(picture, voxel_size=sizes, unit=unit)

    if series.kind == "ome":
        picture = ome.annotate(picture, file.ome_metadata or "")
    elif file.is_imagej:
        picture = imagej.annotate(picture, file.imagej_metadata or {})
    elif series.kind == "shaped" and file.shaped_metadata:
        picture = imagej.calibrate(picture, file.shaped_metadata[0])

    if page.photometric == PHOTOMETRIC.PALETTE:
        picture = _apply_palette(picture, page.colormap)
    return picture.upright(page.tags.valueof("Orientation"))


def _main_series(file: tifffile.TiffFile) -> Any:
    images = [s for s in file.series if not s.keyframe.is_reduced] or file.series
    if not images:
        raise ValueError("no image found")
    if len(images) > 1:
        raise CommandError(
            f"it holds {len(images)} separate images, which do not form one stack; "
            "save each to a file of its own"
        )
    return images[0]


def _axes(series: Any) -> str:
    """Return the axes, with S for the samples whatever the description calls them."""
    letters, page = [*series.axes.upper()], series.keyframe
    if page.samplesperpixel > 1 and "S" not in letters:
        index = -1 if page.planarconfig == PLANARCONFIG.CONTIG else -3
        if len(letters) >= -index and series.shape[index] == page.samplesperpixel:
            letters[index] = "S"
    return "".join(letters)


def _check_complete(file: tifffile.TiffFile, series: Any) -> None:
    """Look for missing parts, which tifffile would leave out or fill with zeros."""
    len(file.pages)  # Walks the chain of pages as far as it goes.
    file.filehandle.seek(file.pages.next_page_offset or 0)
    link = file.filehandle.read(file.tiff.offsetsize)
    if link != bytes(file.tiff.offsetsize):
        raise ValueError("pages are missing")
    if lost := (_listed_tags(file) & _VITAL_TAGS) - set(file.pages.first.tags.keys()):
        raise ValueError(f"tag {min(lost)} is unreadable")
    planes = series.size // series.keyframe.size
    if series.kind != "ome" and planes < (file.imagej_metadata or {}).get("images", 1):
        raise ValueError("planes are missing")
    for page in series.pages:
        if page is None:
            raise ValueError("planes, or the files that hold them, are missing")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=math.inf) > page.parent.filehandle.size:
            raise ValueError("the file ends early")


def _listed_tags(file: tifffile.TiffFile) -> set[int]:
    """Return the tags of the first page, with those that tifffile had to skip."""
    handle, layout = file.filehandle, file.tiff
    handle.seek(file.pages.first.offset)
    (count,) = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))
    entry = f"{file.byteorder}H{layout.tagsize - 2}x"
    return {
        code
        for (code,) in struct.iter_unpack(entry, handle.read(count * layout.tagsize))
    }


def _colour(page: Any) -> Colour:
    if page.photometric == PHOTOMETRIC.PALETTE and page.samplesperpixel == 1:
        return "grey"  # until the palette is applied
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression in tiff_codecs.JPEG:
        return "RGB"  # as the decoder returns it
    for colour, photometric in _PHOTOMETRIC.items():
        if page.photometric == photometric:
            enough = page.samplesperpixel >= _COLOUR_SAMPLES.get(colour, 1)
            return colour if enough else "grey"
    name = getattr(page.photometric, "name", page.photometric)
    raise CommandError(f"its colours are {name}; convert it to grey, RGB or CMYK")


def _alpha_samples(page: Any, colour: Colour) -> int:
    """Count the samples from the first alpha on. Those before it are image bands."""
    if colour == "RGB" and page.samplesperpixel == 4 and not page.extrasamples:
        return 1
    for i, kind in enumerate(page.extrasamples):
        if kind != EXTRASAMPLE.UNSPECIFIED:
            return min(len(page.extrasamples) - i, page.samplesperpixel - 1)
    return 0


def _apply_palette(picture: Picture, colormap: Any) -> Picture:
    if picture.native.keys() & {"imagej", "ome"}:
        # Here the values are measurements, and the palette only a way to show them.
        return replace(picture, native={**picture.native, "colormap": colormap})
    # Some programs store 8-bit colours where the standard asks for 16 bits.
    table = (colormap >> 8 if colormap.max() > 255 else colormap).astype(np.uint8)
    data = table.T.take(picture.data, axis=0)
    return replace(picture, data=data, axes=picture.axes + "S", colour="RGB")


def _write(picture: Picture, target: Path | io.BytesIO, name: str) -> None:
    options = _sample_options(picture) | _resolution_options(picture)
    options["extratags"] = []
    if profile := picture.icc_profile:
        options["extratags"] = [(_ICC_PROFILE, 7, len(profile), profile, True)]
    # Older versions of tifffile cannot compress single bits.
    if picture.native.get("compressed") and picture.data.dtype != bool:
        options["compression"] = "zlib"  # lossless, and needs no further package

    if "ome" in picture.native or name.lower().endswith((".ome.tif", ".ome.tiff")):
        options |= ome.options(picture, "planarconfig" in options)
    elif imagej.can_write(picture):
        options |= imagej.options(picture)
    else:
        options["metadata"] = {"axes": picture.axes}
        if "Z" in picture.voxel_size or picture.unit not in (None, "inch", "cm", "m"):
            options |= imagej.calibration_options(picture, options["metadata"])
    tifffile.imwrite(target, picture.data, byteorder="<", **options)


def _sample_options(picture: Picture) -> dict[str, Any]:
    """Say how samples are stored, lest tifffile guess it from the shape."""
    axes, shape, colour = picture.axes, picture.data.shape, picture.colour
    if "colormap" in picture.native:
        return {"photometric": "palette", "colormap": picture.native["colormap"]}
    if len(axes) > 2 and axes[-1] in CHANNEL and shape[-1] > 1:
        samples, planar = shape[-1], PLANARCONFIG.CONTIG
        if colour == "grey" and samples == 3 and axes[-1] == "C":
            colour = "RGB"
    elif len(axes) > 2 and axes[-3] == "S" and shape[-3] > 1:
        samples, planar = shape[-3], PLANARCONFIG.SEPARATE
    else:
        return {"photometric": _PHOTOMETRIC[colour]}

    extras = [EXTRASAMPLE.UNSPECIFIED] * (samples - _COLOUR_SAMPLES.get(colour, 1))
    if picture.alpha:
        extras[-picture.alpha] = (
            EXTRASAMPLE.ASSOCALPHA if picture.premultiplied else EXTRASAMPLE.UNASSALPHA
        )
    return {
        "photometric": _PHOTOMETRIC[colour],
        "planarconfig": planar,
        "extrasamples": extras or None,
    }


def _resolution_options(picture: Picture) -> dict[str, Any]:
    units = [("cm", RESUNIT.CENTIMETER), (None, RESUNIT.NONE)]
    if picture.unit == "inch":
        units.insert(0, ("inch", RESUNIT.INCH))
    for unit, code in units:
        resolution = picture.pixels_per(unit)
        if resolution and max(resolution) < 2**32:
            return {"resolution": resolution, "resolutionunit": code}
    return {}

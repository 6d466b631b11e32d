"""The metadata of ImageJ hyperstacks."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ..picture import Picture, convert_length, seconds, valid_sizes

_FROM_SHAPE = {"ImageJ", "images", "channels", "slices", "frames", "axes", "order"}
_REWRITTEN = _FROM_SHAPE | {"spacing", "unit", "yunit", "zunit"}
_UNICODE = {"Info", "Labels"}  # These go into a tag of their own.
# What belongs to a certain channel or slice.
_BY_AXIS = {"Labels", "LUTs", "Ranges", "Overlays", "ROI", "mode", "hyperstack"}
_REGIONS = {"Overlays", "ROI", "xorigin", "yorigin"}
_DISPLAY_RANGE = {"min", "max", "Ranges"}
# What is read into the picture, and the state of the window.
_HARMLESS = _REWRITTEN | _DISPLAY_RANGE | {"finterval", "tunit", "SCIFIO"}
_HARMLESS |= {"mode", "hyperstack", "loop", "fps"}
_CALIBRATION = re.compile(r"cf|c\d")  # the number of a function, and its coefficients


def check_counts(metadata: Mapping[str, Any]) -> None:
    """Raise unless the lengths of the axes are whole numbers."""
    for key in ("images", "channels", "slices", "frames"):
        if not isinstance(metadata.get(key, 1), int):
            raise ValueError(f"its ImageJ description has {key}={metadata[key]!a:.32}")


def annotate(picture: Picture, metadata: Mapping[str, Any]) -> Picture:
    """Add what an ImageJ description says to `picture`."""
    kept = {key: value for key, value in metadata.items() if key not in _REWRITTEN}
    if kept.get("cf") == 0 and not {"c0", "c1"} <= kept.keys():
        # This is how ImageJ states a unit for values that have no calibration.
        kept = {key: kept[key] for key in kept if not _CALIBRATION.fullmatch(key)}
    picture = picture.keeping(calibrated="cf" in kept, shift=_shift(picture))
    if kept.get("cf") == 0:  # a straight line
        scale, offset = kept.get("c1"), kept.get("c0")
        if isinstance(scale, int | float) and isinstance(offset, int | float):
            offset += scale * _shift(picture)
        picture = picture.packed(scale, offset)
        kept = {key: kept[key] for key in kept if not _CALIBRATION.fullmatch(key)}
    names = [
        "calibration curve" if _CALIBRATION.fullmatch(key) else key
        for key, value in kept.items()
        if key not in _HARMLESS and (key, str(value)) != ("vunit", "Gray Value")
    ]
    picture = picture.holding("ImageJ metadata", names)
    if "unit" in metadata and "Z" in picture.axes:
        metadata = {"spacing": 1.0, **metadata}  # ImageJ leaves out a depth of 1.
    return calibrate(picture, metadata).keeping(imagej=kept)


def counts_samples(metadata: Mapping[str, Any], planes: int, samples: int) -> bool:
    """Tell Bio-Formats' descriptions, in which each colour of a page is an image."""
    whole = samples > 1 and metadata.get("images") == planes * samples
    return whole and metadata.get("channels", 1) % samples == 0


def unflattened(picture: Picture, metadata: Mapping[str, Any]) -> Picture:
    """Give pages of colours the axes of a description that `counts_samples`."""
    planes, *plane = picture.data.shape
    if picture.axes != "IYXS" or not counts_samples(metadata, planes, plane[-1]):
        return picture
    lengths = {"T": metadata.get("frames", 1), "Z": metadata.get("slices", 1)}
    lengths["C"] = metadata["channels"] // plane[-1]
    lengths = {axis: n for axis, n in lengths.items() if n != 1}
    data = picture.data.reshape(*lengths.values(), *plane)
    return replace(picture, data=data, axes="".join(lengths) + "YXS")


def calibrate(picture: Picture, metadata: Mapping[str, Any]) -> Picture:
    """Complete the resolution tags with ImageJ's `unit`, `spacing` and `finterval`."""
    unit = metadata.get("unit")
    unit = unit if isinstance(unit, str) else picture.unit
    sizes: dict[str, Any] = picture.voxel_size | valid_sizes(
        {"Z": metadata.get("spacing")}
    )
    for axis, key in (("Y", "yunit"), ("Z", "zunit")):
        if axis in sizes and key in metadata:
            sizes[axis] = convert_length(sizes[axis], metadata[key], unit)
    interval = seconds(metadata.get("finterval"), str(metadata.get("tunit", "s")))
    return replace(picture, voxel_size=valid_sizes(sizes), unit=unit, interval=interval)


def can_write(picture: Picture) -> bool:
    """Tell whether `picture` came from ImageJ, and is an array that ImageJ allows."""
    return (
        "imagej" in picture.native
        and picture.data.dtype.name in ("uint8", "uint16", "int16", "float32")
        and re.fullmatch("T?[ZI]?C?YXS?", picture.axes) is not None
        and ("S" not in picture.axes or picture.data.dtype == "uint8")
    )


def can_open(picture: Picture) -> bool:
    """Tell whether ImageJ reads the values of `picture` from a TIFF of any dialect."""
    dtype = picture.data.dtype.name
    if "S" in picture.axes:
        return picture.colour == "RGB" and dtype in ("uint8", "uint16")
    return dtype in ("uint8", "uint16", "int16", "uint32", "int32", "float32")


def as_composite(picture: Picture) -> Picture:
    """Turn RGB from ImageJ into three channels, if it can open no RGB of that type."""
    rgb = picture.colour == "RGB" and picture.lengths("S") == (3,)
    if not (rgb and picture.native.get("retyped")) or can_open(picture):
        return picture
    channels = replace(
        picture,
        data=np.moveaxis(picture.data, picture.axes.index("S"), -3),
        axes=picture.axes.replace("S", "").replace("YX", "CYX"),
        colour="grey",
    )
    if not can_write(channels):
        return picture
    metadata = picture.native["imagej"] | {"mode": "composite"}
    if labels := metadata.get("Labels"):  # Each page has become three.
        labels = [labels] if isinstance(labels, str) else labels
        metadata["Labels"] = [label for label in labels for _ in range(3)]
    return channels.keeping(imagej=metadata)


def holds_packing(picture: Picture) -> bool:
    """Tell whether ImageJ would apply a calibration to the stored values."""
    uniform = picture.packing is not None and picture.packing.uniform() is not None
    return uniform and picture.data.dtype.kind in "iu" and "S" not in picture.axes


def _shift(picture: Picture) -> int:
    """Return what ImageJ adds to the stored values before it calibrates them."""
    return 2**15 if picture.data.dtype.name == "int16" else 0


def options(picture: Picture) -> dict[str, Any]:
    """Return the arguments that make tifffile write a hyperstack."""
    metadata = {
        key: _escape(value) if isinstance(value, str) and key not in _UNICODE else value
        for key, value in picture.native["imagej"].items()
    }
    shift = picture.native.get("shift")
    untrue = {
        "relabelled": _BY_AXIS,
        "turned": _REGIONS,
        "unpacked": _DISPLAY_RANGE,
        # ImageJ applies a curve to integers only.
        "retyped": set(filter(_CALIBRATION.fullmatch, metadata))
        if picture.data.dtype.kind == "f" or _shift(picture) != shift
        else set(),
    }
    for change in filter(picture.native.get, untrue):
        metadata = {key: metadata[key] for key in metadata if key not in untrue[change]}
    if picture.packing and holds_packing(picture):
        scale, offset = map(float, picture.packing)
        metadata |= {"cf": 0, "c0": offset - scale * _shift(picture), "c1": scale}
        metadata.setdefault("vunit", "Gray Value")
    raw = picture.native.get("calibrated") and not picture.native.get("unpacked")
    if raw and "cf" not in metadata:  # The unit is that of calibrated values.
        metadata.pop("vunit", None)
    if picture.interval:
        metadata.setdefault("finterval", picture.interval)
    metadata["axes"] = picture.axes.replace("I", "Z")
    return {"imagej": True} | calibration_options(picture, metadata)


def restore_mode(file: BinaryIO, metadata: Mapping[str, Any]) -> None:
    """Put back the display mode, which tifffile drops from an image with a palette."""
    lines = [f"hyperstack={str(bool(metadata.get('hyperstack'))).lower()}"]
    lines += [f"mode={metadata['mode']}"] if "mode" in metadata else []
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        tag = tiff.pages.first.tags["ImageDescription"]
        tag.overwrite(tag.value.replace("hyperstack=false", "\n".join(lines)) + "\n")


def calibration_options(picture: Picture, metadata: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that store the voxel size as `calibrate` reads it."""
    metadata = dict(metadata)
    if "Z" in picture.voxel_size:
        metadata["spacing"] = picture.voxel_size["Z"]
    if picture.unit:
        metadata["unit"] = _escape(picture.unit)
    return {
        "metadata": metadata,
        "resolution": picture.pixels_per(picture.unit),
        "resolutionunit": {"inch": "INCH", "cm": "CENTIMETER"}.get(
            picture.unit or "", "NONE"
        ),
    }


def _escape(text: str) -> str:
    """Spell `text` for the description: ASCII, and Java's escapes for all else."""
    if tifffile.imagej_description((1, 1), unit="µ").isascii():
        return text  # Newer versions do so themselves, and would escape the escapes.
    return "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in text)

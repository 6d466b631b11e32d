"""The metadata of ImageJ hyperstacks."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..picture import Picture, convert_length, seconds, valid_sizes

_FROM_SHAPE = {"ImageJ", "images", "channels", "slices", "frames", "axes", "order"}
_REWRITTEN = _FROM_SHAPE | {"spacing", "unit", "yunit", "zunit"}
_UNICODE = {"Info", "Labels"}  # These go into a tag of their own.
# What belongs to a certain channel or slice.
_BY_AXIS = {"Labels", "LUTs", "Ranges", "Overlays", "ROI", "mode", "hyperstack"}


def annotate(picture: Picture, metadata: Mapping[str, Any]) -> Picture:
    """Add what an ImageJ description says to `picture`."""
    kept = {key: value for key, value in metadata.items() if key not in _REWRITTEN}
    if "unit" in metadata and "Z" in picture.axes:
        metadata = {"spacing": 1.0, **metadata}  # ImageJ leaves out a depth of 1.
    return calibrate(picture, metadata).keeping(imagej=kept)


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
    )


def options(picture: Picture) -> dict[str, Any]:
    """Return the arguments that make tifffile write a hyperstack."""
    metadata = {
        key: _escape(value) if isinstance(value, str) and key not in _UNICODE else value
        for key, value in picture.native["imagej"].items()
    }
    if picture.native.get("relabelled"):
        metadata = {key: metadata[key] for key in metadata if key not in _BY_AXIS}
    if picture.interval:
        metadata.setdefault("finterval", picture.interval)
    metadata["axes"] = picture.axes.replace("I", "Z")
    return {"imagej": True} | calibration_options(picture, metadata)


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
    return "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in text)

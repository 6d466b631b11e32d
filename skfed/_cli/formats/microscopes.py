"""The calibration in TIFF dialects that are read but not written."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.parsers.expat import ExpatError

import tifffile

from ..picture import Picture, seconds, valid_sizes
from . import ome

_MPP = re.compile(r"\|MPP = (\d*\.?\d+)")  # Aperio's microns per pixel


def annotate(picture: Picture, file: tifffile.TiffFile, page: Any) -> Picture:
    """Add what a Zeiss, Micro-Manager or Aperio file says to `picture`."""
    if file.is_lsm and not page.is_reduced:
        return _zeiss(picture, file.lsm_metadata or {})
    if file.is_micromanager:
        picture = _micro_manager(picture, file.micromanager_metadata or {})
    if file.is_ome:
        # tifffile went by another index of the planes, but the calibration holds.
        with suppress(ExpatError, IndexError, ValueError):
            picture = ome.calibrate(picture, file.ome_metadata or "").keeping(ome=None)
    elif file.is_svs and page.index == 0 and (size := _MPP.search(page.description)):
        picture = _in_microns(picture, dict.fromkeys("YX", float(size[1])))
    return picture


def _zeiss(picture: Picture, info: dict[str, Any]) -> Picture:
    sizes = {axis: 1e6 * info.get(f"VoxelSize{axis}", 0) for axis in "ZYX"}
    picture = replace(
        _in_microns(picture, sizes),
        # The samples are detectors, though marked as RGB.
        axes=picture.axes.replace("S", "C"),
        colour="grey",
        alpha=0,
        interval=seconds(info.get("TimeIntervall"), "s"),
        channel_names=tuple((info.get("ChannelColors") or {}).get("ColorNames", ())),
    )
    return picture.keeping(imagej={})  # the nearest dialect that can be written


def _micro_manager(picture: Picture, metadata: dict[str, Any]) -> Picture:
    summary = metadata.get("Summary", {})
    sizes = dict.fromkeys("YX", summary.get("PixelSize_um"))
    if valid_sizes(sizes):
        picture = _in_microns(picture, sizes | {"Z": summary.get("z-step_um")})
    return replace(
        picture,
        interval=seconds(summary.get("Interval_ms"), "ms"),
        channel_names=tuple(summary.get("ChNames", ())),
    )


def _in_microns(picture: Picture, sizes: dict[str, Any]) -> Picture:
    known = valid_sizes(sizes)
    return replace(picture, voxel_size=known, unit="µm") if known else picture

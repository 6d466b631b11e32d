"""Decide what each axis means, from the file and the flags, and say so."""

import math
from dataclasses import replace

import numpy as np

from .errors import CommandError, require_extra
from .picture import CHANNEL, SPATIAL, Picture, nodata_values, plain_axes


def override_axes(
    picture: Picture, axes: str | None, channel_axis: int | None
) -> Picture:
    """Return `picture` with its axes named as --axes or --channel-axis ask."""
    ndim = len(picture.axes)
    if channel_axis is not None:
        if not -ndim <= channel_axis < ndim:
            raise CommandError(
                f"--channel-axis must be from {-ndim} to {ndim - 1} for an image of "
                f"shape {picture.data.shape}, got {channel_axis}"
            )
        axes = _with_channel(picture.axes, channel_axis % ndim)
    if axes is None:
        return picture
    shape, letters = picture.native.get("other_shape", ((), ""))
    if ndim != len(axes) == len(shape) and picture.valid is None:
        picture = replace(picture, data=picture.data.reshape(shape), axes=letters)
    elif len(axes) != ndim:
        raise CommandError(
            f"--axes needs one letter for each axis of the shape {picture.data.shape}, "
            f"got {axes}"
        )
    picture = replace(picture, doubt="")
    samples = picture.axes.find("S")
    if samples >= 0 and axes[samples] == "C":
        axes = axes.replace("C", "S")  # Colours stay colours, and alpha stays alpha.
    if axes == picture.axes:
        return picture
    if samples >= 0 and axes[samples] != "S":
        picture = replace(picture, colour="grey", alpha=0, icc_profile=None)
    pairs = list(zip(picture.axes, axes, strict=True))
    if any((old in CHANNEL) != (new in CHANNEL) for old, new in pairs):
        picture = replace(picture, channel_names=())
    # An axis keeps its size under a new name. One without takes that of its name.
    sizes = picture.voxel_size
    moved = {new: sizes[old] for old, new in pairs if old in sizes and new in SPATIAL}
    # Display ranges, slice labels and the like describe the old axes.
    return replace(picture, axes=axes, voxel_size=sizes | moved).keeping(
        relabelled=True
    )


def override_nodata(picture: Picture, nodata: float | str | None) -> Picture:
    """Return `picture` with the no-data value that --nodata gives."""
    if nodata is None:
        return _suspecting_nodata(picture)
    values: tuple[float, ...] = ()
    if not isinstance(nodata, str) and not math.isnan(nodata):
        values = nodata_values([nodata], picture.data.dtype)
        if not values:
            raise CommandError(
                f"--nodata must be a value of {picture.data.dtype.name}, got {nodata}"
            )
    valid = picture.native.get("valid_but_for_nodata", picture.valid)
    picture = replace(picture, nodata=values, band_nodata=(), valid=valid)
    return picture.keeping(nodata_replaced=True)


def _suspecting_nodata(picture: Picture) -> Picture:
    """Point out a customary no-data value that the file does not declare."""
    if picture.is_lazy or picture.any_nodata or picture.data.dtype.kind not in "if":
        return picture
    valid = True if picture.valid is None else picture.valid
    low = np.fmin.reduce(picture.data, axis=None, where=valid, initial=0)
    # Outside maps, the lowest int16 is as often a clipped or scaled measurement.
    usual = (-9999, -99999, -32767, -32768)[: 4 if "geotiff" in picture.native else 2]
    if float(low) in usual or -math.inf < float(low) < -1e30:
        text = f"{low!s} is taken as data; if it marks gaps, add --nodata {low!s}"
        return picture.noting(text)
    return picture


def override_chunks(picture: Picture, chunks: tuple[int, ...] | None) -> Picture:
    """Return `picture` with the chunk shape that --chunks gives, for all its axes."""
    if not chunks:
        return picture
    require_extra("dask", "--chunks", "dask")
    axes, space = picture.axes, picture.spatial_axes
    if len(chunks) in (1, len(space)):
        sizes = iter(chunks * len(space))
        chunks = tuple(next(sizes) if axis in SPATIAL else 1 for axis in axes)
    elif len(chunks) != len(axes):
        raise CommandError(
            f"--chunks needs one number, or one for each of the axes {space}, "
            f"got {len(chunks)}"
        )
    pairs = zip(chunks, picture.data.shape, strict=True)
    return replace(picture, chunks=tuple(n if c < 0 else min(c, n) for c, n in pairs))


def _with_channel(axes: str, index: int) -> str:
    if axes[index] in CHANNEL:
        return axes
    letters = [*axes.replace("C", "Q")]
    letters[index] = "C"
    names = iter(plain_axes(sum(axis in SPATIAL for axis in letters)))
    return "".join(next(names) if axis in SPATIAL else axis for axis in letters)


def relative_spacing(picture: Picture) -> tuple[float, ...] | None:
    """Return the voxel size in pixels of the finest axis, or None for a cube."""
    sizes = [
        picture.voxel_size.get(axis) if n > 1 else None
        for axis, n in zip(picture.spatial_axes, picture.lengths(SPATIAL), strict=True)
    ]
    finest = min((size for size in sizes if size), default=1.0)
    # Rounding undoes the noise that sizes pick up from being stored as reciprocals.
    spacing = tuple(round((size or finest) / finest, 6) for size in sizes)
    return spacing if any(h != 1 for h in spacing) else None


def describe(picture: Picture, spacing: float | tuple[float, ...] | None) -> str:
    """Say in one line how `picture` is going to be treated."""
    shape = " x ".join(map(str, picture.data.shape))
    parts = [f"{shape} {picture.data.dtype.name}", f"axes {picture.axes}"]
    if picture.colour != "grey":
        parts.append(picture.colour)
    parts.append(f"filtered along {picture.spatial_axes}")
    if spacing is not None:
        values = spacing if isinstance(spacing, tuple) else (spacing,)
        parts[-1] += " with spacing " + " x ".join(f"{h:g}" for h in values)
    if picture.apart_axes:
        parts.append(f"each {' and '.join(picture.apart_axes)} apart")
    if picture.packing:
        pair = picture.packing.uniform()
        parts.append(
            "scale {:g} and offset {:g}".format(*pair) if pair else "scaled by band"
        )
    if picture.any_nodata:
        parts.append(picture.nodata_text())
    if not picture.is_lazy and (picture.any_nodata or picture.valid is not None):
        channels = tuple(i for i, axis in enumerate(picture.axes) if axis in CHANNEL)
        missing = picture.missing()
        some, every = missing.any(axis=channels), missing.all(axis=channels)
        parts.append(f"{some.sum()} of {some.size} pixels missing")
        if partly := some.sum() - every.sum():
            parts[-1] += f" ({partly} of them in only some channels)"
    if picture.alpha:
        parts.append("alpha untouched")
    if (
        picture.doubt
        and picture.axes.endswith("ZYX")
        and picture.data.shape[-1] in (3, 4)
    ):
        parts[-1] += " (for colours, add --channel-axis -1)"
    return ", ".join(parts)

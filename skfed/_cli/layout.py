"""Decide what each axis means, from the file and the flags, and say so."""

from dataclasses import replace

from .errors import CommandError
from .picture import CHANNEL, SPATIAL, Picture, plain_axes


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
    if len(axes) != ndim:
        raise CommandError(
            f"--axes needs one letter for each axis of the shape {picture.data.shape}, "
            f"got {axes}"
        )
    samples = picture.axes.find("S")
    if samples >= 0 and axes[samples] == "C":
        axes = axes.replace("C", "S")  # Colours stay colours, and alpha stays alpha.
    if axes == picture.axes:
        return picture
    if samples >= 0 and axes[samples] != "S":
        picture = replace(picture, colour="grey", alpha=0, icc_profile=None)
    # Channel names, display ranges and the like describe the old axes.
    return replace(picture, axes=axes, native={**picture.native, "relabelled": True})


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
    if apart := [axis for axis in picture.axes if axis not in SPATIAL + CHANNEL]:
        parts.append(f"each {' and '.join(apart)} apart")
    if picture.alpha:
        parts.append("alpha untouched")
    if picture.axes.endswith("ZYX") and picture.data.shape[-1] in (3, 4):
        parts[-1] += " (for colours, add --channel-axis -1)"
    return ", ".join(parts)

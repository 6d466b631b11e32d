"""The image that ``--mask`` names."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from . import formats
from .errors import CommandError, note
from .formats import grids
from .picture import CHANNEL, SPATIAL, Picture


def read_mask(path: Path, picture: Picture) -> Any:
    """Return where the image in `path` is neither zero, missing nor transparent."""
    if formats.for_input(path) is formats.jpeg:
        raise CommandError(
            f"the mask {path} is a JPEG, whose zeros are not exact; save it as PNG"
        )
    mask = formats.read(path)
    stated = mask  # as its file has it
    is_nifti = ["affine" in p.native for p in (mask, picture)]
    if sum(is_nifti) == 1 and not (_is_bare(mask) or _is_bare(picture)):
        mask = replace(mask, data=(mask.data != 0) & ~mask.missing(), valid=None)
        mask = formats.nifti.reverse_axes(replace(mask, nodata=(), band_nodata=()))
    shape = picture.lengths(SPATIAL)
    inside = (mask.data != 0) & ~mask.missing()
    if inside.shape != shape:
        if mask.alpha:
            samples = np.moveaxis(inside, mask.axes.index("S"), 0)
            visible = samples[: -mask.alpha] & samples[-mask.alpha]
            inside = np.moveaxis(visible, 0, mask.axes.index("S"))
        channels = tuple(i for i, axis in enumerate(mask.axes) if axis in CHANNEL)
        inside = inside.any(axis=channels)
    if inside.squeeze().shape != tuple(n for n in shape if n != 1):
        raise CommandError(
            f"the mask {path} has the shape {inside.shape}, but the image's axes "
            f"{picture.spatial_axes} have the shape {shape}"
        )
    _check_place(path, stated, picture)
    inside = inside.reshape(shape)
    return inside if picture.is_lazy else np.asarray(inside)


def _check_place(path: Path, mask: Picture, picture: Picture) -> None:
    """Refuse a map of other ground, and point out any other doubt about the place."""
    # Up to half a pixel, each pixel of the mask is still the nearest to its own.
    if grids.shift(grids.of_map(mask), grids.of_map(picture), mask) > 0.501:
        raise CommandError(
            f"the mask {path} lies on another grid than the image; resample it with "
            "gdalwarp, or save it without georeferencing to apply it pixel by pixel"
        )
    if difference := grids.difference(mask, picture):
        element = "voxel" if len(picture.spatial_axes) > 2 else "pixel"
        note(f"the mask {path} {difference}, but is applied {element} by {element}")


def _is_bare(picture: Picture) -> bool:
    """Tell an array whose axes are in whichever order its author held them."""
    return (
        bool(picture.native.keys() & {"npy", "zarr"}) and "omero" not in picture.native
    )

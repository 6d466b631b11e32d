"""The coordinates that xarray stores beside a Zarr array."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import reading
from ..picture import SPATIAL, Picture
from . import zarr_node, zarr_store


def read(picture: Picture) -> list[Any]:
    """Return xarray's coordinates for each spatial axis, or None where it has none."""
    path = picture.native["zarr"].resolve()
    names = zarr_node.dimensions(zarr_node.metadata(path))
    if len(names) != len(picture.axes):
        names = [""] * len(picture.axes)
    found = []
    for name, axis, n in zip(names, picture.axes, picture.data.shape, strict=True):
        if axis in SPATIAL:
            found.append(_coordinate(path.parent / name, n) if name else None)
    return found


def _coordinate(path: Path, length: int) -> np.ndarray | None:
    with reading(path):
        if not zarr_node.is_array(path):
            return None
        try:
            array = zarr_store.open_array(path, "r")
        except (KeyError, ValueError):  # Not every version of Zarr opens text.
            return None
        usable = array.shape == (length,) and array.dtype.kind in "iuf"
        return np.asarray(array[:], np.float64) if usable else None


def same_place(a: Picture, b: Picture) -> bool:
    """Tell whether two arrays agree on their axes and coordinates, if they have any."""
    named = all(
        zarr_node.dimensions(zarr_node.metadata(p.native["zarr"])) for p in (a, b)
    )
    same_letters = sorted(a.spatial_axes) == sorted(b.spatial_axes)
    if named and same_letters and a.spatial_axes != b.spatial_axes:
        return False
    # One of them may have further axes of length 1.
    ours, theirs = (
        [c for c, n in zip(read(p), p.lengths(SPATIAL), strict=True) if n > 1]
        for p in (a, b)
    )
    return all(
        abs(own - other).max() <= 0.1 * abs(np.diff(other)).min()
        for own, other in zip(ours, theirs, strict=False)
        if own is not None and other is not None and len(own) == len(other)
    )

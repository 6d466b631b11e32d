"""Tell whether two pictures of one shape have their pixels in the same places."""

import re

import numpy as np

from ..errors import CommandError
from ..picture import Grid, Picture
from . import auxiliary, coordinates, mrc, world_file

# In pixels. World files and coordinates in single precision are rounded this much.
_ROUNDING = 0.1
# The code of a whole coordinate system comes last in its description.
_EPSG = re.compile(rb'(?:^EPSG:|(?:AUTHORITY|ID)\["EPSG",)"?(\d+)"?(?:\]\])?$')


def of_map(picture: Picture) -> Grid:
    """Return the grid that GDAL would take from a TIFF, PNG or JPEG and its files."""
    native = picture.native
    own = native.get("grid", Grid(None, None, []))
    beside, copies = auxiliary.grid(picture), native.get("copies", {})
    transforms = [beside.transform, own.transform]
    if "world" in native:
        world = _usable(native["world"])
        transforms = [world, *transforms] if "png" in native else [*transforms, world]
    description = beside.system or (None if own.system else copies.get(".prj"))
    return Grid(
        next((each for each in transforms if each is not None), None),
        _system(description) if description else own.system,
        [*own.ties, *beside.ties, *(v for end, v in copies.items() if end != ".prj")],
    )


def shift(a: Grid, b: Grid, picture: Picture) -> float:
    """Return how many pixels apart two grids put a pixel of `picture`, at most."""
    if a.transform is None or b.transform is None:
        return 0
    if not np.isfinite([a.transform, b.transform]).all():
        return 0
    x, y = (max(picture.lengths(axis), default=1) - 1 for axis in "XY")
    corners = np.array([[0, 0, 1], [x, 0, 1], [0, y, 1], [x, y, 1]])
    on_the_map = corners @ (a.transform - b.transform)
    return float(abs(on_the_map @ np.linalg.pinv(b.transform[:2])).max())


def difference(a: Picture, b: Picture) -> str:
    """Return a phrase such as ``has another affine`` on `a`, or nothing if all fits."""
    if "affine" in a.native and "affine" in b.native:
        same = np.allclose(a.native["affine"], b.native["affine"], atol=1e-3)
        return "" if same else "has another affine"
    if "mrc" in a.native and "mrc" in b.native:
        return "" if mrc.same_place(a, b) else "has another origin, cell or axis order"
    if "zarr" in a.native and "zarr" in b.native:
        return "" if coordinates.same_place(a, b) else "has other coordinates"
    return map_difference(_of_any(a), _of_any(b), b)


def map_difference(a: Grid, b: Grid, picture: Picture) -> str:
    """Like `difference`, for two grids of the shape of `picture`."""
    if shift(a, b, picture) > _ROUNDING:
        return "lies on another grid"
    if a.system and b.system and a.system != b.system:
        # Only a library of projections could tell two spellings of one system.
        return "may have another coordinate system"
    placed = all(grid.transform is not None or grid.ties for grid in (a, b))
    if placed and (a.transform is None or b.transform is None) and a.ties != b.ties:
        return "is tied to the map in another way"
    return ""


def _of_any(picture: Picture) -> Grid:
    """Return the grid of a map, or of a Zarr array with coordinates for Y and X."""
    if "zarr" not in picture.native:
        return of_map(picture)
    found = coordinates.read(picture)
    if sorted(picture.spatial_axes) != ["X", "Y"] or any(v is None for v in found):
        return Grid(None, None, [])
    transform = np.zeros((3, 2))
    # A map has its rows first, and the step per row second.
    for step, axis, values in zip((1, 0), picture.spatial_axes, found, strict=True):
        direction = "XY".index(axis)
        transform[step, direction] = (values[-1] - values[0]) / max(len(values) - 1, 1)
        transform[2, direction] = values[0]
    return Grid(transform, None, [])


def _usable(world: bytes) -> np.ndarray | None:
    try:
        return world_file.numbers(world)
    except CommandError:  # GDAL passes over such a file too.
        return None


def _system(description: bytes) -> int | bytes:
    horizontal = re.split(rb",VERT", re.sub(rb"\s", b"", description))[0]
    code = _EPSG.search(horizontal)
    return int(code[1]) if code else horizontal

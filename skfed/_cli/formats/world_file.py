"""World files: six numbers beside an image, which place its pixels on the map."""

import os
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from ..errors import CommandError
from ..picture import Picture

# Like GDAL, look for every mixture of upper and lower case only in a folder this small.
_LISTED = 1000


def names(path: Path) -> list[Path]:
    """Return the names that GDAL tries, first the usual: .tfw for .tif, and so on."""
    suffix = path.suffix[1:].lower()
    ends = [f".{suffix[:1]}{suffix[-1:]}w", f".{suffix}w"]
    ends += [".jpw", ".wld"] if _is_jpeg(path) else [".wld"]
    siblings, found = _siblings(path), []
    for end in ends:
        name = path.stem + end
        found += [name, path.stem + end.upper()]
        found += [other for other in siblings if other.lower() == name.lower()]
    return [path.with_name(name) for name in dict.fromkeys(found)]


def numbers(world: bytes) -> np.ndarray:
    """Return the step per column, the step per row, and the first pixel's centre."""
    try:
        values = [float(word) for word in world.replace(b",", b".").split()[:6]]
        return np.reshape(values, (3, 2))
    except ValueError:
        raise CommandError("its world file does not hold six numbers") from None


def turned(world: bytes, picture: Picture) -> bytes:
    """Return the world file that leaves each pixel in its place after the turn."""
    per_column, per_row, origin = numbers(world)
    # Which corner of the stored image comes to lie at each corner of the upright one.
    corners = Picture(np.array([[[0, 0], [1, 0]], [[0, 1], [1, 1]]]), "YXS")
    (first, right), (below, _) = corners.upright(picture.orientation).data
    last = np.array([picture.lengths(axis)[0] - 1 for axis in "XY"])
    rows = np.array([right - first, below - first, first * last]) @ [
        per_column,
        per_row,
    ]
    rows[2] += origin
    return "".join(f"{value!r}\n" for value in rows.ravel().tolist()).encode()


def _is_jpeg(path: Path) -> bool:
    if path.suffix.lower() in (".jpg", ".jpeg"):
        return True
    with suppress(OSError), path.open("rb") as file:
        return file.read(3) == b"\xff\xd8\xff"
    return False


def _siblings(path: Path) -> list[str]:
    """Return the names in the folder of `path`, unless they are too many."""
    with suppress(OSError), os.scandir(path.parent) as entries:
        listed = [entry.name for entry in islice(entries, _LISTED + 1)]
        return sorted(listed) if len(listed) <= _LISTED else []
    return []

"""NumPy's own format, which holds any array and says nothing about it."""

import math
from pathlib import Path

import numpy as np

from ..errors import CommandError
from ..memory import require_memory
from ..picture import Picture, plain_axes
from . import length, stream


def read(path: Path) -> Picture:
    with path.open("rb") as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        start = file.tell()
    if dtype.hasobject:
        raise CommandError("it holds Python objects, not real numbers")
    axes = plain_axes(len(shape))
    end = start + math.prod(shape) * dtype.itemsize
    length.require(path, end)
    require_memory(shape, dtype, axes)
    data = np.load(path, allow_pickle=False)
    picture = Picture(data, axes, doubt=doubt(axes), native={"npy": True})
    return picture.with_surplus(path.stat().st_size - end)


def doubt(axes: str) -> str:
    """Return what to say of spatial `axes` that a file does not name."""
    if len(axes) < 3:
        return ""
    return (
        "the file does not say what its axes are, so they are taken as spatial; "
        "name channels or time with --axes"
    )


def check(picture: Picture, path: Path) -> None:
    """Accept every picture."""


def write(picture: Picture, path: Path) -> None:
    with stream.Output(path) as file:
        np.save(file, picture.data)

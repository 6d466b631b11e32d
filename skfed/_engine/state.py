"""The array that the cycles work on, which comes from the source and is the result."""

import numpy as np

from .._typing import Array
from . import tiles
from .source import Source
from .threads import Team
from .tiles import Shape

# With so few interleaved channels, NumPy would make them its innermost loop.
_FEW = 4


def enter(source: Source, team: Team, overwrite: bool) -> Array:
    """Return the image in the engine's scale, with contiguous lines."""
    values, (*outer, width) = source.values, source.shape
    ready = values.flags.behaved and values.strides[-1] == values.itemsize
    if overwrite and ready and values.dtype == source.dtype:
        state = values
    elif _interleaved(source):
        # The channels of a line are neighbours, so `leave` can interleave in place.
        state = np.moveaxis(np.empty((*outer, len(values), width), source.dtype), -2, 0)
    else:
        state = np.empty(values.shape, source.dtype)
    tiling = tiles.lines(source.shape, len(values))

    def visit(_: int, corner: Shape) -> None:
        place = tiling.place(corner)
        valid = None if source.valid is None else source.valid[0][place]
        for rows in _rows(values):
            source.admit(
                state[rows, *place], source.convert(values[rows, *place]), valid
            )

    team.each(visit, tiling.corners)
    return state


def leave(source: Source, team: Team, state: Array, free: Array | None) -> Array:
    """Undo `enter`, and put back the pixels that are missing or not `free`."""
    result, tiling = state, tiles.lines(source.shape, len(state))
    if _interleaved(source):
        result = np.moveaxis(
            np.moveaxis(state, 0, -2).reshape(*source.shape, -1), -1, 0
        )

    def visit(_: int, corner: Shape) -> None:
        place = (slice(None), *tiling.place(corner))
        part = state[place]
        part = np.subtract(part, source.lift, out=part if result is state else None)
        part *= 1 / source.gain
        for changed in (source.valid, free):
            if changed is not None:
                original = source.convert(source.values[place])
                part = np.where(changed[place], part, original)
        for rows in _rows(result):
            result[place][rows] = part[rows]

    team.each(visit, tiling.corners)
    return result


def _interleaved(source: Source) -> bool:
    first, *_, last = map(abs, source.values.strides)
    return len(source.values) > 1 and len(source.shape) > 1 and first < last


def _rows(planar: Array) -> list[int] | list[slice]:
    return list(range(len(planar))) if len(planar) <= _FEW else [slice(None)]

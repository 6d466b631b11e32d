"""The array that the cycles work on, which comes from the source and is the result."""

import numpy as np

from .._typing import Array
from . import tiles
from .inputs import Reader
from .source import Source, blank
from .threads import Team
from .tiles import Shape

# With so few interleaved channels, NumPy would make them its innermost loop.
_FEW = 4


class State:
    """The image in the engine's scale, with contiguous lines.

    It is converted piece by piece, so that no other copy of the source is ever whole.
    Channels that are `apart` share no weights, and count as slices of a single row.
    """

    def __init__(
        self, source: Source, free: Array | None, apart: bool, overwrite: bool
    ) -> None:
        self._source, self._free, self._apart = source, free, apart
        values, (*outer, width) = source.values, source.shape
        self._tiling = tiles.lines(source.shape, len(values))
        self._rows = range(len(values)) if len(values) <= _FEW else [slice(None)]
        first, *_, last = map(abs, values.strides)
        self._interleaved = len(values) > 1 and bool(outer) and first < last
        ready = values.flags.behaved and values.strides[-1] == values.itemsize
        self._in_place = overwrite and ready and values.dtype == source.dtype
        self._in_place &= free is None and not self._interleaved
        # Values that are in the engine's scale already need no pass in or out.
        unscaled = source.gain == 1 and not source.lift
        self._as_given = self._in_place and unscaled and source.plain
        self._missing: dict[Shape, Array] = {}
        if self._interleaved:
            # The channels of a line are neighbours, so `leave` interleaves in place.
            lines = np.empty((*outer, len(values), width), source.dtype)
            values = np.moveaxis(lines, -2, 0)
        elif not self._in_place:
            values = np.empty(values.shape, source.dtype)
        self.array, self.filled = values[np.newaxis] if apart else values, False

    def reader(self, row: int, mode: str) -> Reader:
        """Return a way to read a row of the `array` before it is filled."""
        source = self._source

        def read(out: Array, corner: Shape) -> None:
            source.read(slice(None) if self._apart else row, mode, out, corner)
            out *= source.gain
            out += source.lift

        return read

    def fill(self, team: Team) -> None:
        source, planar = self._source, self.array[0 if self._apart else ...]

        def visit(_: int, corner: Shape) -> None:
            place = (slice(None), *self._tiling.place(corner))
            part, given = planar[place], source.values[place]
            if source.valid is not None and self._in_place:
                self._missing[corner] = source.convert(
                    given[:, ~source.valid[place][0]]
                )
            for row in self._rows:
                converted = source.convert(given[row])
                np.multiply(converted, source.gain, out=part[row], dtype=source.dtype)
            part += source.lift
            if source.valid is not None:
                blank(part, source.valid[place])

        team.each(visit, [] if self._as_given else self._tiling.corners)
        self.filled = True

    def leave(self, team: Team) -> Array:
        """Return the result, with the pixels that are missing or not free put back."""
        source = self._source
        result = planar = self.array[0 if self._apart else ...]
        if self._interleaved:
            lines = np.moveaxis(planar, 0, -2)
            result = np.moveaxis(lines.reshape(*source.shape, -1), -1, 0)

        def visit(_: int, corner: Shape) -> None:
            place = (slice(None), *self._tiling.place(corner))
            part = planar[place]
            part = np.subtract(
                part, source.lift, out=part if result is planar else None
            )
            part *= 1 / source.gain
            for changed in (source.valid, self._free):
                if changed is not None and self._in_place:
                    part[:, ~changed[place][0]] = self._missing[corner]
                elif changed is not None:
                    original = source.convert(source.values[place])
                    part = np.where(changed[place], part, original)
            for row in self._rows:
                result[place][row] = part[row]

        team.each(visit, [] if self._as_given else self._tiling.corners)
        return result

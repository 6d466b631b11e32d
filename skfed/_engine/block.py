"""One thread's scratch memory, and the copying of tiles into and out of it."""

import operator
from functools import lru_cache

import numpy as np

from .._kernels import Backend
from .._typing import Array
from . import borders
from .source import Source
from .tiles import ALIGNMENT, Frame, Shape, Tiling

_CACHE_LINE = 64


class Block:
    """The tile at `corner` with its halo, as flat rows in named, reused buffers.

    Buffers with the same name share their memory, whatever their rows and frame.
    """

    def __init__(
        self, source: Source, tiling: Tiling, mode: str, kernels: Backend
    ) -> None:
        self.source = source
        self.tiling = tiling
        self.wide, self.narrow = tiling.wide, tiling.narrow
        self.mode = mode
        self.kernels = kernels
        self.real = source.dtype.type
        self.corner: Shape = ()
        #: The flat range of the narrow frame that the first step writes.
        self.lo = self.narrow.offset(
            tuple(halo - tiling.depth + 1 for halo in self.narrow.halo)
        )
        self.hi = self.narrow.size - self.lo
        self._memory: dict[str, Array] = {}
        self._views: dict[tuple[str, int, int], Array] = {}
        self._valid: dict[int, Array] = {}

    def move(self, corner: Shape) -> None:
        """Turn to the tile that starts at `corner`."""
        self.corner = corner
        self._valid.clear()

    def buffer(self, name: str, rows: int, frame: Frame) -> Array:
        """Return uninitialised rows that start on cache lines and can hold `frame`."""
        key = name, rows, frame.size
        if key not in self._views:
            self._views[key] = self._carve(*key)
        return self._views[key]

    def _carve(self, name: str, rows: int, size: int) -> Array:
        # An odd number of cache lines keeps the rows from competing for cache sets.
        pitch = (size // ALIGNMENT + 1 | 1) * ALIGNMENT
        memory = self._memory.get(name)
        if memory is None or memory.size < rows * pitch:
            self._views.clear()
            raw = np.empty(rows * pitch + ALIGNMENT, self.source.dtype)
            skip = -raw.ctypes.data % _CACHE_LINE // raw.itemsize
            memory = self._memory[name] = raw[skip:]
        return memory[: rows * pitch].reshape(rows, pitch)

    def start(self, frame: Frame) -> Shape:
        """Return the position in the image of the first pixel of `frame`."""
        return tuple(map(operator.sub, self.corner, frame.before))

    def gather(self, name: str, array: Array, frame: Frame) -> Array:
        """Copy this block of a planar `array` into the buffer `name`."""
        rows = self.buffer(name, len(array), frame)
        borders.gather(unflatten(rows, frame), array, self.start(frame), self.mode)
        return rows

    def valid(self, frame: Frame) -> Array | None:
        """Return a row with 1 at valid and 0 at missing pixels, if any are missing."""
        if self.source.valid is None:
            return None
        if id(frame) not in self._valid:
            name = "valid" if frame is self.wide else "narrow valid"
            self._valid[id(frame)] = self.gather(name, self.source.valid, frame)[0]
        return self._valid[id(frame)]

    def load(self, state: Array | None, frame: Frame) -> Array:
        """Copy in the values from `state`, or from the source if that is None."""
        if state is not None:
            return self.gather("values", state, frame)
        source = self.source
        rows = self.buffer("values", len(source.values), frame)
        start = self.start(frame)
        borders.gather(
            unflatten(rows, frame), source.values, start, self.mode, source.convert
        )
        values = rows[:, : frame.size]
        values *= self.real(source.gain)
        values += self.real(source.lift)
        if (valid := self.valid(frame)) is not None:
            # Missing pixels may hold NaN or inf. Unlike a product, fmin and fmax get
            # rid of those, and unlike a masked copy they do not branch.
            bound = valid[: frame.size] * np.finfo(source.dtype).max
            np.fmin(values, bound, out=values)
            np.fmax(values, np.negative(bound, out=bound), out=values)
        return rows

    def crop(self, name: str, rows: Array) -> Array:
        """Return `rows` of the wide frame in the narrow one, copied only if needed."""
        wide, narrow = self.wide, self.narrow
        if narrow is wide:
            return rows
        window = (
            slice(outer - inner, outer - inner + size)
            for outer, inner, size in zip(
                wide.before, narrow.before, narrow.shape, strict=True
            )
        )
        cropped = self.buffer(name, len(rows), narrow)
        unflatten(cropped, narrow)[...] = unflatten(rows, wide)[:, *window]
        return cropped

    def interior(self, rows: Array) -> tuple[Array, tuple[slice, ...]]:
        """Return the tile within `rows` of the narrow frame, and its planar index."""
        frame = self.narrow
        inside, place = _places(
            self.corner, frame.tile, self.tiling.shape, frame.before
        )
        return unflatten(rows, frame)[inside], place

    def pick(self, rows: Array, places: tuple[Array, ...]) -> Array:
        """Return `rows` of the wide frame at the tile's `places` along each axis."""
        picked = unflatten(rows, self.wide)
        for axis, (along, halo) in enumerate(
            zip(places, self.wide.before, strict=True)
        ):
            picked = picked.take(along + halo, axis + 1)
        return picked

    def store(self, rows: Array, state: Array) -> None:
        """Copy the tile out, still in the engine's own scale."""
        tile, place = self.interior(rows)
        state[place] = tile

    def deliver(self, rows: Array, result: Array) -> None:
        """Copy the tile out in the image's scale, with missing pixels as they were."""
        source = self.source
        values = rows[:, self.lo : self.hi]
        values -= self.real(source.lift)
        values *= self.real(1 / source.gain)
        tile, place = self.interior(rows)
        if source.valid is not None:
            original = source.convert(source.values[place])
            tile = np.where(source.valid[place], tile, original)
        # With interleaved channels, NumPy would make them its innermost loop.
        for target, channel in zip(result[place], tile, strict=True):
            target[...] = channel


@lru_cache(maxsize=1024)
def _places(
    corner: Shape, tile: Shape, shape: Shape, before: Shape
) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Return the planar index of a tile in its block, and in the image."""
    inside, place = [slice(None)], [slice(None)]
    for first, side, size, halo in zip(corner, tile, shape, before, strict=True):
        length = min(side, size - first)
        inside.append(slice(halo, halo + length))
        place.append(slice(first, first + length))
    return tuple(inside), tuple(place)


def unflatten(rows: Array, frame: Frame) -> Array:
    """View flat rows in the shape of `frame`."""
    return rows[:, : frame.size].reshape(len(rows), *frame.shape)

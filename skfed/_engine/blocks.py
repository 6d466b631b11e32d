"""Running a program stage by stage on whole tiles.

This is how NumPy runs everything. With Numba it runs what cannot stream, and the
stages that can be compiled still are.
"""

import functools
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._kernels import ufuncs
from .._kernels.program import Program
from .._kernels.stages import Box, Call, Field, add
from .._kernels.ufuncs import distance
from .._typing import Array
from . import tiles
from .inputs import Feed, Feeds, Reader
from .state import State
from .threads import Team
from .tiles import Shape

# Pixels per NumPy call. Fewer would stay in the cache, but pass the GIL too often.
_RUN = 1 << 17
# Once the halo is used up by this factor, it pays to copy to a smaller frame.
_SHRINK = 1.3
# Bytes that a compiled stage may overrun, and to which buffers are aligned.
_SLACK = 64
# A block of fewer values is slower to set up than to run, so later calls reuse it.
_KEPT = 1 << 16


class Frame:
    """The flat layout of a tile with the `halo` around it."""

    def __init__(self, tile: Shape, halo: Box) -> None:
        self.tile, self.halo, self.shape = tile, halo, halo.around(tile)
        self.size = math.prod(self.shape)
        axes = range(len(tile) - len(halo.low), len(tile))
        self.strides = tuple(math.prod(self.shape[axis + 1 :]) for axis in axes)
        self._before, self._after = (distance(end, self.strides) for end in halo)

    def run(self, box: Box) -> range:
        """Return the positions from the first to the last of the tile with a `box`."""
        low, high = (distance(end, self.strides) for end in box)
        return range(low - self._before, self.size + high - self._after)

    def view(self, buffer: Array, box: Box) -> Array:
        """Return the tile with a `box` around it, as an array."""
        return buffer[: self.size].reshape(self.shape)[box.within(self.halo, self.tile)]


class Block:
    """One thread's memory for a program, and the calls that run it there.

    All arrays stay in place from tile to tile, so the calls are made up only once.
    """

    def __init__(self, program: Program, tile: Shape) -> None:
        self._program = program
        self._frame = Frame(tile, program.halo)
        self._size = self._frame.size
        # Compiled stages know buffers only by address, so this list keeps them alive.
        self._buffers: list[Array] = []
        self._free: list[Array] = []
        self._scalars: list[Array] = []
        room = min(self._size, _RUN + self._size - len(self._frame.run(program.point)))
        self._scratch = functools.cache(lambda _: aligned(room, program.dtype))
        self._homes = {field: self._take() for field in program.inputs}
        self._loads = [self._frame.view(u, program.halo) for u in self._homes.values()]
        self._tape = list(self._record())
        self._outputs = [
            self._frame.view(self._homes[field], program.point)
            for field in program.outputs
        ]

    def run(
        self, program: Program, readers: Mapping[Field, Reader], place: Sequence[slice]
    ) -> list[Array]:
        """Return an equal program's outputs at `place`. They hold until the next."""
        for own, given in zip(self._scalars, program.scalars, strict=True):
            own[...] = given
        low = self._program.halo.low
        corner = add(
            tuple(s.start for s in place), (0,) * (len(place) - len(low)) + low
        )
        for field, out in zip(program.inputs, self._loads, strict=True):
            readers[field](out, corner)
        for operation in self._tape:
            operation()
        inside = tuple(slice(s.stop - s.start) for s in place)
        return [output[inside] for output in self._outputs]

    def _record(self) -> Iterator[Callable[[], Any]]:
        program, homes = self._program, self._homes
        # Backwards: the fields that each call is the last to read, and the halo left.
        seen, halo, plan = set(program.outputs), program.point, []
        for call in reversed(program.calls):
            reads = set(call.reads.values())
            for reach in call.formula.reach.values():
                halo = halo.union(program.boxes[call].plus(reach))
            halo = halo.union(program.boxes[call])
            plan.append((call, halo, (reads | set(call.results)) - seen))
            seen |= reads
        for call, halo, spent in reversed(plan):
            if math.prod(halo.around(self._frame.tile)) * _SHRINK < self._frame.size:
                yield from self._crop(Frame(self._frame.tile, halo))
            homes.update((result, self._take()) for result in call.results)
            own = replace(call, scalars=[scalar.copy() for scalar in call.scalars])
            self._scalars += own.scalars
            yield from self._evaluate(own, self._frame.run(program.boxes[call]))
            self._free.extend(map(homes.pop, spent))

    def _crop(self, frame: Frame) -> Iterator[Callable[[], Any]]:
        for field, old in self._homes.items():
            new = self._homes[field] = self._take()
            views = frame.view(new, frame.halo), self._frame.view(old, frame.halo)
            yield functools.partial(np.copyto, *views)
            self._free.append(old)
        self._frame = frame

    def _evaluate(self, call: Call, run: range) -> Iterator[Callable[[], Any]]:
        homes, strides, size = (
            self._homes,
            self._frame.strides,
            call.formula.dtype.itemsize,
        )
        if call.results[0].compiled:
            from .._kernels import simd

            if kernel := simd.kernel(call.formula, len(call.scalars)):
                lines = [(result, 0) for result in call.results]
                lines += [
                    (call.fields[k], distance(x, strides)) for k, x in kernel.reads
                ]
                table = [scalar.ctypes.data for scalar in call.scalars]
                table += [
                    homes[f].ctypes.data + (run.start + x) * size for f, x in lines
                ]
                yield kernel.bind(table, len(run) * size)
                return
        length = math.ceil(len(run) / math.ceil(len(run) / _RUN))
        for start in run[::length]:
            part = range(start, min(start + length, run.stop))
            yield from ufuncs.calls(call, homes, strides, part, self._scratch)

    def _take(self) -> Array:
        if not self._free:
            self._buffers.append(aligned(self._size, self._program.dtype))
            return self._buffers[-1]
        return self._free.pop()


def per_worker(program: Program, tiling: tiles.Tiling) -> Callable[[int], Block]:
    """Return the function that gives each worker its block."""
    if (
        tiling.tile == tiling.shape
        and math.prod(tiling.tile) * len(program.inputs) < _KEPT
    ):
        return lambda _: _kept(program, tiling.tile, threading.get_ident())
    return functools.cache(lambda _: Block(program, tiling.tile))


@functools.lru_cache(maxsize=4)
def _kept(program: Program, tile: Shape, thread: int) -> Block:
    return Block(program, tile)


def aligned(size: int, dtype: np.dtype) -> Array:
    """Return at least `size` zeros that start on a cache line, with slack after."""
    raw = np.zeros(size + 2 * _SLACK // dtype.itemsize, dtype)
    return raw[-raw.ctypes.data % _SLACK // dtype.itemsize :]


class Sweep:
    """Takes all tiles through a program, from one array to a second and back."""

    def __init__(
        self, program: Program, feeds: Feeds, moving: Sequence[Field], state: State
    ) -> None:
        self._feeds, self._moving, self._state = feeds, moving, state
        self._program = program
        self.tiling = tiles.blocks(state.array.shape[1:], program.halo)
        self._block = per_worker(program, self.tiling)
        self._spare: Array | None = None

    def __call__(self, team: Team, tick: Callable[[], object]) -> None:
        state, readers = self._state, self._feeds.readers()
        corners = self.tiling.corners
        for k, (u, row) in enumerate(zip(self._moving, state.array, strict=True)):
            mode = self._feeds[u].mode
            readers[u] = Feed(row, mode).read if state.filled else state.reader(k, mode)
        # A single tile has read everything before it writes.
        if state.filled and len(corners) > 1:
            spare = np.empty_like(state.array) if self._spare is None else self._spare
            state.array, self._spare = spare, state.array

        def visit(worker: int, corner: Shape) -> None:
            place = self.tiling.place(corner)
            outputs = self._block(worker).run(self._program, readers, place)
            for row, output in zip(state.array, outputs, strict=True):
                row[place] = output

        team.each(visit, corners, tick)
        state.filled = True

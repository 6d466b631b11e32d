"""Running a program line by line, in place, with compiled stages.

A tile's lines, halo included, are numbered in C order and loaded one by one. Each
stage works as many lines behind as it needs the others to be ahead, and writes to a
*ring* that holds just the lines that are still to be read. This module works out those
lags and addresses. `skfed._kernels.conveyor` then only has to follow them.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._kernels import conveyor, simd
from .._kernels.stages import Box, Field, Program
from .._kernels.ufuncs import distance
from .._typing import Array
from . import tiles
from .blocks import aligned
from .borders import indices
from .inputs import Feed, Feeds
from .threads import Team
from .tiles import Shape, Tiling

# Shorter lines are mostly halo and overhead, and run better as one flat block.
_NARROWEST = 16


def suits(program: Program, shape: Shape) -> bool:
    """Tell whether there are lines to stream, and all stages can be compiled."""
    kernels = (simd.kernel(call.formula, len(call.scalars)) for call in program.calls)
    return program.ndim > 1 and shape[-1] >= _NARROWEST and all(kernels)


class Schedule:
    """The rings, and each stage's place in them, for tiles of one shape."""

    def __init__(self, program: Program, tile: Shape) -> None:
        self._program, halo = program, program.halo
        self._lines = halo.around(tile)[:-1]
        axes = range(len(tile) - program.ndim, len(tile) - 1)
        self._strides = tuple(math.prod(self._lines[axis + 1 :]) for axis in axes)
        self._width, self._lanes = tile[-1], simd.VECTOR // program.dtype.itemsize
        boxes = list(dict.fromkeys(program.boxes.values()))
        # The tile starts where in a line the stages need the fewest whole vectors.
        origins = range(-halo.low[-1], self._lanes - halo.low[-1])
        origin = min(origins, key=lambda x: sum(len(self._span(b, x)) for b in boxes))
        # An odd number of cache lines keeps the lines from competing for cache sets.
        self._pitch = (self._span(halo, origin).stop // self._lanes | 1) * simd.VECTOR

        #: A slot is a field, how many lines behind its newest, and a position in it.
        self._slots: list[tuple[Field, int, int] | Array] = [
            (field, 0, origin + halo.low[-1]) for field in program.inputs
        ]
        for field in program.outputs:
            self._slots.append((field, self._ahead(field), origin))
        # Machine code is freed with its kernel, so the schedule holds on to them.
        calls, self._kernels = [], []
        for call in program.calls:
            box = program.boxes[call]
            kernel = simd.kernel(call.formula, len(call.scalars))
            assert kernel is not None
            span, ahead = self._span(box, origin), distance(box.high, self._strides)
            size = len(span) * program.dtype.itemsize
            calls.append((kernel.address, len(self._slots), size, boxes.index(box)))
            self._slots += [*call.scalars, *((r, 0, span.start) for r in call.results)]
            for k, offset in kernel.reads:
                age = (
                    self._ahead(call.fields[k])
                    - ahead
                    - distance(offset, self._strides)
                )
                self._slots.append((call.fields[k], age, span.start))
            self._kernels.append(kernel)
        self.calls = np.array(calls, np.int64)
        self.active = np.stack([self._active(box) for box in boxes], axis=1)
        #: The line that is finished when each is loaded lies this many before it.
        self.lag = distance(halo.high, self._strides)

    def rings(self) -> tuple[Array, Array]:
        """Return new memory for the rings, and the conveyor's table of their slots."""
        lengths: dict[Field, int] = {}
        for slot in self._slots:
            if isinstance(slot, tuple):
                lengths[slot[0]] = max(lengths.get(slot[0], 0), slot[1] + 1)
        dtype, pitch = self._program.dtype, self._pitch
        # Whole vectors read a little beyond their line, hence one more at either end.
        memory = aligned((sum(lengths.values()) + 2) * pitch // dtype.itemsize, dtype)
        sizes = [length * pitch for length in lengths.values()]
        starts = itertools.accumulate(sizes, initial=memory.ctypes.data + pitch)
        rings = dict(zip(lengths, zip(starts, sizes, strict=False), strict=True))
        table = []
        for slot in self._slots:
            if isinstance(slot, tuple):
                (start, size), (_, age, x) = rings[slot[0]], slot
                address = start + -age * pitch % size + x * dtype.itemsize
                table.append((address, pitch, start + size, size))
            else:
                table.append((slot.ctypes.data, 0, 0, 0))
        return memory, np.array(table, np.int64).T.copy()

    def _ahead(self, field: Field) -> int:
        """Return how many lines ahead of the output a field is made."""
        program = self._program
        box = program.halo if field.call is None else program.boxes[field.call]
        return distance(box.high, self._strides)

    def _span(self, box: Box, origin: int) -> range:
        """Return the whole vectors that cover a line of the tile with its `box`."""
        first, last = origin + box.low[-1], origin + self._width + box.high[-1]
        return range(first - first % self._lanes, last + -last % self._lanes)

    def _active(self, box: Box) -> Array:
        """Tell for each line loaded whether a stage with this `box` has work."""
        halo, needed = self._program.halo, np.zeros(self._lines, bool)
        window = (
            slice(low - first, (high - last) or None)
            for low, high, first, last in zip(*box, *halo, strict=True)
        )
        needed[..., *list(window)[:-1]] = True
        lag = distance(halo.high, self._strides) - distance(box.high, self._strides)
        return np.roll(needed.ravel(), lag)


class Rims:
    """Copies of the parts of an array that tiles read after they may be overwritten.

    A tile writes behind what it reads. So it only needs a copy of its halo: along the
    axes on which it has neighbours, and along the one that it streams through.
    """

    def __init__(self, feed: Feed, tiling: Tiling, halo: Box) -> None:
        #: Per axis, the saved pixels and where each index of the axis is among them.
        self.saved: dict[int, tuple[Array, Array]] = {}
        self.copies: list[tuple[Array, Array]] = []
        array, first = feed.array, feed.array.ndim - len(halo.low)
        for axis, (low, high) in enumerate(zip(*halo, strict=True), first):
            size, side, starts = (
                tiling.shape[axis],
                tiling.tile[axis],
                tiling.starts[axis],
            )
            if len(starts) == 1 and axis != first:
                continue
            wanted = np.zeros(size, bool)
            for start in starts:
                stop = min(start + side, size)
                wanted[indices(start + low, -low, size, feed.mode)] = True
                wanted[indices(stop, start + side + high - stop, size, feed.mode)] = (
                    True
                )
            places = wanted.cumsum() - wanted
            shape = (*array.shape[:axis], wanted.sum(), *array.shape[axis + 1 :])
            saved = np.empty(shape, array.dtype)
            self.saved[axis] = saved, places
            before = (slice(None),) * axis
            edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2):
                target = saved[*before, places[start] : places[start] + stop - start]
                self.copies.append((target, array[*before, start:stop]))


class Sweep:
    """Takes all tiles through a program, which overwrites the `moving` inputs."""

    def __init__(
        self,
        program: Program,
        feeds: Feeds,
        moving: Sequence[Field],
        state: Array,
        threads: int,
    ) -> None:
        self._program, self._feeds, self.state = program, feeds, state
        self.tiling = tiles.columns(state.shape[1:], program.halo, threads)
        self._schedule = Schedule(program, self.tiling.tile)
        self._rims = {
            field: Rims(feeds[field], self.tiling, program.halo) for field in moving
        }
        self._convey = conveyor.compiled()
        self._rings: dict[int, tuple[Array, Array]] = {}
        self._tables: dict[Shape, tuple[Array, ...]] = {}

    def __call__(self, team: Team, tick: Callable[[], object]) -> None:
        for rims in self._rims.values():
            for target, source in rims.copies:
                target[...] = source
        team.each(self._visit, self.tiling.corners, tick)

    def _visit(self, worker: int, corner: Shape) -> None:
        schedule = self._schedule
        if worker not in self._rings:
            self._rings[worker] = schedule.rings()
        if corner not in self._tables:
            self._tables[corner] = self._locate(corner)
        rings = self._rings[worker][1]
        self._convey(rings, schedule.calls, schedule.active, *self._tables[corner])

    def _locate(self, corner: Shape) -> tuple[Array, ...]:
        """Return the conveyor's tables of where a tile's lines come from and go."""
        program, place = self._program, self.tiling.place(corner)
        low = (0,) * (len(corner) - program.ndim) + program.halo.low
        block = program.halo.around(self.tiling.tile)
        starts = [first + offset for first, offset in zip(corner, low, strict=True)]
        ranges = [np.arange(a, a + n) for a, n in zip(starts, block, strict=True)]
        own = [
            (r >= s.start) & (r < s.stop) for r, s in zip(ranges, place, strict=True)
        ]

        layouts, sources, columns = [], [], []
        for field in program.inputs:
            array, mode = self._feeds[field]
            *at, x = map(
                functools.partial(indices, mode=mode), starts, block, array.shape
            )
            saved = self._rims[field].saved if field in self._rims else {}
            lines = _addresses(array, at)
            for axis, (copy, places) in saved.items():
                if axis < len(at):
                    moved = _addresses(
                        copy, [*at[:axis], places[at[axis]], *at[axis + 1 :]]
                    )
                    direct = own[axis].reshape(-1, *(1,) * (len(at) - axis - 1))
                    lines = np.where(direct, lines, moved)
            sides, step, beside = lines, array.strides[-1], x[~own[-1]]
            if len(at) in saved:
                copy, places = saved[len(at)]
                sides, beside = _addresses(copy, at), places[beside]
            step *= array.shape[-1] > 1
            layouts.append((array.itemsize, step))
            sources.append(
                np.stack([lines + x[-low[-1]] * step, sides], -1).reshape(-1, 2)
            )
            columns.append(beside * step)

        inside = functools.reduce(np.logical_and.outer, own[:-1]).ravel()
        first = corner[-1] * self.state.itemsize
        targets = [
            (_addresses(row, ranges[:-1]).ravel() + first) * inside
            for row in self.state
        ]
        return (
            np.array(layouts, np.int64),
            np.stack(sources, axis=1),
            np.array(columns, np.int64),
            np.roll(np.stack(targets, axis=1), self._schedule.lag, axis=0),
            np.array([-low[-1], own[-1].sum(), self.state.itemsize], np.int64),
        )


def _addresses(array: Array, at: Sequence[Array]) -> Any:
    """Return the address of each line of `array` in the grid of these indices."""
    steps = (
        np.int64(step) * along for along, step in zip(at, array.strides, strict=False)
    )
    return functools.reduce(np.add.outer, steps) + array.ctypes.data

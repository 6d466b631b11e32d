"""The graphs that answer for a lazy image what `Pixels` answers in memory."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._engine import sample
from .._engine.pixels import Deferred, Pixels, Step, clip
from .._engine.planes import Planes, Window
from .._engine.threads import Execution
from .._engine.tiles import Shape
from .._typing import AnyArray, Array
from . import plan, tasks
from .sources import Chunked, Stored, mapped

# Blocks grow until they take this many times as long as the image would in one piece:
# where the caller chose the chunks, and where the choice is free.
_TOLERABLE, _GOOD = 3, 1.3
# Beyond this factor, exchanging halos again is the lesser evil.
_WASTEFUL = 10
# Smaller blocks are not worth a task of their own.
_SMALL = 1 << 24
_FAN_IN = 32


class LazyPixels(Pixels):
    """A planar image that is read block by block.

    The result for a `grey` store has no first axis, as removing it would take a task.
    """

    def __init__(
        self, source: Chunked | Stored, channels: int, dtype: np.dtype, grey: bool
    ) -> None:
        self._source, self._channels, self._dtype = source, channels, dtype
        self._grey = grey
        self._shape = tuple(map(sum, source.chunks))
        self._empty = not (channels and all(self._shape))
        self._image = tuple(map(range, self._shape))

    def estimate(self, statistic: sample.Statistic, execution: Execution) -> Deferred:
        if self._empty:
            return statistic.summarise(sample.EMPTY.values)
        return self._reduce(
            partial(tasks.draw, statistic, execution),
            partial(sample.merge, shape=self._shape),
            partial(tasks.summarise, statistic),
            statistic.reach,
        )

    def sample(
        self, windows: Sequence[Window], function: Callable[[list[Planes]], Any]
    ) -> Deferred:
        ends = [list(map(slice.indices, window, self._shape)) for window in windows]
        bounds = np.array(ends, int).reshape(-1, len(self._shape), 3)[..., :2]
        finish = partial(tasks.patches, function, bounds, self._channels, self._dtype)
        if self._empty:
            return finish([])
        return self._reduce(partial(tasks.cut, bounds), tasks.joined, finish)

    def limits(self) -> Deferred:
        if self._empty:
            return math.inf, -math.inf
        return self._reduce(tasks.limits, tasks.widest, tuple)

    def apply(
        self,
        steps: Sequence[Step],
        *arguments: Deferred,
        mode: str = "reflect",
        widths: Shape = (),
        cval: float = 0,
        rows: int | None = None,
        dtype: Any = None,
    ) -> AnyArray:
        source, rows = self._source, rows or self._channels
        dtype = dtype or self._dtype
        if self._empty:
            return da.zeros((rows, *self._shape), dtype=dtype, chunks=-1)
        parts = [part for step in steps for part in step.parts or [step]]
        blocks, rounds = self._plan(
            [replace(part, reach=self._spatial(part.reach)) for part in parts]
        )
        pads = zip(self._shape, self._spatial(widths), strict=True)
        padded = tuple(range(-width, size + width) for size, width in pads)
        tiling = tasks.Tiling(
            tuple(map(plan.edges, blocks)), self._image, mode == "wrap"
        )
        final = replace(tiling, extent=padded)
        # Between rounds, the outer blocks keep the padding with them.
        outer = zip(tiling.edges, padded, strict=True)
        edges = tuple([span.start, *cuts[1:-1], span.stop] for cuts, span in outer)
        for index, some in enumerate(rounds, 1):
            last = index == len(rounds)
            target = final if last else replace(final, edges=edges)
            halo = self._halo(some)
            loader = tasks.Blocks(tiling, halo, self._channels)
            count = rows if last else self._channels + some[-1].carries
            chunks = [tuple(np.diff(cuts).tolist()) for cuts in target.edges]
            if not (last and self._grey and isinstance(source, Stored)):
                chunks.insert(0, (count,))
            task = partial(tasks.filter_block, loader, target, some, (mode, cval), last)
            result = mapped(
                task,
                source.feed(blocks, halo, tiling.wraps),
                *arguments,
                chunks=tuple(chunks),
                dtype=dtype if last else self._dtype,
            )
            source, tiling, blocks = Chunked(result), target, result.chunks[1:]
        return result

    def clipped(self, result: AnyArray, *also: float) -> AnyArray:
        if self._empty:
            return result
        task = partial(_clip, len(self._shape), also)
        return mapped(task, result, self.limits(), dtype=result.dtype)

    def _plan(self, steps: list[Step]) -> tuple[plan.Chunks, list[list[Step]]]:
        """Return the blocks, and the steps that they take with each of their halos."""
        source, count = self._source, 1
        goal = (_GOOD, _SMALL) if source.free else (_TOLERABLE, 0)
        while True:
            size = max(math.ceil(len(steps) / count), 1)
            rounds = [steps[k : k + size] for k in range(0, len(steps) or 1, size)]
            jobs = [self._job([s.reach for s in some], steps) for some in rounds]
            job = max(jobs, key=lambda job: np.sum(job.reaches))
            blocks = job.blocks(source.chunks, *goal)
            if size == 1 or job.cost(blocks) <= _WASTEFUL:
                break
            count += math.ceil(count / 2)
        exchanged = len(rounds) > 1 or isinstance(source, Chunked)
        # A halo comes from the next neighbour only. And where the halo alone is too
        # large for memory, thinner blocks save nothing.
        if exchanged or job.cost(blocks) > _WASTEFUL:
            deepest = np.max([self._halo(some) for some in rounds], axis=0)
            blocks = tuple(map(plan.at_least, blocks, deepest))
        return blocks, rounds

    def _reduce(
        self,
        measure: Callable[[tasks.Blocks, Any, Shape], Any],
        merge: Callable[[list[Any]], Any],
        finish: Callable[[Any], Any],
        reach: Shape = (),
    ) -> Deferred:
        """Measure each block in a pass of its own, and merge what comes out."""
        source, halo = self._source.again(), self._spatial(reach)
        # Measuring is so quick that chunks which are read twice count for more.
        goal = (math.sqrt(_GOOD), _SMALL) if source.free else (_TOLERABLE, 0)
        blocks = self._job([halo]).blocks(source.cuts(halo), *goal)
        blocks = tuple(map(plan.at_least, blocks, halo))
        tiling = tasks.Tiling(tuple(map(plan.edges, blocks)), self._image)
        task = partial(_measure, measure, tasks.Blocks(tiling, halo, self._channels))
        ones = ((1,), *((1,) * len(sizes) for sizes in blocks))
        feed = source.feed(blocks, halo, False)
        parts = mapped(task, feed, chunks=ones, dtype=object)
        while parts.size > 1:
            axis = int(np.argmax(parts.shape))
            parts = parts.rechunk({axis: _FAN_IN}, method="tasks")
            ones = tuple((1,) * count for count in parts.numblocks)
            parts = mapped(partial(_merge, merge), parts, chunks=ones, dtype=object)
        # Dask would fuse a blockwise task into each of its users, but not an index.
        parts = mapped(partial(_finish, finish), parts, dtype=object)
        return parts[(0,) * parts.ndim]

    def _job(self, reaches: Sequence[Shape], steps: Sequence[Step] = ()) -> plan.Job:
        rows = max([self._source.rows, *(self._channels + s.carries for s in steps)])
        return plan.Job(
            reaches or [self._spatial(())],
            rows * self._dtype.itemsize,
            self._source.stored,
            max((step.copies for step in steps), default=1),
        )

    def _halo(self, steps: Sequence[Step]) -> Shape:
        reaches = [self._spatial(()), *(step.reach for step in steps)]
        return tuple(np.sum(reaches, axis=0).tolist())

    def _spatial(self, last: Shape) -> Shape:
        """Extend numbers for the last axes with a 0 for each of the others."""
        return (0,) * (len(self._shape) - len(last)) + tuple(last)


def _measure(
    measure: Callable[..., Any], blocks: tasks.Blocks, data: Any, block_id: Shape = ()
) -> Array:
    return tasks.boxed(measure(blocks, data, block_id), len(block_id))


def _merge(merge: Callable[[list[Any]], Any], parts: Array) -> Array:
    return tasks.boxed(merge(list(parts.flat)), parts.ndim)


def _finish(finish: Callable[[Any], Any], parts: Array) -> Array:
    return tasks.boxed(tasks.boxed(finish(parts.item())), parts.ndim)


def _clip(ndim: int, also: Sequence[float], block: Array, limits: Any) -> Array:
    planar = np.array(block, ndmin=ndim + 1)
    return clip(planar, None, also, tasks.unboxed(limits)).reshape(block.shape)

"""The graphs that answer for a lazy image the questions of `Image`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from ..._backends.planes import Planes
from ..._backends.threads import Execution
from ..._scheme.contrast import Contrast
from ..._scheme.cycle import measure_reach
from ..._typing import AnyArray, Array, Shape, Window
from .. import sample
from ..image import Deferred, Image
from ..passes import Pass, clip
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


class Blockwise(Image):
    """An image that is read block by block from a planar `source`.

    The result for a store without channels has no first axis, as removing it would take
    a task. A deferred value for a batch has the batch axes, and 1 along the others.
    """

    def source(self) -> Chunked | Stored:
        raise NotImplementedError

    @property
    def _shape(self) -> Shape:
        sizes = self.without_channels(tuple(map(int, self.values.shape)))
        return tuple(sizes[axis] for axis in self.order)

    def estimate(self, contrast: Contrast, execution: Execution) -> Deferred:
        if not self.size:
            return 1.0
        return self._reduce(
            partial(tasks.draw, contrast, execution),
            partial(sample.merge, shape=self.shape),
            partial(sample.summarise, contrast),
            measure_reach(contrast, len(contrast.modes)),
            contrast.modes,
        )

    def sample(
        self, windows: Sequence[Window], function: Callable[[Sequence[Planes]], Any]
    ) -> Deferred:
        shape = self._shape[len(self.batch_axes) :]
        ends = [list(map(slice.indices, window, shape)) for window in windows]
        bounds = np.array(ends, np.int64).reshape(-1, len(shape), 3)[..., :2]
        finish = partial(tasks.patches, function, bounds, self.channels, self.dtype)
        if not self.size:
            return finish([])
        return self._reduce(partial(tasks.cut, bounds), tasks.joined, finish)

    def limits(self) -> Deferred:
        if not self.size:
            return math.inf, -math.inf
        return self._reduce(tasks.limits, tasks.widest, tuple)

    def now(self, value: Deferred) -> Any:
        if not isinstance(value, da.Array):
            return value
        return tasks.for_images(value.compute(), len(self.batch_axes))

    def apply(
        self,
        passes: Sequence[Pass],
        *arguments: Deferred,
        modes: tuple[str, ...] = (),
        widths: Shape = (),
        cval: float = 0,
        rows: int | None = None,
        dtype: Any = None,
    ) -> AnyArray:
        rows = rows or self.channels
        dtype = dtype or self.dtype
        if not self.size:
            return da.zeros((rows, *self._shape), dtype=dtype, chunks=-1)
        source, batch = self.source(), len(self.batch_axes)
        parts = [
            part for each in passes for part in (each.parts() if each.parts else [each])
        ]
        blocks, rounds = self._plan(
            [replace(part, reach=self._spatial(part.reach)) for part in parts]
        )
        pads = zip(self._shape, self._spatial(widths), strict=True)
        padded = tuple(range(-width, size + width) for size, width in pads)
        partition = self._partition(blocks, modes)
        final = replace(partition, extent=padded)
        # Between rounds, the outer blocks keep the padding with them.
        outer = zip(partition.edges, padded, strict=True)
        edges = tuple([span.start, *cuts[1:-1], span.stop] for cuts, span in outer)
        for index, some in enumerate(rounds, 1):
            last = index == len(rounds)
            target = final if last else replace(final, edges=edges)
            halo = self._halo(some)
            loader = tasks.Blocks(partition, halo, self.channels, batch)
            count = rows if last else self.channels + some[-1].carries
            chunks = [tuple(np.diff(cuts).tolist()) for cuts in target.edges]
            if not (last and self.channel_axis is None and isinstance(source, Stored)):
                chunks.insert(0, (count,))
            task = partial(
                tasks.filter_block, loader, target, some, (modes, cval), last
            )
            result = mapped(
                task,
                source.feed(blocks, halo, partition.wraps),
                *(self._aligned(each, blocks) for each in arguments),
                chunks=tuple(chunks),
                dtype=dtype if last else self.dtype,
            )
            source, partition, blocks = Chunked(result), target, result.chunks[1:]
        return result

    def clipped(self, result: AnyArray, *also: float) -> AnyArray:
        if not self.size:
            return result
        task = partial(_clip, len(self._shape), len(self.batch_axes), also)
        limits = self._aligned(self.limits(), result.chunks[-len(self._shape) :])
        return mapped(task, result, limits, dtype=result.dtype)

    def _aligned(self, value: Deferred, blocks: plan.Chunks) -> Deferred:
        """Give each of the `blocks` the deferred values of the images that it holds."""
        if not (isinstance(value, da.Array) and value.ndim):
            return value
        batch = len(self.batch_axes)
        value = value.rechunk(dict(enumerate(blocks[:batch])), method="tasks")
        chunks = (*blocks[:batch], *((1,) * len(sizes) for sizes in blocks[batch:]))
        return da.broadcast_to(value, tuple(map(sum, chunks)), chunks)

    def _partition(
        self, blocks: plan.Chunks, modes: tuple[str, ...] = ()
    ) -> tasks.Partition:
        wraps = self._spatial(tuple(mode == "wrap" for mode in modes))
        edges = tuple(map(plan.edges, blocks))
        return tasks.Partition(
            edges, tuple(map(range, self._shape)), tuple(map(bool, wraps))
        )

    def _plan(self, passes: list[Pass]) -> tuple[plan.Chunks, list[list[Pass]]]:
        """Return the blocks, and the passes that they take with each of their halos."""
        source, count = self.source(), 1
        goal = (_GOOD, _SMALL) if source.free else (_TOLERABLE, 0)
        while True:
            size = max(math.ceil(len(passes) / count), 1)
            rounds = [passes[k : k + size] for k in range(0, len(passes) or 1, size)]
            jobs = [self._job([s.reach for s in some], passes) for some in rounds]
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
        modes: tuple[str, ...] = (),
    ) -> Deferred:
        """Measure each block in a pass of its own, and merge what comes out."""
        source, halo = self.source().again(), self._spatial(reach)
        # Measuring is so quick that chunks which are read twice count for more.
        goal, least = (math.sqrt(_GOOD), _SMALL) if source.free else (_TOLERABLE, 0)
        # Images in different chunks of the result must not wait for each other.
        batch = len(self.batch_axes)
        apart = 0 if self.source().free else batch
        blocks = self._job([halo]).blocks(source.cuts(halo), goal, least, apart)
        blocks = tuple(map(plan.at_least, blocks, halo))
        partition = self._partition(blocks, modes)
        task = partial(
            _measure, measure, tasks.Blocks(partition, halo, self.channels, batch)
        )

        def one_each(counts: Sequence[int]) -> plan.Chunks:
            return (1,), *blocks[:batch], *((1,) * count for count in counts[batch:])

        feed = source.feed(blocks, halo, partition.wraps)
        parts = mapped(task, feed, chunks=one_each([*map(len, blocks)]), dtype=object)
        while max(rest := parts.shape[1 + batch :]) > 1:
            axis = 1 + batch + int(np.argmax(rest))
            parts = parts.rechunk({axis: _FAN_IN}, method="tasks")
            chunks = one_each(parts.numblocks[1:])
            parts = mapped(
                partial(_merge, merge, batch), parts, chunks=chunks, dtype=object
            )
        # Dask would fuse a blockwise task into each of its users, but not an index.
        parts = mapped(partial(_finish, finish, batch), parts, dtype=object)
        return parts[0 if batch else (0,) * parts.ndim]

    def _job(self, reaches: Sequence[Shape], passes: Sequence[Pass] = ()) -> plan.Job:
        rows = max([self.source().rows, *(self.channels + s.carries for s in passes)])
        return plan.Job(
            reaches or [self._spatial(())],
            rows * self.dtype.itemsize,
            self.source().stored,
            max((each.copies for each in passes), default=1),
        )

    def _halo(self, passes: Sequence[Pass]) -> Shape:
        reaches = [self._spatial(()), *(each.reach for each in passes)]
        return tuple(np.sum(reaches, axis=0).tolist())

    def _spatial(self, last: Shape) -> Shape:
        """Extend numbers for the last axes with a 0 for each of the others."""
        return (0,) * (len(self._shape) - len(last)) + tuple(last)


def _measure(
    measure: Callable[..., Any], blocks: tasks.Blocks, data: Any, block_id: Shape = ()
) -> Array:
    images = tuple(map(len, blocks.partition.region(block_id)[: blocks.batch]))
    found = [measure(*each, block_id) for each in blocks.images(data, block_id)]
    return _packed(found, images, len(block_id))


def _merge(merge: Callable[[list[Any]], Any], batch: int, parts: Array) -> Array:
    images = parts.shape[1 : 1 + batch]
    found = [merge(list(row)) for row in parts.reshape(math.prod(images), -1)]
    return _packed(found, images, parts.ndim)


def _finish(finish: Callable[[Any], Any], batch: int, parts: Array) -> Array:
    # Indexing by numbers alone will take a single value out of its box.
    found = [
        finish(each) if batch else tasks.boxed(finish(each)) for each in parts.flat
    ]
    return _packed(found, parts.shape[1 : 1 + batch], parts.ndim)


def _packed(objects: list[Any], images: Shape, ndim: int) -> Array:
    """Return a planar chunk with an object for each image."""
    shape = (1, *images, *(1,) * (ndim - 1 - len(images)))
    return np.fromiter(objects, object, len(objects)).reshape(shape)


def _clip(
    ndim: int, batch: int, also: Sequence[float], block: Array, limits: Any
) -> Array:
    planar, limits = np.array(block, ndmin=ndim + 1), tasks.for_images(limits, batch)
    limits = np.moveaxis(np.array(limits.tolist()), -1, 0) if batch else limits
    return clip(planar, None, also, limits).reshape(block.shape)

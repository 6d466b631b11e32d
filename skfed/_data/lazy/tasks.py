"""What a task does with one block. All is NumPy here, and planar."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._backends.planes import Planes
from ..._backends.threads import Execution
from ..._scheme.contrast import Contrast
from ..._typing import Array, Shape, Window
from .. import pieces, sample
from ..passes import Pass, channels_apart

#: Coordinates along each spatial axis, which may lie outside the image.
Region = tuple[range, ...]


def boxed(value: Any, ndim: int = 0) -> Array:
    """Return any object as a chunk of one element."""
    box = np.empty((1,) * ndim, object)
    box[(0,) * ndim] = value
    return box


def unboxed(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) else value


def for_images(value: Any, batch: int) -> Any:
    """Return a task's part of a deferred value: one object, or one for each image."""
    each = isinstance(value, np.ndarray) and value.ndim
    return value.reshape(value.shape[:batch]) if each else unboxed(value)


def within(inner: Region, outer: Region) -> Window:
    """Return the index of one region in an array that holds another."""
    pairs = zip(inner, outer, strict=True)
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)


def common(first: Region, second: Region) -> Region:
    pairs = zip(first, second, strict=True)
    return tuple(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)


@dataclass(frozen=True)
class Partition:
    """Blocks, and the region that is there to give them halos."""

    edges: tuple[Sequence[int], ...]
    extent: Region
    wraps: tuple[bool, ...]

    def region(self, block_id: Shape, halo: Shape | None = None) -> Region:
        """Return a block with a `halo`, which an axis that is whole never needs."""
        spans: list[range] = []
        for axis, cuts in enumerate(self.edges):
            k = block_id[axis - len(self.edges)]
            depth = halo[axis] if halo else 0
            span = range(cuts[k] - depth, cuts[k + 1] + depth)
            endless = self.wraps[axis] and len(cuts) > 2
            spans += [span] if endless else common((span,), (self.extent[axis],))
        return tuple(spans)


@dataclass(frozen=True)
class Blocks:
    """How a task turns its input, a chunk with a halo or a reader, into planes."""

    partition: Partition
    halo: Shape
    channels: int
    batch: int

    def load(
        self, data: Any, block_id: Shape, wanted: Region | None = None
    ) -> tuple[Planes, Region]:
        region = self.partition.region(block_id, self.halo)
        if read := callable(data := data if np.ndim(data) else unboxed(data)):
            region = region if wanted is None else wanted
            data = data(region)
        values, field = data[: self.channels], data[self.channels :]
        field = field if len(field) else None
        return Planes(values, None, field, owned=read, batch=self.batch), region

    def images(self, data: Any, block_id: Shape) -> Iterator[tuple["Blocks", Any]]:
        """Yield what `load` needs for each image of a batch that the block holds."""
        if not self.batch:
            yield self, data
            return
        planes, _ = self.load(data, block_id)
        whole, k = self.partition, self.batch
        partition = Partition(whole.edges[k:], whole.extent[k:], whole.wraps[k:])
        one = Blocks(partition, self.halo[k:], self.channels, 0)
        for index in np.ndindex(planes.shape[: self.batch]):
            image = planes.image(index)
            yield one, image.values if image.coefficients is None else _all_rows(image)


def filter_block(
    blocks: Blocks,
    target: Partition,
    passes: Sequence[Pass],
    border: tuple[tuple[str, ...], float],
    last: bool,
    data: Any,
    *arguments: Any,
    block_id: Shape = (),
) -> Array:
    """Take a block through `passes`. If it must be padded, do so piece by piece."""
    planes, region = blocks.load(data, block_id)
    given = [for_images(x, blocks.batch) for x in arguments]
    # Only the last axes have a halo or padding, so pieces are cut along the others.
    count = len(border[0]) or len(region) - blocks.batch
    filtered = slice(len(region) - count, None)
    padded = tuple(map(len, target.region(block_id, blocks.halo)[filtered]))
    cuts = pieces.for_padding(
        planes.values.shape, padded, channels_apart(passes), pieces.PADDED_AT_ONCE
    )

    def wanted(halo: Shape) -> Region:
        return target.region(block_id, halo)[filtered]

    work = partial(
        _through, passes, border, last, wanted, region[filtered], blocks.halo
    )
    planes = pieces.piecewise(work, planes, given, cuts)
    # A view would keep the halo in memory, unseen by the scheduler.
    carried = [] if planes.coefficients is None else [planes.coefficients]
    result = np.concatenate([planes.values, *carried], dtype=planes.values.dtype)
    return result.reshape(result.shape[-len(block_id) :])


def _through(
    passes: Sequence[Pass],
    border: tuple[tuple[str, ...], float],
    last: bool,
    wanted: Callable[[Shape], Region],
    region: Region,
    halo: Shape,
    planes: Planes,
    *arguments: Any,
) -> Planes:
    """Run `passes` on planes of a `region`, and drop after each the halo it spoilt."""

    def fit(padded: bool) -> tuple[Planes, Region]:
        target = wanted(halo)
        kept = common(target, region)
        cropped = planes.cropped(within(kept, region))
        if not padded:
            return cropped, kept
        pairs = zip(kept, target, strict=True)
        widths = [(a.start - b.start, b.stop - a.stop) for a, b in pairs]
        return cropped.padded(widths, *border), target

    if not passes:
        planes.survey()  # Infinite values are refused whatever the work.
    for each in passes:
        planes, region = fit(each.padded)
        planes = each(planes, *arguments)
        halo = tuple(np.subtract(halo, each.reach).tolist())
    planes, region = fit(True)
    return replace(planes, coefficients=None) if last else planes


def draw(
    contrast: Contrast,
    execution: Execution,
    blocks: Blocks,
    data: Any,
    block_id: Shape,
) -> sample.Sample:
    planes, region = blocks.load(data, block_id)
    shape = tuple(map(len, blocks.partition.extent))
    origin = tuple(span.start for span in region)
    window = blocks.partition.region(block_id)
    return sample.draw(planes, contrast, execution, shape, origin, window)


def limits(blocks: Blocks, data: Any, block_id: Shape) -> tuple[float, float]:
    return blocks.load(data, block_id)[0].limits()


def widest(ranges: list[tuple[float, float]]) -> tuple[float, float]:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


Piece = tuple[int, Region, Array]


def cut(bounds: Array, blocks: Blocks, data: Any, block_id: Shape) -> list[Piece]:
    """Return a block's parts of the windows with `bounds` of (window, axis, end)."""
    own = np.array([(s.start, s.stop) for s in blocks.partition.region(block_id)])
    bounds = np.clip(bounds, own[:, :1], own[:, 1:])
    met = np.flatnonzero((bounds[..., 0] < bounds[..., 1]).all(axis=1))
    if not met.size:
        return []
    hull = map(range, bounds[met, :, 0].min(axis=0), bounds[met, :, 1].max(axis=0))
    planes, region = blocks.load(data, block_id, tuple(hull))
    parts = [(k, tuple(itertools.starmap(range, bounds[k]))) for k in met.tolist()]
    return [(k, r, _all_rows(planes.cropped(within(r, region)))) for k, r in parts]


def joined(lists: list[list[Piece]]) -> list[Piece]:
    return list(itertools.chain(*lists))


def patches(
    function: Callable[[list[Planes]], Any],
    bounds: Array,
    channels: int,
    dtype: np.dtype,
    found: list[Piece],
) -> Any:
    """Put the windows together from the pieces `found`, and call `function` on them."""
    rows = max((len(values) for *_, values in found), default=channels)
    arrays = [np.empty((rows, *np.diff(ends).flat), dtype) for ends in bounds]
    for k, region, values in found:
        window = tuple(itertools.starmap(range, bounds[k]))
        arrays[k][:, *within(region, window)] = values
    fields = [a[channels:] if rows > channels else None for a in arrays]
    pairs = zip(arrays, fields, strict=True)
    return function([Planes(a[:channels], None, field) for a, field in pairs])


def _all_rows(planes: Planes) -> Array:
    """Return a copy of the values, with any coefficients below them."""
    more = [] if planes.coefficients is None else [planes.coefficients]
    return np.concatenate([planes.values, *more])


def runs(span: range, size: int, side: int) -> Iterator[tuple[slice, slice]]:
    """Cut a span of a periodic axis at multiples of `side`, into (target, source)."""
    at = span.start
    while at < span.stop:
        start = at % size
        count = min(side - start % side, size - start, span.stop - at)
        done = at - span.start
        yield slice(done, done + count), slice(start, start + count)
        at += count

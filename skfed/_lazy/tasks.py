"""What a task does with one block. All is NumPy here, and planar."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine import sample
from .._engine.pixels import Step
from .._engine.planes import Planes, Window
from .._engine.threads import Execution
from .._engine.tiles import Shape
from .._typing import Array

#: Coordinates along each spatial axis, which may lie outside the image.
Region = tuple[range, ...]


def boxed(value: Any, ndim: int = 0) -> Array:
    """Return any object as a chunk of one element."""
    box = np.empty((1,) * ndim, object)
    box[(0,) * ndim] = value
    return box


def unboxed(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) else value


def within(inner: Region, outer: Region) -> Window:
    """Return the index of one region in an array that holds another."""
    pairs = zip(inner, outer, strict=True)
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)


def common(first: Region, second: Region) -> Region:
    pairs = zip(first, second, strict=True)
    return tuple(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)


@dataclass(frozen=True)
class Tiling:
    """Blocks, and the region that is there to give them halos."""

    edges: tuple[Sequence[int], ...]
    extent: Region
    wraps: bool = False

    def region(self, block_id: Shape, halo: Shape | None = None) -> Region:
        """Return a block with a `halo`, which an axis that is whole never needs."""
        spans: list[range] = []
        for axis, cuts in enumerate(self.edges):
            k = block_id[axis - len(self.edges)]
            depth = halo[axis] if halo else 0
            span = range(cuts[k] - depth, cuts[k + 1] + depth)
            endless = self.wraps and len(cuts) > 2
            spans += [span] if endless else common((span,), (self.extent[axis],))
        return tuple(spans)


@dataclass(frozen=True)
class Blocks:
    """How a task turns its input, a chunk with a halo or a reader, into planes."""

    tiling: Tiling
    halo: Shape
    channels: int

    def load(
        self, data: Any, block_id: Shape, wanted: Region | None = None
    ) -> tuple[Planes, Region]:
        region = self.tiling.region(block_id, self.halo)
        if read := callable(data := data if np.ndim(data) else unboxed(data)):
            region = region if wanted is None else wanted
            data = data(region)
        values, field = data[: self.channels], data[self.channels :]
        field = field if len(field) else None
        return Planes(values, None, field, np.asarray, data.dtype, read), region


def filter_block(
    blocks: Blocks,
    target: Tiling,
    steps: Sequence[Step],
    border: tuple[str, float],
    last: bool,
    data: Any,
    *arguments: Any,
    block_id: Shape = (),
) -> Array:
    """Take a block through `steps`, and drop after each the halo that it has spoilt."""
    planes, region = blocks.load(data, block_id)
    halo = blocks.halo

    def fit(padded: bool) -> tuple[Planes, Region]:
        wanted = target.region(block_id, halo)
        kept = common(wanted, region)
        cropped = planes.cropped(within(kept, region))
        if not padded:
            return cropped, kept
        pairs = zip(kept, wanted, strict=True)
        widths = [(a.start - b.start, b.stop - a.stop) for a, b in pairs]
        return cropped.padded(widths, *border), wanted

    if not steps:
        planes.survey()  # Infinite values are refused whatever the work.
    for step in steps:
        planes, region = fit(step.padded)
        planes = step.function(planes, *map(unboxed, arguments))
        halo = tuple(np.subtract(halo, step.reach).tolist())
    planes, region = fit(True)
    # A view would keep the halo in memory, unseen by the scheduler.
    carried = [] if last or planes.field is None else [planes.field]
    result = np.concatenate([planes.values, *carried], dtype=planes.values.dtype)
    return result.reshape(result.shape[-len(block_id) :])


def draw(
    statistic: sample.Statistic,
    execution: Execution,
    blocks: Blocks,
    data: Any,
    block_id: Shape,
) -> sample.Sample:
    planes, region = blocks.load(data, block_id)
    shape = tuple(map(len, blocks.tiling.extent))
    origin = tuple(span.start for span in region)
    window = blocks.tiling.region(block_id)
    return sample.draw(planes.survey(), statistic, execution, shape, origin, window)


def summarise(statistic: sample.Statistic, drawn: sample.Sample) -> float:
    return statistic.summarise(drawn.values)


def limits(blocks: Blocks, data: Any, block_id: Shape) -> tuple[float, float]:
    return blocks.load(data, block_id)[0].limits()


def widest(ranges: list[tuple[float, float]]) -> tuple[float, float]:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


Piece = tuple[int, Region, Array]


def cut(bounds: Array, blocks: Blocks, data: Any, block_id: Shape) -> list[Piece]:
    """Return a block's parts of the windows with `bounds` of (window, axis, end)."""
    own = np.array([(s.start, s.stop) for s in blocks.tiling.region(block_id)])
    bounds = np.clip(bounds, own[:, :1], own[:, 1:])
    met = np.flatnonzero((bounds[..., 0] < bounds[..., 1]).all(axis=1))
    if not met.size:
        return []
    hull = map(range, bounds[met, :, 0].min(axis=0), bounds[met, :, 1].max(axis=0))
    planes, region = blocks.load(data, block_id, tuple(hull))
    parts = [(k, tuple(itertools.starmap(range, bounds[k]))) for k in met.tolist()]
    return [(k, r, planes.values[:, *within(r, region)].copy()) for k, r in parts]


def joined(lists: list[list[Piece]]) -> list[Piece]:
    return list(itertools.chain(*lists))


def patches(
    function: Callable[[list[Planes]], Any],
    bounds: Array,
    channels: int,
    dtype: np.dtype,
    pieces: list[Piece],
) -> Any:
    """Put the windows together from their `pieces`, and call `function` on them."""
    arrays = [np.empty((channels, *np.diff(ends).flat), dtype) for ends in bounds]
    for k, region, values in pieces:
        window = tuple(itertools.starmap(range, bounds[k]))
        arrays[k][:, *within(region, window)] = values
    return function([Planes(a, None, None, np.asarray, dtype) for a in arrays])


def runs(span: range, size: int, side: int) -> Iterator[tuple[slice, slice]]:
    """Cut a span of a periodic axis at multiples of `side`, into (target, source)."""
    at = span.start
    while at < span.stop:
        start = at % size
        count = min(side - start % side, size - start, span.stop - at)
        done = at - span.start
        yield slice(done, done + count), slice(start, start + count)
        at += count

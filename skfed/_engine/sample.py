"""A bounded sample of a per-pixel statistic that does not depend on tiles or chunks.

Every position along an axis has a fixed *level*, and a pixel has the lowest level of
its coordinates. Each level keeps about half the pixels of the one before. The sample is
all nonzero values at or above the lowest level that leaves few enough of them. Partial
samples can therefore be merged in any order, and a small object on a large black
background is still sampled densely. Levels are symmetric about the centre and the same
on all axes, so flipping or transposing the image does not change the sample.
"""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Protocol, runtime_checkable

import numpy as np

from .._typing import Array
from .block import Block
from .source import Source
from .threads import Execution, sweeper
from .tiles import Shape, plan_tiles

# An image of up to _EXACT pixels is used whole, a larger one through _CAPACITY values.
_EXACT = 1 << 18
_CAPACITY = 1 << 16
_TOP_LEVEL = 63
# An axis always keeps about this many positions, so that a few frames are all seen.
_PER_AXIS = 8
_GOLDEN = (math.sqrt(5) - 1) / 2


@runtime_checkable
class Statistic(Protocol):
    """A local measure in units of the image's values, and the number drawn from it."""

    @property
    def reach(self) -> Shape:
        """How far the measure looks along each filtered axis."""

    def measure(self, block: Block, rows: Array, pick: tuple[Array, ...]) -> Array:
        """Return rows of the measure at ``block.pick(..., pick)``; 0 to skip."""

    def summarise(self, values: Array) -> float:
        """Reduce the sample, which may be empty, to one number."""


@dataclass(frozen=True)
class Sample:
    """Values with their pixels' levels. All below the level `floor` were dropped."""

    values: Array
    levels: Array
    floor: int


EMPTY = Sample(np.empty(0), np.empty(0, np.int8), 0)


def merge(samples: Iterable[Sample], shape: Shape) -> Sample:
    """Join samples from parts of an image of `shape`, and thin them as needed."""
    samples = list(samples)
    levels = np.concatenate([sample.levels for sample in samples])
    values = np.concatenate([sample.values for sample in samples])
    floor = max(sample.floor for sample in samples)
    floor = _lowest_level(np.bincount(levels, minlength=_TOP_LEVEL + 1), floor, shape)
    keep = np.flatnonzero(levels >= floor)
    return Sample(values[keep], levels[keep], floor)


def draw(
    source: Source,
    statistic: Statistic,
    execution: Execution,
    shape: Shape,
    origin: Shape,
    window: tuple[range, ...],
    floor: int = 0,
) -> Sample:
    """Sample the pixels in `window` of an image of `shape`, from the level `floor` up.

    `source` is the part of that image which starts at `origin`, and holds the window
    with as much around it as the statistic needs.
    """
    tiling = plan_tiles(source.shape, statistic.reach, 0, 1 / 16)
    axes = sum(size > _PER_AXIS for size in shape)
    parts = [replace(EMPTY, floor=floor)]
    counts = np.zeros(_TOP_LEVEL + 1, np.int64)
    lock = threading.Lock()

    def visit(block: Block) -> None:
        nonlocal floor
        lowest = floor
        pick, levels = [], np.array(_TOP_LEVEL, np.int8)
        for first, side, shift, size, wanted in zip(
            block.corner, block.wide.tile, origin, shape, window, strict=True
        ):
            start = first + shift
            places = range(max(start, wanted.start), min(start + side, wanted.stop))
            along = _levels(places, size, axes)
            kept = (along >= lowest).nonzero()[0]
            pick.append(kept + (places.start - start))
            levels = np.minimum.outer(levels, along[kept])
        if not levels.size:
            return
        values = statistic.measure(block, block.load(None, block.wide), tuple(pick))
        keep = values != 0
        levels = np.broadcast_to(levels, values.shape)[keep]
        part = Sample(values[keep].astype(np.float64) / source.gain, levels, lowest)
        found = np.bincount(levels, minlength=_TOP_LEVEL + 1)
        with lock:
            parts.append(part)
            counts[:] += found
            floor = _lowest_level(counts, floor, shape)

    with sweeper(source, tiling, "reflect", execution) as sweep:
        sweep(visit)
    return merge(parts, shape)


def estimate(source: Source, statistic: Statistic, execution: Execution) -> float:
    """Return the statistic of a whole image."""
    shape = source.shape
    window = tuple(map(range, shape))
    whole = partial(
        draw, source, statistic, execution, shape, (0,) * len(shape), window
    )
    # Start just below the level that a busy image needs. Unless that already holds too
    # many values, the image is largely flat, and the lower levels count too.
    size = math.prod(shape)
    guess = (size // _EXACT).bit_length() if size > _EXACT else 0
    sample = whole(guess)
    if guess and sample.floor == guess:
        sample = whole()
    return statistic.summarise(sample.values)


@lru_cache(maxsize=64)
def _levels(places: range, size: int, axes: int) -> Array:
    # Multiples of the golden ratio spread evenly, and lock on to no periodic pattern.
    rank = (
        np.abs(2 * np.arange(places.start, places.stop) - (size - 1)) // 2 * _GOLDEN % 1
    )
    levels = np.minimum(-axes * np.log2(np.maximum(rank, 1e-300)), _TOP_LEVEL)
    return np.where(rank * size <= _PER_AXIS, _TOP_LEVEL, levels).astype(np.int8)


def _lowest_level(counts: Array, floor: int, shape: Shape) -> int:
    """Raise `floor` until the values at or above it fit, given the count per level."""
    if math.prod(shape) <= _EXACT:
        return 0
    too_many = int((counts[::-1].cumsum() > _CAPACITY).sum())
    return max(floor, min(too_many, _TOP_LEVEL))

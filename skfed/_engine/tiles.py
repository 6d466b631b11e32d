"""Cutting an image into tiles that fit in the cache, each with its halo."""

import itertools
import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._kernels.stencil import Spans
from .._typing import Array

#: Rows are a multiple of this many pixels long, so that each starts on a cache line.
ALIGNMENT = 16
#: The most pixels that one tile may have with its halo.
MAX_BLOCK = 1 << 26
# Smaller blocks spend their time in the interpreter, larger ones outside the cache.
# In three and more dimensions the share of the halo matters more than either.
_SMALLEST = 1 << 17
_LARGEST = {1: 1 << 17, 2: 1 << 18}
_LARGEST_VOLUME = 1 << 21
# The least and most pixels to aim for in a column's plane, and its most planes.
_PLANES = 1 << 13, 1 << 15
_LONGEST_COLUMN = 512
# Starting to copy a row costs about as much as this many of its pixels.
_ROW_COST = {1: 0, 2: 64}
_ROW_COST_VOLUME = 16
# In smaller planes, skipping the used-up rows costs more than it saves.
_WORTH_A_RUN = 2048

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Frame:
    """The flat layout of a tile with `halo` pixels around its filtered axes."""

    tile: Shape
    halo: Shape
    #: Further pixels at the end of each row.
    slack: int = 0

    @cached_property
    def before(self) -> Shape:
        """The position of the tile in the block, on every axis."""
        return (0,) * (len(self.tile) - len(self.halo)) + self.halo

    @cached_property
    def shape(self) -> Shape:
        *outer, row = (n + 2 * h for n, h in zip(self.tile, self.before, strict=True))
        row += self.slack
        return (*outer, _aligned(row) if row >= 2 * ALIGNMENT else row)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def strides(self) -> Shape:
        """The flat distance between neighbours along each filtered axis."""
        first = len(self.tile) - len(self.halo)
        return tuple(
            math.prod(self.shape[axis + 1 :]) for axis in range(first, len(self.tile))
        )

    @cached_property
    def diagonal(self) -> int:
        """The flat distance of one pixel along every filtered axis at once."""
        return sum(self.strides)

    def offset(self, vector: Shape) -> int:
        """Return the flat distance that a step by `vector` covers."""
        return sum(map(operator.mul, vector, self.strides))


@dataclass(frozen=True)
class Tiling:
    """Equal tiles that cover `shape`; the last along an axis may overhang it.

    The gradient is measured in the `wide` frame, and `depth` steps are taken in the
    `narrow` one. They are the same frame unless the narrow one is worth the copy.
    """

    shape: Shape
    wide: Frame
    narrow: Frame
    depth: int

    def __len__(self) -> int:
        return math.prod(map(len, self._starts))

    def __iter__(self) -> Iterator[Shape]:
        """Yield the first corner of each tile."""
        return itertools.product(*self._starts)

    def spans(self, steps: int) -> Spans:
        """Return what each of so many steps must write in the narrow frame."""
        return Spans(self._runs[-steps:], math.prod(self.narrow.shape[-2:]))

    @cached_property
    def _runs(self) -> Array:
        frame = self.narrow
        plane = math.prod(frame.shape[-2:])
        margins = np.add.outer(np.arange(1 - self.depth, 1), frame.halo) * frame.strides
        start = margins.sum(axis=1)
        if plane < _WORTH_A_RUN:
            return np.stack([start, frame.size - 2 * start, np.ones_like(start)], 1)
        within = margins[:, -2:].sum(axis=1)
        count = (frame.size - 2 * (start - within)) // plane
        return np.stack([start, plane - 2 * within, count], 1)

    @cached_property
    def _starts(self) -> list[range]:
        return [range(0, n, t) for n, t in zip(self.shape, self.wide.tile, strict=True)]


@lru_cache(maxsize=64)
def plan_tiles(shape: Shape, reach: Shape, depth: int, share: float) -> Tiling:
    """Tile `shape` for `depth` steps with weights that see `reach` pixels per axis.

    A block aims at no more than `share` of the image, which bounds the scratch memory.
    The plan does not depend on the number of threads, so neither does the result.
    """
    halo = tuple(r + depth for r in reach)
    largest = _LARGEST.get(len(reach), _LARGEST_VOLUME)
    budget = min(max(int(math.prod(shape) * share), _SMALLEST), largest)
    slices, filtered = shape[: -len(reach)], shape[-len(reach) :]
    tile = _split(filtered, halo, budget)
    room = budget // Frame(tile, halo).size
    for size in reversed(slices):
        count = _ceil(size, max(min(room, size), 1))
        tile = (_ceil(size, count), *tile)
        room //= size
    wide = Frame(tile, halo)
    if wide.size > MAX_BLOCK:
        raise ValueError(
            f"the smallest tile of this image, with the {max(halo)} pixels around it "
            f"that it depends on, has {wide.size:,} pixels, and the limit is "
            f"{MAX_BLOCK:,}. Lower gradient_sigma or tensor_sigma, or filter along "
            f"fewer than {len(reach)} axes"
        )
    narrow = Frame(tile, (depth,) * len(reach))
    if depth and wide.size > 1.5 * narrow.size:
        # The wide frame must hold all of the narrow one, alignment included.
        slack = narrow.shape[-1] - tile[-1] - 2 * depth
        return Tiling(shape, Frame(tile, halo, slack), narrow, depth)
    return Tiling(shape, wide, wide, depth)


@lru_cache(maxsize=64)
def plan_columns(
    shape: Shape, reach: Shape, depth: int, planes: int, threads: int
) -> Tiling:
    """Tile a volume with columns, of which only so many `planes` are held at a time.

    Only their length depends on `threads`, and it has no effect on any rounding.
    """
    halo = tuple(r + depth for r in reach)
    budget = min(max(math.prod(shape) // (8 * planes), _PLANES[0]), _PLANES[1])
    section = _split(shape[-2:], halo[-2:], budget)
    columns = math.prod(shape[:-3]) * math.prod(map(_ceil, shape[-2:], section))
    # As many pieces as give every thread the same number, while they stay long.
    length = shape[-3]
    pieces = min(threads // math.gcd(threads, columns), max(length // halo[0] // 2, 1))
    pieces = max(pieces if columns < 4 * threads else 1, _ceil(length, _LONGEST_COLUMN))
    frame = Frame((*(1 for _ in shape[:-3]), _ceil(length, pieces), *section), halo)
    return Tiling(shape, frame, frame, depth)


def _split(shape: Shape, halo: Shape, budget: int) -> Shape:
    """Return the tile that fits with the least work, or else the smallest sensible."""
    row_cost = _ROW_COST.get(len(shape), _ROW_COST_VOLUME)

    def cost(tile: Shape) -> tuple[int, int]:
        frame = Frame(tile, halo)
        rows = math.prod(map(_ceil, shape, tile)) * math.prod(frame.shape[:-1])
        return max(frame.size, budget), rows * (frame.shape[-1] + row_cost)

    def fit(row: int) -> Shape:
        """Shorten the longest of the other sides until the block fits."""
        sides = list(map(_sides, shape[:-1], halo))
        while Frame(tile := (*(s[0] for s in sides), row), halo).size > budget:
            if not (choices := [s for s in sides if len(s) > 1]):
                break
            del max(choices)[0]
        return tile

    return min(map(fit, _sides(shape[-1], halo[-1])), key=cost)


def _sides(size: int, halo: int) -> list[int]:
    """List ever shorter equal parts of an axis, until halos would dominate."""
    sides, count = [size], 1
    while sides[-1] > max(4 * halo, 8):
        count += max(1, count // 8)
        sides.append(_ceil(size, count))
    return sides


def _ceil(a: int, b: int) -> int:
    return -(-a // b)


def _aligned(size: int) -> int:
    return _ceil(size, ALIGNMENT) * ALIGNMENT

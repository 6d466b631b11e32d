"""Cutting an image into tiles that fit in the cache, each with its halo."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

#: Rows are a multiple of this many pixels long, so that each starts on a cache line.
ALIGNMENT = 16
#: The most pixels that one tile may have with its halo.
MAX_BLOCK = 1 << 26
# Smaller blocks spend their time in the interpreter, larger ones outside the cache.
# In three and more dimensions the share of the halo matters more than either.
_SMALLEST = 1 << 17
_LARGEST = {1: 1 << 17, 2: 1 << 18}
_LARGEST_VOLUME = 1 << 21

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
        return sum(n * stride for n, stride in zip(vector, self.strides, strict=True))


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
        return math.prod(map(len, self._starts()))

    def __iter__(self) -> Iterator[Shape]:
        """Yield the first corner of each tile."""
        return itertools.product(*self._starts())

    def _starts(self) -> list[range]:
        return [range(0, n, t) for n, t in zip(self.shape, self.wide.tile, strict=True)]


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
    if depth and wide.size > 1.3 * narrow.size:
        # The wide frame must hold all of the narrow one, alignment included.
        slack = narrow.shape[-1] - tile[-1] - 2 * depth
        return Tiling(shape, Frame(tile, halo, slack), narrow, depth)
    return Tiling(shape, wide, wide, depth)


def _split(shape: Shape, halo: Shape, budget: int) -> Shape:
    """Cut the longest side until a block fits, or until halos would dominate."""
    counts = [1] * len(shape)
    tile = list(shape)
    while Frame(tuple(tile), halo).size > budget:
        candidates = [axis for axis, n in enumerate(tile) if n > max(4 * halo[axis], 8)]
        if not candidates:
            break
        # Rows may be twice as long as the other sides: they are what is contiguous.
        axis = max(candidates, key=lambda a: tile[a] / (2 if a == len(tile) - 1 else 1))
        counts[axis] += max(1, counts[axis] // 16)
        tile[axis] = _ceil(shape[axis], counts[axis])
    return tuple(tile)


def _ceil(a: int, b: int) -> int:
    return -(-a // b)


def _aligned(size: int) -> int:
    return _ceil(size, ALIGNMENT) * ALIGNMENT

"""A bounded sample of patches, whose places depend on the image's shape alone."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array, Shape, Window

#: The side of a patch, by the number of axes that it spans.
_SIDE = {1: 1024, 2: 64, 3: 16}
#: An axis shorter than this says little about the noise, if there are longer ones.
_SHORT = 8
_CANDIDATES = 1024
_PIXELS = 1 << 18
#: A value so many typical steps from the others stands for "no data", as 1e20 does.
_FAR = 1e10
#: An image has at most so many of them.
_FILLS = 4
_GOLDEN = (math.sqrt(5) - 1) / 2

#: Planar values, and which pixels are valid if not all are.
Patch = tuple[Array, Array | None]


@dataclass(frozen=True)
class Sample:
    """Patches of one shape, without the axes along which they are a single pixel."""

    #: Of shape ``(channels, patches, ...)``, with NaN at missing pixels.
    values: Array
    #: Per filtered axis, whether the patches span it.
    spanned: tuple[bool, ...]
    #: The rounding error of the values, relative to their size.
    rounding: float

    @property
    def pairs(self) -> int:
        """How many valid pixels have a valid neighbour, along the best axis."""
        valid = self.values[0] == self.values[0]
        lines = (valid.swapaxes(0, axis) for axis in range(1, valid.ndim))
        return max((int(np.sum(each[1:] & each[:-1])) for each in lines), default=0)


def spanned(lengths: Sequence[int]) -> tuple[bool, ...]:
    """Tell along which axes noise is measured."""
    least = _SHORT if max(lengths) >= _SHORT else 2
    return tuple(size >= least for size in lengths)


def starts(size: int, side: int, stride: int) -> list[int]:
    """Spread windows over an axis, at most `stride` apart and alike from both ends."""
    room = size - side
    count = -(-room // stride) + 1
    count += count % 2 * (room % 2)
    half = [k * room // max(count - 1, 1) for k in range((count + 1) // 2)]
    return sorted({*half, *(room - start for start in half)})


@functools.lru_cache(maxsize=8)
def places(shape: Shape, filtered: int) -> tuple[Window, ...]:
    """List the candidate patches, so that any first few cover the image evenly.

    The last `filtered` axes of `shape` are those along which pixels are neighbours.
    """
    if not math.prod(shape):
        return ()
    lengths = shape[len(shape) - filtered :]
    along = spanned(lengths)
    side = _SIDE.get(sum(along), 1)
    sides = [1] * (len(shape) - filtered)
    sides += [min(n, side) if on else 1 for n, on in zip(lengths, along, strict=True)]
    lattice = list(map(starts, shape, sides, sides))
    counts = tuple(map(len, lattice))
    total = math.prod(counts)
    if total <= 4 * _CANDIDATES:
        order = np.argsort(np.arange(total) * _GOLDEN % 1)[:_CANDIDATES]
        cells = np.transpose(np.unravel_index(order, counts))
    else:
        steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19] * len(shape))[: len(shape)]
        cells = ((0.5 + np.outer(range(_CANDIDATES), steps)) % 1 * counts).astype(int)
    return tuple(
        tuple(
            slice(along[k], along[k] + side)
            for along, k, side in zip(lattice, cell, sides, strict=True)
        )
        for cell in dict.fromkeys(map(tuple, cells.tolist()))
    )


def cover(windows: Sequence[Window], shape: Shape) -> bool:
    """Tell whether these `places` hold as many pixels as the image."""
    sizes = (math.prod(s.stop - s.start for s in window) for window in windows)
    return not windows or sum(sizes) >= math.prod(shape)


def collect(patches: Iterable[Patch], filtered: int) -> Sample | None:
    """Keep the first patches that are neither blank nor missing, as many as needed."""
    kept: list[Array] = []
    for values, mask in patches:
        missing = np.isnan(values).any(axis=0)
        if mask is not None:
            missing |= ~mask[0]
        flat = values.reshape(len(values), -1)
        if missing.any():
            flat, values = values[:, ~missing], np.where(missing, np.nan, values)
        if np.isinf(flat).any():
            raise ValueError(
                "image must not hold infinite values. Set them to NaN or leave them "
                "out with mask to treat them as missing"
            )
        if (flat != flat[:, :1]).any():
            kept.append(values)
            if len(kept) * missing.size >= _PIXELS / math.sqrt(len(values)):
                break
    if not kept:
        return None
    channels, *shape = kept[0].shape
    along = tuple(size > 1 for size in shape[len(shape) - filtered :])
    stack = np.stack(kept, axis=1).reshape(
        channels, len(kept), *(n for n in shape if n > 1)
    )
    rounding = float(np.finfo(stack.dtype).eps) if stack.dtype.kind == "f" else 0
    return Sample(_without_fill(stack), along, rounding)


def _without_fill(stack: Array) -> Array:
    """Mark as missing what is so far off that all else would be its rounding error."""
    if stack.dtype.kind != "f":
        return stack
    for channel in stack:
        flat = channel.ravel()
        stride = len(flat) // 1024 | 1
        a, b = flat[:-1:stride].astype(float), flat[1::stride]
        if (differ := abs(a - b) > 0).any():
            middle, step = np.median(a[differ]), np.median(abs(a - b)[differ])
            with np.errstate(over="ignore"):
                far = abs(channel - middle) > _FAR * step
            # Beside the ripples of a rotated black area, the picture itself is as far.
            if far.any() and len(np.unique(channel[far])) <= _FILLS:
                stack[:, far] = np.nan
    return stack

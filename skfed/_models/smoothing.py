"""Gaussian smoothing of a block, equal to `scipy.ndimage.gaussian_filter`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._engine.block import Block
from .._engine.borders import PERIODIC, period
from .._kernels.gradients import normalise
from .._typing import Array

_TRUNCATE = 4


@dataclass(frozen=True)
class Smoothing:
    """A separable kernel: per filtered axis, the weights from the centre outwards."""

    taps: tuple[Array, ...]

    @classmethod
    def gaussian(
        cls, sigmas: tuple[float, ...], shape: tuple[int, ...], mode: str
    ) -> "Smoothing":
        """Build the kernel for `sigmas` in pixels, on an image of `shape`."""
        periods = (period(size, mode) if mode in PERIODIC else None for size in shape)
        return cls(tuple(map(_taps, sigmas, periods)))

    @cached_property
    def reach(self) -> tuple[int, ...]:
        return tuple(len(taps) - 1 for taps in self.taps)

    def apply(self, block: Block, row: Array, out: Array, lo: int, hi: int) -> Array:
        """Smooth ``row[lo:hi]``, of the wide frame, and return the row with the result.

        That is `out`, or `row` itself if the kernel is a single tap. Each end of the
        range retreats by the kernel's reach.
        """
        passes = [
            (taps, stride)
            for taps, stride in zip(self.taps, block.wide.strides, strict=True)
            if len(taps) > 1
        ]
        other = block.buffer("spare", 1, block.wide)[0]
        for done, (taps, stride) in enumerate(passes):
            target = out if (len(passes) - done) % 2 else other
            margin = (len(taps) - 1) * stride
            lo, hi = lo + margin, hi - margin
            block.kernels.smooth(target, row, taps.astype(row.dtype), stride, lo, hi)
            row = target
        return row

    def channels(self, block: Block, rows: Array) -> Iterator[Array]:
        """Yield each channel smoothed, as a weighted mean of the valid pixels only."""
        wide = block.wide
        valid = block.valid(wide) if any(self.reach) else None
        lo = wide.offset(self.reach)
        if valid is not None:
            out = block.buffer("coverage", 1, wide)[0]
            coverage = self.apply(block, valid, out, 0, wide.size)
        out = block.buffer("smoothed", 1, wide)[0]
        for row in rows:
            smoothed = self.apply(block, row, out, 0, wide.size)
            if valid is not None:
                block.kernels.prepare(normalise)(smoothed, coverage, lo, wide.size - lo)
            yield smoothed


@lru_cache(maxsize=64)
def _taps(sigma: float, repeat: int | None) -> Array:
    radius = int(_TRUNCATE * sigma + 0.5)
    if radius == 0:
        return np.ones(1)
    distances = np.arange(-radius, radius + 1)
    weights = np.exp(-0.5 * (distances / sigma) ** 2)
    if repeat is not None:
        # Taps a whole period apart read the same pixel. Merging them keeps the halo no
        # wider than the image, however large sigma is.
        distances = np.minimum(distances % repeat, -distances % repeat)
    taps: Array = np.bincount(np.abs(distances), weights)
    taps[1:] /= 2
    return taps / weights.sum()

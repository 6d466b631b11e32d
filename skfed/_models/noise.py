"""An estimate of the standard deviation of white noise in an image."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._engine.block import Block, unflatten
from .._typing import Array
from .smoothing import Smoothing

_MEDIAN_OF_NORMAL = 0.6744897501960817
# Whole numbers, so that the residual of a flat area is exactly 0.
_SECOND_DIFFERENCE = np.array([-2.0, 1.0])
# How far from a flat area the residual of a clean edge reaches.
_RIM = 3
# Below this share of residuals away from flat areas, the image counts as clean.
_DENSE = 0.2


@dataclass(frozen=True)
class Noise:
    """The median size of the second difference along all axes at once.

    That residual removes most of an image and amplifies white noise by a known factor.
    Flat areas, such as a black background, are left out. So is their rim, which is all
    that a clean drawing has, while noise fills whole regions.
    """

    #: The length of each filtered axis.
    shape: tuple[int, ...]
    #: What the estimate is multiplied by.
    factor: float = 1

    @cached_property
    def _used(self) -> tuple[bool, ...]:
        return tuple(size >= 3 for size in self.shape)

    @property
    def reach(self) -> tuple[int, ...]:
        return tuple((2 + _RIM) * used for used in self._used)

    def _filter(self, taps: Array) -> Smoothing:
        return Smoothing(tuple(taps if used else np.ones(1) for used in self._used))

    def measure(self, block: Block, rows: Array, pick: tuple[Array, ...]) -> Array:
        """Return the size of the residual, negated on the rim of a flat area."""
        wide = block.wide
        ring = wide.offset(tuple(map(int, self._used)))
        residual, activity, flat = block.buffer("structure", 3, wide)
        result = []
        for row in rows:
            difference = self._filter(_SECOND_DIFFERENCE)
            signed = difference.apply(block, row, residual, 0, wide.size)
            np.abs(signed, out=residual)
            lo, hi = ring, wide.size - ring
            busy = self._filter(np.ones(2)).apply(block, residual, activity, lo, hi)
            np.equal(busy, 0, out=flat)
            box = self._filter(np.ones(_RIM + 1))
            near = box.apply(block, flat, activity, lo + ring, hi - ring)
            size, rim = (block.pick(r[np.newaxis], pick)[0] for r in (residual, near))
            result.append(np.where(rim > 0, -size, size))
        return np.where(self._surrounded(block, pick), result, 0)

    def _surrounded(self, block: Block, pick: tuple[Array, ...]) -> Array:
        """Mark the pixels whose residual reads only valid pixels inside the image."""
        wide = block.wide
        valid = block.valid(wide)
        missing = block.buffer("structure", 2, wide)
        missing[0] = 0 if valid is None else 1 - valid
        view = unflatten(missing, wide)[0]
        for axis in np.flatnonzero(self._used) - len(self.shape):
            places = block.start(wide)[axis] + np.arange(wide.shape[axis])
            outside = (places < 0) | (places >= block.tiling.shape[axis])
            np.moveaxis(view, axis, 0)[outside] = 1
        near = self._filter(np.ones(2)).apply(
            block, missing[0], missing[1], 0, wide.size
        )
        return block.pick(near[np.newaxis], pick) == 0

    def summarise(self, values: Array) -> float:
        dense = values[values > 0]
        if not any(self._used) or dense.size <= _DENSE * values.size:
            return 0.0
        gain = math.sqrt(6 ** sum(self._used))
        return self.factor * float(np.median(dense)) / (gain * _MEDIAN_OF_NORMAL)

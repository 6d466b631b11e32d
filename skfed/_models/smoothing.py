"""Gaussian smoothing of a field, equal to `scipy.ndimage.gaussian_filter`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._engine.borders import PERIODIC, period
from .._kernels.stages import Value, stage
from .._typing import Array

_TRUNCATE = 4
# A wider kernel is summed in several stages, which compile faster than a long one.
_TAPS_PER_STAGE = 24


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

    def each(self, fields: Iterable[Value], valid: Value | None) -> Iterator[Value]:
        """Yield each field smoothed, as a weighted mean of the `valid` pixels only."""
        if valid is None or not any(self.reach):
            return map(self._convolve, fields)
        coverage = self._convolve(valid)
        return (_normalise(self._convolve(field), coverage) for field in fields)

    def _convolve(self, u: Value) -> Value:
        # Smoothing along the first axis holds many planes, so their halo goes first.
        for axis in (*range(1, u.ndim - 1), *sorted({0, u.ndim - 1})):
            if len(taps := self.taps[axis]) > 1:
                total = 0
                for first in range(0, len(taps), _TAPS_PER_STAGE):
                    some = taps[first : first + _TAPS_PER_STAGE].tolist()
                    total = _add_taps(total, u, axis, first, some)
                u = total
        return u


@stage
def _add_taps(
    total: Value, u: Value, axis: int, first: int, taps: Sequence[Value]
) -> Value:
    for k, tap in enumerate(taps, first):
        total += tap * (u.shift(axis, -k) + u.shift(axis, k) if k else u)
    return total


@stage
def _normalise(total: Value, coverage: Value) -> Value:
    return total / (coverage + np.finfo(total.dtype).tiny)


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

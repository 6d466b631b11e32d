"""Looking at the neighbours of a few pixels, without a pass over all the others."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array

#: How far a pixel's nearest neighbours lie, by the number of axes.
CLOSE = {1: 2, 2: 1, 3: 1}
#: So many values are looked at in one go.
_BATCH = 1 << 16


class Borders(NamedTuple):
    """For each of an array's last axes, how its pixels are linked."""

    #: Whether they are neighbours at all.
    along: Sequence[bool]
    #: Whether the last is a neighbour of the first.
    wrap: Sequence[bool]

    @property
    def axes(self) -> list[int]:
        return [axis for axis in range(-len(self.along), 0) if self.along[axis]]


class Padded:
    """A flat copy of an array, in which each neighbour lies at a fixed offset.

    The array is padded by `depth` pixels, which are NaN unless their axis wraps.
    """

    def __init__(self, values: Array, borders: Borders, depth: int) -> None:
        self._inner, self._borders, axes = values.shape, borders, borders.axes
        self._widths = [depth if k in axes else 0 for k in range(-values.ndim, 0)]
        self._shape = tuple(np.add(values.shape, np.multiply(self._widths, 2)))
        self.flat = self.like(values)
        #: The offset of the next pixel along each axis that links pixels.
        self.strides = np.cumprod((1, *self._shape[:0:-1]))[::-1][axes]

    def like(self, values: Array) -> Array:
        """Pad and flatten other `values` of the same pixels."""
        padded = np.pad(values, np.transpose([self._widths] * 2), "wrap")
        for axis in self._borders.axes:
            if not self._borders.wrap[axis]:
                lines, depth = np.moveaxis(padded, axis, 0), self._widths[axis]
                lines[:depth] = lines[-depth:] = np.nan
        return padded.ravel()

    def steps(self, reach: int) -> Array:
        """Return ``(pixels, axes)``: the way to each other pixel of a cube."""
        cube = itertools.product(range(-reach, reach + 1), repeat=len(self.strides))
        return np.array([step for step in cube if any(step)])

    def around(self, reach: int) -> Array:
        """Return the offsets of the other pixels in a cube."""
        return np.asarray(self.steps(reach) @ self.strides)

    def nearness(self, reach: int) -> Array:
        """Return the weights with which the pixels `around` one predict it."""
        return np.asarray(np.sum(self.steps(reach) ** 2, axis=1) ** -2.0)

    def parts(self, reach: int) -> Iterator[slice]:
        """Cover all pixels whose neighbours within `reach` are in the flat array."""
        margin = reach * int(self.strides.sum())
        end = self.flat.size - margin
        for start in range(margin, end, _BATCH):
            yield slice(start, min(start + _BATCH, end))

    def inside(self, at: Array) -> Array:
        """Tell which pixels belong to the array, and not to its padding."""
        places = np.transpose(self.places(at))
        return np.asarray(((places >= 0) & (places < self._inner)).all(axis=1))

    def places(self, at: Array) -> tuple[Array, ...]:
        """Return the coordinates of pixels in the array without its padding."""
        pairs = zip(np.unravel_index(at, self._shape), self._widths, strict=True)
        return tuple(place - width for place, width in pairs)


def batches(pixels: Array, each: int) -> list[Array]:
    """Split `pixels`, of which `each` needs so many values."""
    return np.array_split(pixels, 1 + len(pixels) * each // _BATCH)


def joined(parts: Iterator[Array] | list[Array]) -> Array:
    """Join any number of lists of pixels."""
    return np.concatenate([np.empty(0, int), *parts])


def median(rows: Array) -> Array:
    """Return that of the numbers in each row. Unlike NumPy's, it warns of no NaN."""
    rows, count = np.sort(rows), np.count_nonzero(rows == rows, axis=1)
    middle = rows[np.arange(len(rows)), np.array([(count - 1) // 2, count // 2])]
    return middle[0] / 2 + middle[1] / 2


def quantile(rows: Array, share: float) -> Array:
    """Return the number in each row that has about this `share` below it."""
    rows, count = np.sort(rows), np.count_nonzero(rows == rows, axis=1)
    return rows[np.arange(len(rows)), (share * count).astype(int)]


def weighted_mean(rows: Array, weights: Array) -> Array:
    """Return that of the numbers in each row, or NaN if none has any weight."""
    known = (rows == rows) & (weights == weights)
    weights = np.where(known, weights, 0)
    total = weights.sum(axis=1, keepdims=True)
    shares = weights / np.where(total > 0, total, np.nan)
    return np.asarray(np.sum(np.where(known, rows, 0) * shares, axis=1))

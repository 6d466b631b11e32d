"""Windows around the holes, so that a few holes do not cost a whole image."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._typing import Array

#: Holes are grouped on a grid of blocks with this side. Lengths below are in blocks.
BLOCK = 8
# The side of the pieces into which a long, thin hole is cut.
_PIECE = 8
# A window takes as long as this much more along each axis would.
_OVERHEAD = 2


@dataclass(frozen=True)
class Stack:
    """Windows of one `shape`, solved together. Each is there for one group."""

    shape: tuple[int, ...]
    #: The first pixel of each window.
    corners: Array
    #: The group of each window, and that of each block; None if there is only one.
    groups: Array
    labels: Array | None

    @property
    def size(self) -> int:
        return len(self.corners) * int(np.prod(self.shape))

    def gather(self, planar: Array) -> Array:
        """Copy the windows into a new array of shape ``(channels, windows, ...)``."""
        stack = np.empty((len(planar), len(self.corners), *self.shape), planar.dtype)
        for k, corner in enumerate(self.corners):
            stack[:, k] = planar[:, *map(slice, corner, corner + self.shape)]
        return stack

    def scatter(self, stack: Array, planar: Array, where: Array) -> None:
        """Copy back what each window's own group has of the pixels in `where`."""
        for k, corner in enumerate(self.corners):
            window = tuple(map(slice, corner, corner + self.shape))
            own = where[:, *window]
            if self.labels is not None:
                blocks = np.ix_(*(np.arange(s.start, s.stop) // BLOCK for s in window))
                own = own & (self.labels[blocks] == self.groups[k])
            np.copyto(planar[:, *window], stack[:, k], where=own)


def cover(missing: Array, divisible: bool) -> list[Stack]:
    """Cover the missing pixels with windows that hold their known surroundings too.

    A hole lies whole in its window, unless holes are `divisible`: then one that is long
    and thin, like a scratch, is cut into overlapping pieces.
    """
    touched = _blocks(np.logical_or, missing)
    places = np.argwhere(touched)
    labels = ndimage.label(touched, np.ones((3,) * missing.ndim))[0]
    groups = labels[touched] - 1
    cut = np.zeros(len(places), bool)
    if divisible:
        low, high = _bounds(places, groups)
        long = (high - low).max(axis=1) > 2 * _PIECE
        if long.any():
            long[labels[_blocks(np.logical_and, missing)] - 1] = False
            cut = long[groups]
            pieces = np.ravel_multi_index(tuple(places.T // _PIECE), touched.shape)
            keys = groups.astype(np.int64) * touched.size + cut * pieces
            groups = labels[touched] = np.unique(keys, return_inverse=True)[1]
            labels += 1

    least = np.ones(groups.max() + 1, int)
    least[groups[cut]] = 2
    corners, shapes = _windows(*_bounds(places, groups), least, missing.shape)
    corner, shape = _windows(*_bounds(places, 0 * groups), 1, missing.shape)
    if _cost(shape) <= _cost(shapes):
        return [Stack(tuple(shape[0].tolist()), corner, np.ones(1), None)]
    return [
        Stack(tuple(shape.tolist()), corners[alike], alike + 1, labels)
        for shape in np.unique(shapes, axis=0)
        for alike in [np.flatnonzero((shapes == shape).all(axis=1))]
    ]


def _blocks(combine: np.ufunc, mask: Array) -> Array:
    """Reduce a mask over each block."""
    for axis in range(mask.ndim):
        lines = mask.swapaxes(0, axis)
        reduced = lines[::BLOCK].copy("K")
        for first in range(1, BLOCK):
            part = lines[first::BLOCK]
            combine(reduced[: len(part)], part, out=reduced[: len(part)])
        mask = reduced.swapaxes(0, axis)
    return mask


def _bounds(places: Array, groups: Array) -> tuple[Array, Array]:
    """Return the first block of each group's bounding box, and the one beyond it."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    places = places[order]
    return np.minimum.reduceat(places, starts), np.maximum.reduceat(places, starts) + 1


def _windows(
    low: Array, high: Array, least: Array | int, image: tuple[int, ...]
) -> tuple[Array, Array]:
    """Return the first pixel and the shape of a window around each box of blocks."""
    # A thick hole needs wide surroundings, or its coarse grids would have none.
    margin = np.maximum((high - low).min(axis=1) // 3, least)[:, np.newaxis]
    sides = high - low + 2 * margin
    # Sides of two or three binary digits leave few shapes, and so few stacks.
    grain = 2 ** np.maximum(np.frexp(sides)[1] - 3, 0)
    sides = -(-sides // grain) * grain
    shapes = np.minimum(sides * BLOCK, image)
    return np.clip((low + high - sides) // 2 * BLOCK, 0, image - shapes), shapes


def _cost(shapes: Array) -> float:
    return float((shapes + float(_OVERHEAD * BLOCK)).prod(axis=1).sum())

"""One channel of the sample, as small blocks and their cosine spectra.

White noise has the same power at every frequency of such a spectrum, while a picture
has most of its power at the lowest.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, ndimage

from .._typing import Array, Shape
from .patches import starts

#: The side of a block, by its number of axes.
LARGE, SMALL = {1: 64, 2: 16, 3: 8}, {1: 32, 2: 8, 3: 4}
#: Lower frequencies than this hold the picture even where it is calm.
LOWEST = 0.12
#: A sample with fewer pixels than this is cut into blocks that overlap, unless
#: many channels would then take much memory.
_FEW_PIXELS = 1 << 16
#: A block is blank with less detail than this share of a busy one's.
_BLANK = 1e-4
#: A tile is blank within this share of its block's detail, as splines ring at edges.
_RIPPLE = 0.05
#: Keeps ratios of powers finite. The sample is scaled to a range of 1.
TINY = 1e-60


@functools.cache
def frequencies(shape: Shape) -> Array:
    """Return ``(axes, frequencies)``, as shares of the highest possible."""
    return np.indices(shape).reshape(len(shape), -1) / np.array(shape)[:, np.newaxis]


@functools.cache
def radii(shape: Shape) -> Array:
    """Return each frequency's size, which in any number of axes ends near sqrt(2)."""
    return np.sqrt(2 * np.mean(frequencies(shape) ** 2, axis=0))


def average(power: Array, weights: Array) -> Array:
    """Average the last axis. Unlike ``@``, this rounds alike on any threads."""
    return np.einsum("...k,k", power, weights / (weights.sum() or 1))


def smoothed(power: Array, shape: Shape) -> Array:
    """Average a spectrum over neighbouring frequencies, without that of the mean."""
    power = np.append(power[1], power[1:]).reshape(shape)
    return ndimage.correlate(
        power, np.full([3] * len(shape), 3.0 ** -len(shape))
    ).ravel()


def transform(rows: Array, shape: Shape, inverse: bool = False) -> Array:
    """Take flattened blocks of `shape` to their spectra, or back."""
    function = fft.idctn if inverse else fft.dctn
    cubes = function(rows.reshape(-1, *shape), axes=range(-len(shape), 0), norm="ortho")
    return cubes.reshape(rows.shape)


@dataclass(frozen=True)
class Blocks:
    """Blocks of one shape."""

    #: Of shape ``(blocks, *shape)``, with NaN at missing pixels.
    pixels: Array
    #: Of shape ``(blocks, frequencies)``, and orthonormal.
    spectra: Array
    #: Of shape ``(patches, ...)``: true where a block lies that is among these.
    places: Array

    @classmethod
    def cut(cls, patches: Array, sides: dict[int, int], channels: int) -> "Blocks":
        """Cut ``(patches, ...)`` into blocks, and leave out the emptier ones."""
        overlap = patches.size * max(channels / 4, 1) < _FEW_PIXELS
        pixels = _windows(patches, sides[patches.ndim - 1], 1 + overlap)
        places = np.ones(pixels.shape[: patches.ndim], bool)
        pixels = pixels.reshape(-1, *pixels.shape[patches.ndim :])
        shape, rows = pixels.shape[1:], pixels.reshape(len(pixels), -1)
        valid = rows == rows
        if not valid.all():
            share = valid.mean(axis=1)
            keep = share >= np.median(share[share > 0])
            pixels, rows, valid = pixels[keep], rows[keep], valid[keep]
            places = keep.reshape(places.shape)
        if valid.all():
            return cls(pixels, transform(rows, shape), places)
        # Filling takes from the noise. How much is measured on noise of our own.
        white = np.random.default_rng(0).standard_normal(valid.shape)
        before, after = (
            smoothed(np.mean(transform(noise, shape) ** 2, axis=0), shape)
            for noise in (white, _filled(white, valid, shape))
        )
        spectra = transform(_filled(rows, valid, shape), shape)
        spectra[:, 1:] *= np.sqrt(before / (after + TINY))[1:]
        return cls(pixels, spectra, places)

    def __getitem__(self, chosen: Array) -> "Blocks":
        if chosen.all():
            return self
        places = self.places.copy()
        places[self.places] = chosen
        return Blocks(self.pixels[chosen], self.spectra[chosen], places)

    @property
    def shape(self) -> Shape:
        return self.pixels.shape[1:]

    @property
    def means(self) -> Array:
        return self.spectra[:, 0] / math.sqrt(self.spectra.shape[1])

    @functools.cached_property
    def power(self) -> Array:
        return self.spectra**2

    @functools.cached_property
    def variances(self) -> Array:
        return np.einsum("bk,bk->b", *[self.spectra[:, 1:]] * 2) / self.spectra.shape[1]

    def least_nearby(self, values: Array) -> Array:
        """Return for each block the least of `values` among it and its neighbours."""
        lattice = np.full(self.places.shape, np.inf)
        lattice[self.places] = values
        size = (1, *[3] * len(self.shape))
        return ndimage.minimum_filter(lattice, size, mode="nearest")[self.places]

    def shown(self, rounding: float) -> Array:
        """Mark the blocks that hold more than `rounding`, and can show all the noise.

        Those that are partly blank, streaked or clipped cannot, but serve if few others
        are left.
        """
        busy = np.quantile(self.variances, 0.9)
        shown: Array = self.variances > max(rounding**2, _BLANK**2 * busy)
        tiles = _calmest_tile(self.pixels)
        rim = shown & (tiles**2 < _RIPPLE**2 * self.variances)
        # Lone photons lie beside exact blanks too, but have a level spectrum.
        exact, at = rim & (tiles <= rounding), radii(self.shape)
        coarse, fine = (
            average(self.spectra[exact] ** 2, band)
            for band in ((at > 0) & (at < 0.5), at > 0.8)
        )
        rim[exact] = (coarse > 2.5 * fine) | (fine > 2.5 * coarse)
        for spoilt in (rim | self._streaked(), self._clipped()):
            if (shown & spoilt).sum() < 0.8 * shown.sum():
                shown &= ~spoilt
        return shown

    def _streaked(self) -> Array:
        """Mark the blocks whose outermost line repeats the next, as padding has it."""
        streaked = np.zeros(len(self.pixels), bool)
        for axis, size in enumerate(self.shape, 1):
            lines = np.moveaxis(self.pixels, axis, 0)
            for outer, inner in ((0, 1), (size - 1, size - 2)):
                a = lines[outer].reshape(len(streaked), -1)
                b = lines[inner].reshape(len(streaked), -1)
                # Few blocks get past the first pixel.
                some = np.flatnonzero(a[:, 0] == b[:, 0])
                a, b = a[some], b[some]
                # What JPEG leaves of a calm block repeats too, but has few values.
                noisy = np.count_nonzero(np.diff(a), axis=1) > 0.7 * a.shape[1]
                streaked[some] |= (a == b).all(axis=1) & noisy
        return streaked

    def _clipped(self) -> Array:
        """Mark the blocks whose noise is cut off at the sample's ends, 0 and 1.

        Counts pile up at their least value by nature, but only if their noise is small.
        """
        rows = self.pixels.reshape(self.spectra.shape)
        clipped, size = np.zeros(len(rows), bool), self.spectra.shape[1]
        for end in (0, 1):
            counts = np.bincount(np.flatnonzero(rows == end) // size, None, len(rows))
            piled = counts > 0.03 * size
            gaps = np.abs(rows[piled] - end)
            noise = average(self.spectra[piled] ** 2, radii(self.shape) > 0.5)
            clipped[piled] |= noise > 4 * gaps[gaps > 0].min(initial=1) ** 2
        return clipped


def _calmest_tile(pixels: Array) -> Array:
    """Return for each block the least range of a tile of 16 pixels or more."""
    side, low, high = 16 if pixels.ndim == 2 else 4, pixels, pixels
    for axis, size in enumerate(pixels.shape[1:], 1):
        width = min(side, size)
        parts = [
            (*[slice(None)] * axis, slice(k, size - width + k + 1, width))
            for k in range(width)
        ]
        low = functools.reduce(np.minimum, (low[part] for part in parts))
        high = functools.reduce(np.maximum, (high[part] for part in parts))
    return np.fmin.reduce((high - low).reshape(len(pixels), -1), axis=1)


def _windows(patches: Array, side: int, overlap: int) -> Array:
    shape = tuple(min(size, side) for size in patches.shape[1:])
    corners = (
        starts(size, side, max(side // overlap, 1))
        for size, side in zip(patches.shape[1:], shape, strict=True)
    )
    axes: Any = tuple(range(1, patches.ndim))
    view = np.lib.stride_tricks.sliding_window_view(patches, shape, axes)
    index: Any = (slice(None), *np.ix_(*corners))
    return view[index]


def _filled(rows: Array, valid: Array, shape: Shape) -> Array:
    """Give a missing pixel the mean of its valid neighbours, or else of its block."""

    def around(rows: Array) -> Array:
        cubes = rows.reshape(-1, *shape)
        return ndimage.uniform_filter(cubes, (1, *[3] * len(shape))).reshape(rows.shape)

    known = np.where(valid, rows, 0)
    weights = around(valid.astype(float))
    means = known.sum(axis=-1, keepdims=True) / valid.sum(axis=-1, keepdims=True)
    guess = np.where(weights > 0.01, around(known) / np.maximum(weights, 0.01), means)
    return np.where(valid, rows, guess)

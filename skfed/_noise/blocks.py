"""The sample as cosine spectra of small blocks, in which white noise is flat."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, ndimage

from .._engine.tiles import Shape
from .._typing import Array
from .hot import find_hot
from .patches import Sample, starts

#: The side of a block, by its number of axes.
_SIDE = {1: 64, 2: 16, 3: 8}
#: Where the bands begin, as shares of the highest frequency along an axis in 2-D.
_EDGES = (0.12, 0.27, 0.455, 0.705, 0.955)
#: The bands, after the lowest frequencies that only the picture itself fills.
LOW, LOWER_MIDDLE, MIDDLE, HIGH, TOP = range(5)
#: Differences below this share of the range are rounding errors.
_FLAT = 1e-6
_LEAST_VALID = 0.2
_OVERLAP_BELOW = 1 << 17


@dataclass(frozen=True)
class Blocks:
    """Blocks of all channels, whose values were mapped to [0, 1]."""

    #: Orthonormal cosine coefficients, of shape ``(channels, blocks, frequencies)``.
    spectra: Array
    #: Of shape ``(channels, blocks)``, like the next two.
    means: Array
    #: False where a block is blank, or touches a blank area, which has no noise.
    noisy: Array
    blank: Array
    shape: Shape
    #: Per channel, the values that became 0, and the width that became 1.
    offsets: Array
    scales: Array


@functools.cache
def frequencies(shape: Shape) -> Array:
    """Return ``(axes, frequencies)``, as shares of the highest possible."""
    return np.indices(shape).reshape(len(shape), -1) / np.array(shape)[:, np.newaxis]


@functools.cache
def bands(shape: Shape) -> Array:
    """Return the band of each frequency, and -1 below the lowest."""
    radius = np.sqrt(2 * np.mean(frequencies(shape) ** 2, axis=0))
    return np.digitize(radius, _EDGES) - 1


@functools.cache
def halves(shape: Shape) -> Array:
    """Split the frequencies like a chessboard: the halves' noise is independent."""
    odd = np.indices(shape).sum(axis=0).ravel() % 2 == 1
    return np.array([odd, ~odd])


def mean_over(power: Array, chosen: Array) -> Array:
    """Average the last axis where `chosen` is true, and give 0 if it never is."""
    weights = (chosen / max(chosen.sum(), 1)).astype(power.dtype)
    return np.einsum("...k,k", power, weights)


def transform(blocks: Array, shape: Shape, inverse: bool = False) -> Array:
    """Take flattened blocks of `shape` to their spectra, or back."""
    axes = range(-len(shape), 0)
    cubes = blocks.reshape(*blocks.shape[:-1], *shape)
    function = fft.idctn if inverse else fft.dctn
    return function(cubes, axes=axes, norm="ortho").reshape(blocks.shape)


def cut(sample: Sample) -> Blocks:
    """Cut the patches into blocks, without hot pixels and with small gaps filled."""
    values = sample.values
    ndim = values.ndim - 2
    each = values.reshape(len(values), -1)
    low, high = np.fmin.reduce(each, axis=1), np.fmax.reduce(each, axis=1)
    scales = np.where(high > low, high - low, 1)
    flat = np.maximum(_FLAT, 4 * sample.rounding * np.maximum(high, -low) / scales)
    unit = ((each - low[:, np.newaxis]) / scales[:, np.newaxis]).astype(np.float32)
    values = unit.reshape(values.shape)
    for channel in values:
        _drop_hot(channel)

    shape = tuple(min(size, _SIDE[ndim]) for size in values.shape[2:])
    pixels = _windows(values, shape)
    valid = ~np.isnan(pixels[0])
    share = valid.mean(axis=1)
    # Gaps blur the picture's edges into the noise, so whole blocks are preferred.
    enough = np.count_nonzero(share == 1) >= max(np.count_nonzero(share) / 2, 1)
    keep = share >= (1 if enough else _LEAST_VALID)
    if not keep.all():
        pixels, valid = pixels[:, keep], valid[keep]
    if enough or not keep.any():
        spectra = transform(pixels, shape)
    else:
        pixels = _filled(pixels, valid, shape)
        spectra = transform(pixels, shape) / _kept(valid, shape)

    flat = flat[:, np.newaxis]
    blank = np.ptp(pixels, axis=-1) <= flat
    noisy = ~blank & (~_touches_blank(pixels, shape, flat) | _sparse(spectra, shape))
    return Blocks(spectra, pixels.mean(axis=-1), noisy, blank, shape, low, scales)


def _drop_hot(patches: Array) -> None:
    """Replace hot pixels, with each patch's roughness standing in for its noise."""
    steps = np.nan_to_num(np.diff(patches), copy=False).reshape(len(patches), -1)
    rough = np.sqrt(np.mean(steps * steps, axis=1) / 2) + np.float32(_FLAT)
    scaled = patches / rough.reshape(-1, *[1] * (patches.ndim - 1))
    at, medians = find_hot(scaled, patches.ndim - 1)
    patches.put(at, medians * rough[at // patches[0].size])


def _windows(values: Array, shape: Shape) -> Array:
    """Return ``(channels, blocks, pixels)``. In a small sample the blocks overlap."""
    overlap = 2 if values[0].size < _OVERLAP_BELOW else 1
    corners = (
        starts(size, side, max(side // overlap, 1))
        for size, side in zip(values.shape[2:], shape, strict=True)
    )
    axes = tuple(range(2, values.ndim))
    view = np.lib.stride_tricks.sliding_window_view(values, shape, axes)
    index: tuple[Any, ...] = (slice(None), slice(None), *np.ix_(*corners))
    return view[index].reshape(len(values), -1, math.prod(shape))


def _filled(pixels: Array, valid: Array, shape: Shape) -> Array:
    """Give a missing pixel the mean of its valid neighbours, or else of its block."""

    def around(rows: Array) -> Array:
        cubes = rows.reshape(-1, *shape)
        return ndimage.uniform_filter(cubes, (1, *[3] * len(shape))).reshape(rows.shape)

    known = np.where(valid, pixels, 0)
    weights = around(valid.astype(np.float32))
    means = known.sum(axis=-1, keepdims=True) / valid.sum(axis=-1, keepdims=True)
    guess = np.where(weights > 0.01, around(known) / np.maximum(weights, 0.01), means)
    return np.where(valid, pixels, guess).astype(np.float32)


def _kept(valid: Array, shape: Shape) -> Array:
    """Measure how much of white noise's amplitude survives `_filled`, band by band."""
    white = np.random.default_rng(0).standard_normal((2, *valid.shape), np.float32)
    before, after = (
        np.square(transform(noise, shape)).sum(axis=0)
        for noise in (white, _filled(white, valid, shape))
    )
    kept = np.ones(valid.shape, np.float32)
    for band in np.unique(bands(shape))[1:]:
        chosen = bands(shape) == band
        ratio = mean_over(after, chosen) / mean_over(before, chosen)
        kept[:, chosen] = np.sqrt(ratio)[:, np.newaxis]
    return kept


def _touches_blank(pixels: Array, shape: Shape, flat: Array) -> Array:
    """Mark the blocks that hold a flat tile of about 16 pixels or more."""
    side = 16 if len(shape) == 1 else 4
    low = high = pixels.reshape(*pixels.shape[:2], *shape)
    for axis, size in enumerate(shape, 2):
        width = min(side, size)
        parts = [
            (*[slice(None)] * axis, slice(k, size - width + k + 1, width))
            for k in range(width)
        ]
        low = functools.reduce(np.minimum, (low[part] for part in parts))
        high = functools.reduce(np.maximum, (high[part] for part in parts))
    return (high - low).min(axis=tuple(range(2, low.ndim))) <= flat


def _sparse(spectra: Array, shape: Shape) -> Array:
    """Mark the blocks with a flat spectrum: lone photons have one, drawings do not."""
    power, band = spectra * spectra, bands(shape)
    coarse = mean_over(power[..., 1:], band[1:] <= LOWER_MIDDLE)
    return coarse < 1.5 * mean_over(power, band >= HIGH)

"""How strong one channel's noise is, and how that depends on the brightness."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._typing import Array
from . import evenness, fitted, rice
from .bins import Bins, bins_of, powers_of
from .blocks import TINY, Blocks, average
from .curve import Curve
from .grain import Spectrum
from .regression import fit_curve
from .signs import calm_pairs, loneness

#: The pixels of so many blocks of a bin are looked at.
_ENOUGH_BLOCKS = 64
#: A bin holds noise alone if its `picture` is less than this.
_PURE = 0.15


class Strength(NamedTuple):
    """One channel's part of a `NoiseModel`."""

    levels: Array
    stds: Array
    uneven: bool = False
    #: From `measure`: whether the noise was only bounded, and seen alone nowhere.
    doubtful: bool = False


def measure(
    blocks: Blocks, grain: Spectrum | None, suspicion: float, zero: float | None
) -> Strength:
    """Measure noise that has the spectrum of `grain`, or else is white.

    The `suspicion` adds to the picture found in each bin. For Rician noise, `zero` is
    the value of a magnitude of 0.
    """
    powers, grainy = powers_of(blocks, grain), grain is not None
    bins, calm = bins_of(blocks, powers)
    bins = bins._replace(picture=np.maximum(bins.picture + suspicion, 0))
    pixels = [blocks.pixels[_some(chosen)] for chosen in calm]
    ends = blocks.means.min(), blocks.means.max()
    fit = partial(fit_curve, ends, fitted.EVIDENCE[grainy])
    if grain:
        bins = _without_lines(bins, pixels, grain)
        bounds = _grain_bounds(bins, pixels, Curve.through(*fit(bins)), grain)
        levels, stds = fit(bins._replace(variances=bounds))
        if len(levels) == 1:
            stds = np.maximum(stds, np.sqrt(grain.grain.mean()))
    else:
        # Thin lines have a level spectrum, and show only by a lack of lone pixels.
        lone = loneness(blocks.pixels[_some(np.concatenate(calm), 8)])
        suspect = (bins.picture > _PURE) | (lone < fitted.LONE)
        # If much of the noise was seen alone, pairs could only mislead: lone photons
        # leave many alike too.
        if average(suspect, bins.counts * bins.variances) > fitted.UNSEEN:
            shares = np.where(suspect, _white_shares(bins, pixels), 1)
            if _is_drawing(bins, shares):
                return Strength(bins.levels[:1], np.zeros(1))
            bins = _lowered(bins, shares)
        levels, stds = fit(bins)

    curve = Curve.through(levels, stds)
    uneven = evenness.is_uneven(blocks, powers, curve, grainy)
    if uneven and not evenness.follows_brightness(blocks, powers, curve, grainy):
        # The curve then only reflects which places happen to be bright. Where the
        # picture hides the noise, no more than the calmer places' is safe to assume.
        floor = np.quantile(np.repeat(bins.variances, bins.counts), [0.25])
        levels, stds = levels[:1], np.sqrt(floor)
    elif zero is not None and not uneven:
        parts = rice.part_std(bins.levels - zero, np.sqrt(bins.variances))
        levels, stds = fit(bins._replace(variances=parts**2))
    seen = average(bins.picture < _PURE, bins.counts) > 0.1
    return Strength(levels, stds, uneven, doubtful=not seen)


def _some(chosen: Array, bins: int = 1) -> Array:
    """Thin out the `chosen` blocks to as many as suffice for so many `bins`."""
    return chosen[:: len(chosen) // (bins * _ENOUGH_BLOCKS) + 1]


def _without_lines(bins: Bins, pixels: list[Array], grain: Spectrum) -> Bins:
    """Lower the bins that hold a drawing, whose pairs are far calmer than grain's.

    If both were enlarged or blurred together, the spectrum cannot tell them apart.
    """
    shares = np.ones(len(pixels))
    for k in np.flatnonzero(bins.variances > grain.grain.mean() / fitted.LINES**2):
        noise = Curve(0, np.sqrt(bins.variances[k]))
        shown = calm_pairs(pixels[k], noise, grain.correlation, (1,))
        if 0 < shown < fitted.LINES:
            shares[k] = shown**2
    return _lowered(bins, shares)


def _grain_bounds(
    bins: Bins, pixels: list[Array], curve: Curve, grain: Spectrum
) -> Array:
    """Lower the variance of the bins that hold picture to what their pairs allow."""
    bounds = bins.variances.copy()
    for k in np.flatnonzero(bins.picture > _PURE):
        share = calm_pairs(pixels[k], curve, grain.correlation, (1, 2)) / fitted.REFUTED
        allowed = (share * curve.std(bins.levels[k])) ** 2
        # What the calmest blocks were believed to hold is there at least.
        bounds[k] = min(bounds[k], max(allowed, grain.grain.mean()))
    return bounds


def _white_shares(bins: Bins, pixels: list[Array]) -> Array:
    """Return the share of each bin's variance that its pairs allow as white noise."""
    white = np.zeros(pixels[0].ndim - 1)
    # Behind a sensor's colour mosaic, pixels are alike two apart.
    shown = [
        calm_pairs(some, Curve(0, np.sqrt(variance)), white, (1, 2))
        for some, variance in zip(pixels, bins.variances, strict=True)
    ]
    return np.asarray(np.minimum(np.array(shown) / fitted.REFUTED, 1) ** 2)


def _is_drawing(bins: Bins, shares: Array) -> bool:
    """Tell whether most blocks, with most of the power, have no noise at all."""
    none, power = shares == 0, bins.counts * bins.variances
    return bool(average(none, power) > 0.8 and average(none, bins.counts) > 0.6)


def _lowered(bins: Bins, shares: Array) -> Bins:
    """Take the rest of each bin's variance as picture, and drop bins with no noise."""
    picture = np.maximum(bins.picture, np.minimum(-np.log(shares + TINY), 1))
    bins = bins._replace(variances=bins.variances * shares, picture=picture)
    return Bins(*(column[shares > 0] for column in bins))

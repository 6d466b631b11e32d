"""Whether the noise's strength depends on the place, and not only on brightness."""

import numpy as np

from .._typing import Array
from . import fitted
from .bins import Powers
from .blocks import TINY, Blocks
from .curve import Curve
from .signs import loneness_of_each

#: With fewer, the power of a block is often far too low by chance.
_LEAST_FREQUENCIES = 8


def is_uneven(blocks: Blocks, powers: Powers, curve: Curve, grainy: bool) -> bool:
    """Tell whether many blocks are off the curve, and hold noise alone."""
    own, limit = powers.own, np.exp(fitted.OFF[grainy])
    expected = curve.std(blocks.means) ** 2
    # Whatever else they hold, blocks with far less than the noise refute it.
    sure = not grainy and powers.counts[0] >= _LEAST_FREQUENCIES
    if sure and np.mean(own * limit**2 < expected) > fitted.CALMER:
        return True
    least, most = np.sort([own, powers.detail], axis=0)
    off = _louder(blocks, least, curve, grainy) | (most * limit < expected)
    near, far = np.log(powers.beside / own)
    if grainy:
        pure = off & (most < 1.5 * least) & (np.abs(far) < 0.8)
    else:
        pure = off & (near > -0.6) & (near < 0.2)
        # Thin lines have the spectrum of white noise, but not its lone pixels.
        pure[pure] = loneness_of_each(blocks.pixels[pure]) > fitted.LONE_BLOCK
    # A hot pixel is white too, but spans more than Gaussian noise does.
    rows = blocks.pixels.reshape(blocks.spectra.shape)[pure]
    spans = np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1)
    count = np.sum(spans**2 < 9.5 * np.log(rows.shape[1]) * blocks.variances[pure])
    # Some blocks of any texture pass by chance.
    return bool(count > fitted.UNEVEN * len(off) + fitted.CHANCE[grainy] * off.sum())


def follows_brightness(
    blocks: Blocks, powers: Powers, curve: Curve, grainy: bool
) -> bool:
    """Tell whether clearly more blocks lie on the curve than on a constant."""

    def share_on(variances: Array | float) -> float:
        ratios = powers.own / (variances + TINY)
        return float(np.mean(np.abs(np.log(ratios)) < fitted.OFF[grainy]))

    on_curve = share_on(curve.lifted().std(blocks.means) ** 2)
    return on_curve > share_on(float(np.median(powers.own))) + fitted.BETTER


def _louder(blocks: Blocks, power: Array, curve: Curve, grainy: bool) -> Array:
    """Mark the blocks with more `power` than the curve allows."""
    limit = np.exp(fitted.OFF[grainy])
    ratios = power / (curve.lifted().std(blocks.means) ** 2 + TINY)
    louder: Array = ratios > limit
    # On a steep slope, the noise is that of the block's pixels, not that of their mean.
    steep = louder & (blocks.variances > 1.5 * power)
    rows = blocks.pixels.reshape(blocks.spectra.shape)[steep]
    louder[steep] = power[steep] > limit * np.nanmean(curve.std(rows) ** 2, axis=1)
    if grainy:
        # One block of grain strays far by chance, but not all the blocks of a place.
        louder |= blocks.least_nearby(ratios) > fitted.LOUDER
    return louder

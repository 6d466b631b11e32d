"""Signs, in the pixels of blocks, that tell noise from a picture with its spectrum."""

import functools
import itertools
import math

import numpy as np
from scipy import special

from .._typing import Array, Shape
from .blocks import TINY
from .curve import Curve

#: The lower quartile of the size of a standard normal number.
_QUARTILE = 0.3186
#: With fewer inner pixels, a block of noise often has no lone one by chance.
_ENOUGH = 24
#: A smaller pile does no harm, and a larger one leaves too little to judge.
_PILED = 0.03, 0.85
#: The ratio of the two sums in `_standing_out` for Gaussian noise, by number of axes.
_LONE = {1: 0.521, 2: 0.098, 3: 0.022}


def calm_pairs(pixels: Array, curve: Curve, correlation: Array, lags: Shape) -> float:
    """Return the share of a supposed noise that the calmest pairs of pixels show.

    Noise is everywhere, so it sets even those apart, while lines and patterns leave
    many pairs alike. This compares the lower quartile of the differences with its
    prediction.
    """
    least = math.inf
    for (axis, rho), lag in itertools.product(enumerate(correlation, 1), lags):
        a, b = pixels.swapaxes(0, axis)[lag:], pixels.swapaxes(0, axis)[:-lag]
        steps = np.abs(a - b) / (curve.std((a + b) / 2) + 1e-9 * curve.unit)
        if len(steps := steps[steps == steps]):
            quartile = np.partition(steps, len(steps) // 4)[len(steps) // 4]
            if (ties := np.mean(tied := steps < 1e-6)) > 0.25:
                # Coarse counts tie by rounding, within half a count. If most pairs tie,
                # or the steps are no counts, the picture is drawn and has no noise.
                count = steps[~tied].min() if ties < 0.5 else 0
                quartile = count / 8 / ties if count > 0.1 else 0
            least = min(least, quartile / _QUARTILE / math.sqrt(2 - 2 * rho**lag**2))
    return least


def loneness(pixels: Array) -> float:
    """Return how far pixels stand out from all their neighbours: 1 for Gaussian noise.

    Sparse noise, such as single photons, leaves most pairs of pixels alike, as a
    drawing does. But its pixels stand alone, where each pixel of a line has one beside
    it that is as dark.
    """
    if min(pixels.shape[1:]) < 3:
        return 1
    beyond, rough = _standing_out(pixels)
    return float(beyond.sum() / (rough.sum() + TINY))


def loneness_of_each(pixels: Array) -> Array:
    """Return the `loneness` of each block by itself, or 1 if they are too small."""
    if math.prod(max(size - 2, 0) for size in pixels.shape[1:]) < _ENOUGH:
        return np.ones(len(pixels))
    beyond, rough = _standing_out(pixels)
    return beyond / (rough + TINY)


def _standing_out(pixels: Array) -> tuple[Array, Array]:
    """Sum for each block the squared distances of its pixels from their neighbours.

    The first is from the nearer end of the neighbours' range, and 0 within it. The
    second is from its middle, scaled to equal the first for Gaussian noise.
    """

    def shifted(steps: Shape) -> Array:
        pairs = zip(steps, pixels.shape[1:], strict=True)
        return pixels[:, *(slice(1 + step, n - 1 + step) for step, n in pairs)]

    axes = tuple(range(1, pixels.ndim))
    centre, *others = map(shifted, itertools.product((0, -1, 1), repeat=len(axes)))
    low, high = (functools.reduce(end, others) for end in (np.fmin, np.fmax))
    beyond = np.nansum((centre - np.clip(centre, low, high)) ** 2, axes)
    rough = np.nansum((centre - (low + high) / 2) ** 2, axes)
    return beyond, rough * _LONE[len(axes)]


def clipped(pixels: Array, tolerance: float) -> Array:
    """Mark the pixels that are piled up at one end, if noise was cut off there.

    The others then thin out like the tail of a Gaussian, within `tolerance`. Ink on
    paper that is blown out to white lies more evenly.
    """
    ends = np.nanmin(pixels), np.nanmax(pixels)
    end = max(ends, key=lambda end: np.count_nonzero(pixels == end))
    gaps = np.abs(pixels[pixels == pixels] - end)
    free = np.mean(gaps > 0)
    if not _PILED[0] < 1 - free < _PILED[1]:
        return np.zeros(pixels.shape, bool)
    # These are the moments of a standard normal number above the same quantile.
    z = special.ndtri(free)
    density = math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    first, second = density + z * free, (1 + z**2) * free + z * density
    evenness = (gaps.mean() ** 2 / np.mean(gaps**2) - first**2 / second) / free
    return np.asarray((pixels == end) & (evenness < tolerance))

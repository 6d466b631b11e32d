"""Blocks grouped by brightness, and the noise that the calmest of each group allow.

The picture only ever adds to the noise. So each measurement is an upper bound, and
counts as more than that only as far as no picture shows at the frequencies beside it.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._typing import Array
from . import fitted
from .blocks import LOWEST, TINY, Blocks, average, radii, smoothed
from .grain import Spectrum

#: Bins of brightness end at these ranks from either end, so no value spoils the others.
_RANKS = special.expit(np.linspace(-4.5, -0.3, 8))
_LEAST_BLOCKS = 8
#: The relative error of a bin's variance that no amount of data removes.
_ERROR = 0.1


class Bins(NamedTuple):
    """Per bin of brightness, what its calmest blocks show."""

    levels: Array
    variances: Array
    #: The error of the variance's logarithm.
    errors: Array
    #: By how much more than that the frequencies beside the measured ones are stronger.
    picture: Array
    counts: Array


class Powers(NamedTuple):
    """Per block, the mean power of the noise's spectrum made white."""

    #: At the frequencies that hold the least picture, where the noise is measured, ...
    own: Array
    #: ... at all others, by which blocks are chosen, ...
    detail: Array
    #: ... and in rows, at those where the picture would show first.
    beside: Array
    #: How many independent values the first two hold.
    counts: tuple[float, float]


def powers_of(blocks: Blocks, grain: Spectrum | None) -> Powers:
    """Measure each block, whose noise has the spectrum of `grain` or else is white."""
    power, at = blocks.power, radii(blocks.shape)
    usable = at >= LOWEST
    if grain:
        power = power * grain.grain.mean() / grain.grain
        usable &= grain.grain > fitted.STRONG * grain.grain[usable].mean()
    # Mostly the highest frequencies hold the least picture, but not of a pattern.
    shares = np.einsum("bk,b->k", power, 1 / (average(power, usable) + TINY))
    typical = smoothed(shares, blocks.shape) * (1 - 0.1 * at) + TINY
    quiet, loud = np.quantile(typical[usable], (0.4, 0.8))
    own = usable & (typical <= quiet)
    weights = own * np.minimum(typical[own].min() / typical, 1) ** 4
    others = usable & ~own
    # Sharp things show where grain is weak.
    beside = others & (typical <= loud), (at >= LOWEST) & ~usable
    rows = np.array([average(power, w) + TINY for w in (weights, others, *beside)])
    counts = weights.sum() ** 2 / np.sum(weights**2), max(others.sum(), 1)
    return Powers(rows[0], rows[1], rows[2:], counts)


def bins_of(blocks: Blocks, powers: Powers) -> tuple[Bins, list[Array]]:
    """Return the bins, and the calmest blocks of each."""
    members = _by_brightness(blocks)
    sizes = np.array([max(round(fitted.CALM * len(some)), 4) for some in members])
    pairs = zip(members, sizes, strict=True)
    calm = [some[np.argsort(powers.detail[some])[:size]] for some, size in pairs]
    rows = np.array([blocks.means, powers.own, *powers.beside])
    levels, variances, near, far = np.transpose([rows[:, k].mean(axis=1) for k in calm])
    errors = np.sqrt(_ERROR**2 + 4 / (sizes * powers.counts[0]))
    # The choice has made `near` too small, by about this much for noise alone.
    near *= 1 + 1.2 * np.sqrt(2 / powers.counts[1])
    picture = np.maximum(np.log(np.maximum(near, far) / variances) - errors, 0)
    # As a mere bound, each holds only up to chance, or the lowest would decide.
    variances *= np.exp(errors * np.minimum(picture, 1))
    counts = np.array(list(map(len, members)))
    return Bins(levels, variances, errors, picture, counts), calm


def _by_brightness(blocks: Blocks) -> list[Array]:
    """Group the blocks by brightness, in a way that no change of units alters."""
    order = np.argsort(blocks.means)
    # Blocks with equal counts stay together, as rounding would decide their order.
    rounding = 1e-4 * np.sqrt(blocks.variances[order])
    apart = np.diff(blocks.means[order]) > rounding[1:] + rounding[:-1]
    if not len(gaps := 1 + np.flatnonzero(apart)):
        return [order]
    ranks = np.round(_RANKS * len(order) / _LEAST_BLOCKS) * _LEAST_BLOCKS + 0.25
    ranks = ranks[(ranks > 1) & (ranks < (len(order) - _LEAST_BLOCKS) / 2)]
    distances = np.abs(gaps[:, np.newaxis] - np.append(ranks, len(order) - ranks))
    return np.split(order, np.unique(gaps[distances.argmin(axis=0)]))

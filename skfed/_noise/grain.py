"""Whether the calmest blocks hold grain: noise that is correlated between neighbours.

Grain and texture both fade towards high frequencies, and taking texture for grain
erases it. So grain is believed only if nothing refutes it. Otherwise the noise counts
as white.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._typing import Array, Shape
from . import fitted
from .blocks import (
    LOWEST,
    TINY,
    Blocks,
    average,
    frequencies,
    radii,
    smoothed,
    transform,
)
from .curve import Curve
from .signs import calm_pairs, clipped

MOST_CORRELATION = 0.9
#: Where the bands of frequency begin. Those from `_FINE` on are the spectrum's tail.
_EDGES = (LOWEST, 0.22, 0.34, 0.5, 0.655, 0.81, 0.995)
_FINE = 4
_LEAST_BLOCKS, _ENOUGH = 8, 32
#: Power that is constant along an axis may be this many times the power beside it.
_STRIPED = 4
#: With less correlation than this, noise is as good as white.
_WHITE = 0.1
#: No grain has such a kurtosis, but lone photons do.
_SPIKY = fitted.Ramp(7, 5)
#: Nor so low a one, but waves do.
_UNPATTERNED = fitted.Ramp(2.6, 2.8)


@dataclass(frozen=True)
class Spectrum:
    """What the calmest blocks hold."""

    shape: Shape
    #: The mean power at each frequency.
    power: Array
    #: Which blocks these are.
    chosen: Array

    @classmethod
    def of(cls, power: Array, shape: Shape) -> "Spectrum":
        """Summarise ``(blocks, frequencies)``.

        Blocks are chosen by one half of the frequencies and measured in the other, or
        the choice would favour those whose noise happens to be weak.
        """
        band, mean = _bands(shape), np.zeros(power.shape[1])
        # Not a chessboard, in one half of which a centred edge would hide.
        odd = np.indices(shape).sum(axis=0).ravel() // 2 % 2 == 1
        count = max(fitted.CALMEST * len(power), min((len(power) + 1) / 2, _ENOUGH))
        for half in (odd, ~odd):
            detail = average(power, half & (band >= 0) & (band < _FINE))
            chosen = np.argsort(detail)[: int(count)]
            mean[~half] = power[chosen].mean(axis=0)[~half]
        return cls(shape, mean + 1e-18 * mean[1:].max() + TINY, chosen)

    @cached_property
    def profile(self) -> Array:
        """The log amplitude in each band. One that is empty follows its neighbours."""
        band = _bands(self.shape)
        present = np.unique(band[band >= 0])
        logs = [math.log(average(self.power, band == k)) / 2 for k in present]
        return np.interp(range(len(_EDGES)), present, logs)

    @property
    def tail(self) -> float:
        """How far the profile still falls across the fine bands."""
        return float(self.profile[_FINE] - self.profile[-1])

    @property
    def floor(self) -> float:
        """The mean power of the fine bands."""
        return float(np.exp(2 * self.profile[_FINE:]).mean())

    @cached_property
    def grain(self) -> Array:
        """The power as if all were noise, with a plateau where the picture lies."""
        first, second, third, *_ = self.profile
        plateau = min(first, second + max(second - third, 0) * 0.6)
        return np.where(_bands(self.shape) <= 0, math.exp(2 * plateau), self.power)

    @cached_property
    def correlation(self) -> Array:
        """That of neighbours in the `grain`, along each axis."""
        # A coefficient stands for the frequencies around it, as far as there are any.
        at = frequencies(self.shape)
        share = np.where(at == 0, 0.5, 1) + 0.5 * (at == at.max(axis=1, keepdims=True))
        found = average(np.cos(np.pi * at), self.grain * share.prod(axis=0))
        return np.clip(found, 0, MOST_CORRELATION)

    @property
    def is_white(self) -> bool:
        return bool(self.correlation.max() < _WHITE)

    @property
    def bulge(self) -> float:
        """How far the profile rises above a chord from its start.

        A picture's is convex, as a power law is, and white noise keeps it so. Noise
        that has passed through a filter is level at first, and then drops.
        """
        band, rise = _bands(self.shape), self.profile[1:] - self.profile[0]
        at = np.array(
            [average(radii(self.shape), band == k) for k in range(len(_EDGES))]
        )
        run = at[1:] - at[0]
        pairs = itertools.combinations(range(len(run)), 2)
        return float(max(rise[j] - rise[k] * run[j] / run[k] for j, k in pairs))

    @cached_property
    def peaks(self) -> float:
        """The log of the power over its part that a filter could have left of noise.

        That part never rises with the frequency, and has no stripes along an axis.
        """
        power = smoothed(self.grain, self.shape)
        under = smoothed(_without_stripes(self.grain, self.shape), self.shape)
        under = under.reshape(self.shape)
        for axis in range(under.ndim):
            under = np.minimum.accumulate(under, axis)
        return math.log(power.mean() / under.mean())


class Verdict(NamedTuple):
    """On the calmest blocks."""

    #: From 0 to 1: how much they look like filtered noise, and the belief in grain.
    looks: float = 0
    belief: float = 0
    #: On the grain that they show.
    factor: float = 0
    #: From 0 to 1: whether it is so slight that a mistake would cost little.
    slight: float = 0
    #: The belief that the signs of filtered noise give alone, however faint it is.
    plain: float = 0


def judge(blocks: Blocks, calm: Spectrum, colours: Spectrum | None) -> Verdict:
    """Try to refute that the `calm` ones among the `blocks` hold grain alone.

    For the brightness of several channels, `colours` is that of their differences.
    """
    bands = np.unique(_bands(calm.shape))
    if len(bands) <= len(_EDGES) or len(calm.chosen) < _LEAST_BLOCKS:
        return Verdict()
    if calm.is_white:
        return Verdict()
    noise, bulge = math.sqrt(calm.grain.mean()), calm.bulge
    # Quantiles, so that a small and very bright object does not make all else faint.
    low, high = np.quantile(blocks.means, (0.05, 0.95))
    picture = math.log((high - low) ** 2 / 10 + np.quantile(blocks.variances, 0.75)) / 2
    size = math.log(noise) - picture
    # What a camera's codec leaves of noise is neither even nor Gaussian. But it is
    # faint, and has nothing at the finest scale.
    coded = fitted.EMPTY(calm.profile[-1] - picture) * fitted.FAINT(size)
    if not (coded or fitted.BULGE(bulge)):
        return Verdict()

    kurtosis, pairs = _kurtosis_and_pairs(blocks, calm)
    # Gaussian blocks have a kurtosis of 2.8 to 3, edges more, and patterns less.
    strange = max(kurtosis - 3, 2 * (2.8 - kurtosis), 0)
    # The more of the image is at stake, the plainer the signs must be.
    needed = fitted.PEAKED * strange + fitted.RISK * max(size + 1, 0)
    filtered = fitted.BULGE(bulge - needed)
    filtered *= fitted.PAIRS(pairs) * fitted.PEAKS(calm.peaks)
    filtered *= fitted.COARSE(calm.correlation.mean()) * _UNPATTERNED(kurtosis)
    coded *= _SPIKY(kurtosis)
    # What lies on top of white noise was there before it, and so is picture.
    alone = fitted.TAIL(calm.tail)
    belief = max(filtered * max(alone, fitted.SLIGHT(size)), coded * alone)
    # Zone after zone is tried, so some would pass the usual tests by chance.
    plain = filtered * alone * fitted.NO_PEAKS(calm.peaks)
    if colours:
        # No filter spares the colours. If their noise is white, the grain is picture.
        coloured = fitted.COLOURED(colours.profile[1] - colours.profile[-1])
        belief, plain = belief * coloured, plain * coloured
    more = fitted.CODED ** (coded * (1 - filtered))
    return Verdict(
        filtered, belief, belief**fitted.ROOT * more, fitted.SLIGHT(size), plain
    )


@lru_cache(maxsize=64)
def slope_gain(correlation: tuple[float, ...]) -> float:
    """Return the white noise that is as steep as correlated noise of std 1."""
    shape, lags = (16,) * len(correlation), np.arange(1, 16)
    angles = np.pi * frequencies(shape)
    waves = np.cos(angles[..., np.newaxis] * lags)
    terms = np.array(correlation)[:, np.newaxis, np.newaxis] ** lags**2 * waves
    power = np.prod(1 + 2 * terms.sum(axis=-1), axis=0)
    # The diffusion sees slopes after smoothing by about a pixel.
    smoothing = np.exp(-np.sum((1.08 * angles) ** 2, axis=0))
    return math.sqrt(average(power, np.sum(np.sin(angles / 2) ** 2, 0) * smoothing))


def bands_of(blocks: Blocks) -> Array:
    """Return each block's power in the coarse bands, the first fine one, the last."""
    band = _bands(blocks.shape)
    chosen = (band >= 0) & (band < _FINE), band == _FINE, band == band.max()
    return np.array([average(blocks.power, marks) for marks in chosen])


def _without_stripes(power: Array, shape: Shape) -> Array:
    """Cut down the power of what is constant along an axis."""
    if len(shape) == 1:
        return power
    cube = power.reshape(shape).copy()
    for axis in range(cube.ndim):
        lines = np.moveaxis(cube, axis, 0)
        lines[0] = np.minimum(lines[0], _STRIPED * lines[1])
    return cube.ravel()


@cache
def _bands(shape: Shape) -> Array:
    """Return the band of each frequency, and -1 below the lowest."""
    return np.digitize(radii(shape), _EDGES) - 1


def _kurtosis_and_pairs(blocks: Blocks, calm: Spectrum) -> tuple[float, float]:
    """Return two signs of how Gaussian the calmest blocks are, but for any clipping."""
    pixels, kurtosis = blocks.pixels[calm.chosen], _kurtosis(blocks, calm)
    piled = clipped(pixels, fitted.EVEN)
    if share := piled.mean():
        pixels = np.where(piled, np.nan, pixels)
        kurtosis /= 1 + fitted.CLIPPED * share / (1 - share)
    noise = Curve(0, math.sqrt(calm.grain.mean()))
    return kurtosis, calm_pairs(pixels, noise, calm.correlation, (1,))


def _kurtosis(blocks: Blocks, calm: Spectrum) -> float:
    """Return that of the middle bands, made white, in the calmest blocks."""
    band = _bands(calm.shape)
    gains = np.exp(-calm.profile[band]) * ((band > 0) & (band <= _FINE))
    chosen = np.argsort(average(blocks.power, gains**2))[: len(calm.chosen)]
    white = transform(blocks.spectra[chosen] * gains, calm.shape, inverse=True)
    squares = white**2 + TINY
    return float(np.mean(np.mean(squares**2, axis=1) / squares.mean(axis=1) ** 2))

"""The strength and correlation of noise, from the spectra of the flattest blocks.

Correlated noise and texture both fall off towards high frequencies. But noise is
Gaussian, is the same everywhere and levels off at low frequencies, and texture does
none of these. In doubt the noise is taken as white: smoothing too little harms less.
"""

from dataclasses import dataclass

import numpy as np

from .._engine.tiles import Shape
from .._typing import Array
from .blocks import (
    HIGH,
    LOW,
    LOWER_MIDDLE,
    MIDDLE,
    TOP,
    bands,
    frequencies,
    halves,
    mean_over,
    transform,
)

_FLATTEST = 1 / 8
_LEAST_BLOCKS = 8
_MOST_CORRELATION = 0.9


@dataclass(frozen=True)
class Spectrum:
    """What the flattest blocks hold."""

    shape: Shape
    #: The mean power at each frequency, and the amplitude in each band.
    power: Array
    levels: Array
    #: Of the middle bands; 3 for Gaussian noise.
    kurtosis: float
    #: Of the log amplitude of the middle band, over the flatter third of all blocks.
    spread: float
    #: Whether there were enough blocks and bands to tell anything but a level.
    reliable: bool

    def ratio(self, band: int, other: int) -> float:
        return float(self.levels[band] / self.levels[other])


def ramp(value: float, start: float, end: float) -> float:
    """Go from 0 at `start` to 1 at `end`."""
    return min(max((value - start) / (end - start), 0), 1)


def measure(spectra: Array, shape: Shape) -> Spectrum:
    """Summarise ``(blocks, frequencies)``.

    Blocks are chosen by one half of the frequencies and measured in the other, or the
    choice would favour those whose noise happens to be weak.
    """
    band, squares = bands(shape), spectra * spectra
    count = max(round(_FLATTEST * len(spectra)), _LEAST_BLOCKS)
    power = np.zeros(len(band))
    for half in halves(shape):
        detail = mean_over(squares, half & (band >= LOW) & (band <= MIDDLE))
        power[~half] = squares[np.argsort(detail)[:count]].mean(axis=0)[~half]
    present = [k for k in range(TOP + 1) if (band == k).any()]
    nearest = (min(present, key=lambda p: abs(p - k)) for k in range(TOP + 1))
    levels = np.sqrt([power[band == k].mean() for k in nearest])
    levels = np.maximum(levels, 1e-9 * levels.max() + 1e-30)

    middle = (band == LOWER_MIDDLE) | (band == MIDDLE)
    flattest = np.argsort(mean_over(squares, middle))[:count]
    waves = (
        transform(spectra[flattest] * middle, shape, inverse=True).astype(float) ** 2
    )
    kurtosis = np.mean(np.mean(waves**2, axis=1) / (waves.mean(axis=1) ** 2 + 1e-60))
    quiet, usual = np.quantile(mean_over(squares, band == MIDDLE), [0.03, 0.3]) + 1e-30
    reliable = len(present) > TOP and len(spectra) >= 2 * _LEAST_BLOCKS
    spread = np.log(usual / quiet) / 2
    return Spectrum(shape, power, levels, float(kurtosis), float(spread), reliable)


def belief(spectrum: Spectrum) -> float:
    """Return how sure it is, from 0 to 1, that the blocks hold correlated noise."""
    if not spectrum.reliable:
        return 0
    falls = ramp(spectrum.ratio(MIDDLE, TOP), 1.55, 2.1)
    gaussian = ramp(spectrum.kurtosis, 3.4, 3.2)
    levels_off = ramp(spectrum.ratio(LOW, LOWER_MIDDLE), 2.5, 1.9)
    plateau = ramp(spectrum.ratio(LOWER_MIDDLE, MIDDLE), 1.45, 1.25)
    even = ramp(spectrum.spread, 0.34, 0.24)
    return falls * ramp(gaussian * levels_off * max(plateau, even), 0.15, 0.6)


def white_level(spectrum: Spectrum) -> float:
    """Return the level that the spectrum falls towards."""
    high, top = spectrum.levels[[HIGH, TOP]]
    if not spectrum.reliable or high <= top:
        return float(
            np.sqrt(mean_over(spectrum.power, bands(spectrum.shape) >= HIGH)) or top
        )
    return float(top * max(top / high, 0.7) ** 0.5)


def noise_of(spectrum: Spectrum, sure: float) -> tuple[float, Array]:
    """Return the standard deviation, and the correlation of neighbours per axis."""
    white = white_level(spectrum)
    if not sure:
        return white, np.zeros(len(spectrum.shape))
    band, levels = bands(spectrum.shape), spectrum.levels
    # The lowest frequencies hold the picture too, so the noise is extrapolated there.
    rise = max(spectrum.ratio(LOWER_MIDDLE, MIDDLE), 1) ** 0.55
    plateau = min(levels[LOW], levels[LOWER_MIDDLE] * rise)
    power = np.where(band <= LOW, plateau**2, spectrum.power)
    power = power**sure * white ** (2 - 2 * sure)
    # Each coefficient stands for the frequencies up to the next.
    centres = (
        frequencies(spectrum.shape) + 0.5 / np.array(spectrum.shape)[:, np.newaxis]
    )
    correlation = np.mean(power * np.cos(np.pi * centres), axis=1) / power.mean()
    return float(np.sqrt(power.mean())), np.clip(correlation, 0, _MOST_CORRELATION)

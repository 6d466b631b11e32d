"""Which places of the image show its noise.

The calmest blocks need not speak for the rest. They may lie in a label, in a clipped
background or in the air around a body. So the calmest places are set aside in turn, and
what is left is judged as if it were the whole image.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array, Shape
from . import channels, fitted, grain
from .blocks import Blocks
from .grain import Spectrum, Verdict

#: Grain is ignored below the first belief, and in doubt below the second.
IGNORED, DOUBTED = 0.1, 0.5
#: The shares of the places, the calmest, that are set aside in turn.
_SET_ASIDE = (0.25, 0.5, 0.75)
_LEAST_BLOCKS = 32
#: The power of grain falls by more than this factor across the fine bands.
_FALLING = 1.5
#: Channels are equal if their differences have less than this share of the noise.
_NOTHING = 1e-6


class Zone(NamedTuple):
    """Some places of a group of related channels, and the verdict on their grain."""

    #: By channel.
    blocks: dict[int, Blocks]
    calm: dict[int, Spectrum]
    verdict: Verdict
    #: The calm spectrum of the channels' brightness.
    spectrum: Spectrum
    #: Whether calmer places were set aside.
    partial: bool = False
    #: Whether what looks like grain, here or elsewhere, may be a granular object.
    contested: bool = False


def find_zone(blocks: dict[int, Blocks], covariance: Array) -> Zone:
    """Return the largest zone that plainly holds noise, or else all the `blocks`."""
    whole = _judged(blocks, covariance)
    believed = whole.verdict.belief >= DOUBTED
    detail, *tail = np.sum([grain.bands_of(some) for some in blocks.values()], axis=0)
    # Noise is everywhere in its zone, so a place is as calm as its calmest block.
    levels = next(iter(blocks.values())).least_nearby(detail)
    calmest = np.quantile(detail, fitted.CALMEST / 2)
    for louder in _louder(levels):
        level = np.quantile(levels[louder], 0.1)
        # Grain that is believed yields only to far stronger noise.
        if believed and level < fitted.OVERRULED * calmest:
            continue
        # Most zones have white noise, which a glance at their calmer half shows.
        calm = louder & (detail <= np.median(detail[louder]))
        if not believed and tail[0][calm].sum() < _FALLING * tail[1][calm].sum():
            continue
        zone = _judged(_chosen(blocks, louder), covariance)
        if zone.verdict.plain >= DOUBTED and _same_floor(whole.spectrum, zone.spectrum):
            return whole._replace(contested=True)
        if zone.verdict.plain >= DOUBTED or (believed and zone.spectrum.is_white):
            # Places that are a little calmer hold the same noise, in the dark.
            alike = levels > fitted.ALSO * level
            # Much white noise beside it suggests a granular object on its background.
            around = np.mean(detail < fitted.ALSO * level)
            contested = whole.spectrum.is_white and bool(around > fitted.AROUND)
            some = _chosen(blocks, alike)
            return zone._replace(blocks=some, partial=True, contested=contested)
    return whole


def rotated(
    evened: Iterable[Array], weights: Array, shape: Shape
) -> tuple[Array, Spectrum, Spectrum | None]:
    """Return the brightness's spectra, its calm one, and that of any differences."""
    brightness: Any = 0
    total: Any = 0
    for weight, spectra in zip(weights, evened, strict=True):
        brightness, total = brightness + weight * spectra, total + spectra**2
    along = Spectrum.of(brightness**2, shape)
    across = Spectrum.of(np.abs(total - brightness**2) / (len(weights) - 1), shape)
    return brightness, along, across if across.floor > _NOTHING * along.floor else None


def _same_floor(calm: Spectrum, loud: Spectrum) -> bool:
    """Tell whether the white noise of a `calm` zone lies under a `loud` one's grain."""
    return calm.is_white and abs(loud.profile[-1] - calm.profile[-1]) < fitted.SAME


def _louder(levels: Array) -> Iterator[Array]:
    """Mark ever fewer places. Equal levels stay together, whatever their rounding."""
    for level in np.quantile(levels, _SET_ASIDE, method="lower"):
        louder = levels > level * 1.001
        if louder.sum() >= _LEAST_BLOCKS:
            yield louder


def _chosen(blocks: dict[int, Blocks], marks: Array) -> dict[int, Blocks]:
    return {k: some[marks] for k, some in blocks.items()}


def _judged(blocks: dict[int, Blocks], covariance: Array) -> Zone:
    """Let the brightness of related channels judge the grain."""
    calm = {k: Spectrum.of(some.power, some.shape) for k, some in blocks.items()}
    first, *others = group = list(blocks)
    if not others:
        verdict = grain.judge(blocks[first], calm[first], None)
        return Zone(blocks, calm, verdict, calm[first])
    stds = np.sqrt([calm[k].grain.mean() for k in group])
    weights = channels.principal(covariance[np.ix_(group, group)], stds)
    evened = (blocks[k].spectra / std for k, std in zip(group, stds, strict=True))
    spectra, along, across = rotated(evened, weights, blocks[first].shape)
    pixels = sum(
        w * blocks[k].pixels for k, w in zip(group, weights / stds, strict=True)
    )
    brightness = Blocks(np.asarray(pixels), spectra, blocks[first].places)
    return Zone(blocks, calm, grain.judge(brightness, along, across), along)

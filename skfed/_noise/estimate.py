"""From a sample of patches to a model of their noise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._typing import Array
from . import channels, enlarged, fitted, zones
from .blocks import LARGE, SMALL, TINY, Blocks, radii
from .brightness import Strength, measure
from .curve import Curve
from .model import Mixture, NoiseModel, Numbers
from .patches import Sample

_LEAST_PAIRS = 12
#: Channels are compared below this frequency, where noise hides their detail least.
_COARSE = 0.34
#: A spectrum whose tail falls or rises by more than this has no white floor.
_LEVEL = 0.25
#: A block with less than this share of a zone's white noise lies outside the zone.
_ASIDE = 0.1
_NONE = Strength(np.zeros(1), np.zeros(1))


class _Channel(NamedTuple):
    """One channel of the sample, as ``(value - offset) / scale``."""

    blocks: Blocks
    offset: float
    scale: float
    #: The largest difference that is a rounding error.
    rounding: float
    #: Which of the blocks can show all the noise.
    shown: Array

    @classmethod
    def of(cls, sample: Sample, k: int) -> "_Channel":
        low = float(np.nanmin(sample.values[k]))
        scale = float(np.nanmax(sample.values[k])) - low or 1
        blocks = _cut(sample, k, low, scale, LARGE)
        size = float(np.median(np.abs(blocks.means + low / scale)))
        rounding = max(4 * sample.rounding * size, 1e-14)
        return cls(blocks, low, scale, rounding, blocks.shown(rounding))


def _cut(
    sample: Sample, k: int, offset: float, scale: float, sides: dict[int, int]
) -> Blocks:
    patches = np.subtract(sample.values[k], offset, dtype=float) / scale
    return Blocks.cut(patches, sides, len(sample.values))


def white(stds: Numbers, sample: Sample | None = None) -> NoiseModel:
    """Return the model of white noise, with the mixtures that suit the sample."""
    mixtures = []
    if sample and len(stds) > 1 and sample.pairs >= _LEAST_PAIRS:
        each = _channels(sample)
        scaled = np.array(stds) / [channel.scale for channel in each]
        covariance = _covariance(each, scaled > 0)
        groups = (group for group in channels.related(covariance) if len(group) > 1)
        mixtures = [(_weights(covariance, group, scaled), 1, 1) for group in groups]
    levels = ((0.0,),) * len(stds)
    return NoiseModel(levels, tuple((std,) for std in stds), (), tuple(mixtures))


def fit(sample: Sample, rician: bool) -> NoiseModel | None:
    """Return the model, or None if too few valid pixels lie side by side."""
    if sample.pairs < _LEAST_PAIRS:
        return None
    each = _channels(sample)
    model = _fit(sample, each, rician)
    if model and enlarged.has_repeats(sample):
        return replace(model, doubtful=True)
    rounded = enlarged.only_rounding(model, sample)
    if not (model.doubtful or rounded):
        return model
    axes = enlarged.enlarged_axes(each[0].blocks[each[0].shown])
    if not axes.any():
        return model
    half = enlarged.halved(sample, axes)
    if half.pairs >= _LEAST_PAIRS:
        coarse = _fit(half, _channels(half), rician)
        if enlarged.is_credible(coarse, rounded):
            return enlarged.doubled(coarse, sample, axes)
    return replace(model, doubtful=True)


def _channels(sample: Sample) -> list[_Channel]:
    return [_Channel.of(sample, k) for k in range(len(sample.values))]


def _fit(sample: Sample, each: list[_Channel], rician: bool) -> NoiseModel:
    """Return the model of the sample at its own resolution."""
    shown = np.array([channel.shown for channel in each])
    covariance = _covariance(each, np.array([channel.shown.any() for channel in each]))
    found = [_NONE] * len(each)
    correlation = np.zeros((len(each), len(sample.spanned)))
    mixtures = []
    for group in channels.related(covariance):
        if not (votes := shown[group].sum(axis=0)).any():
            continue
        blocks = {k: each[k].blocks[votes == votes.max()] for k in group}
        zone = zones.find_zone(blocks, covariance)
        grainy = zone.verdict.belief > zones.IGNORED
        for k in group:
            zero = -each[k].offset / each[k].scale if rician else None
            if grainy:
                found[k] = _grainy(zone, k, zero)
                correlation[k, list(sample.spanned)] = zone.calm[k].correlation
            else:
                small = _cut(sample, k, each[k].offset, each[k].scale, SMALL)
                shows = small.shown(each[k].rounding)
                if zone.partial:
                    shows &= small.variances > _ASIDE * zone.calm[k].floor
                found[k] = _white(zone, small[shows], zero)
        curves = {k: Curve.through(*found[k][:2]) for k in group if found[k].stds.any()}
        if len(curves) > 1:
            mixtures.append(_mixture(zone.blocks, curves, covariance, grainy))

    pairs = list(zip(found, each, strict=True))
    return NoiseModel(
        tuple(tuple(one.levels * of.scale + of.offset) for one, of in pairs),
        tuple(tuple(one.stds * of.scale) for one, of in pairs),
        tuple(correlation),
        tuple(mixtures),
        uneven=any(one.uneven for one in found),
        doubtful=any(one.doubtful for one in found),
    )


def _grainy(zone: zones.Zone, k: int, zero: float | None) -> Strength:
    """Measure the grain of channel `k`, as far as it is believed."""
    verdict = zone.verdict
    suspicion = -fitted.LENIENT * verdict.slight
    found = measure(zone.blocks[k], zone.calm[k], suspicion, zero)
    doubtful = zone.contested or bool(verdict.belief < zones.DOUBTED)
    return found._replace(stds=found.stds * verdict.factor, doubtful=doubtful)


def _white(zone: zones.Zone, blocks: Blocks, zero: float | None) -> Strength:
    """Measure white noise. A mere bound is in doubt, unless the spectrum levels out."""
    if not len(blocks.pixels):
        return _NONE
    # Only a pattern has a spectrum that rises at its end.
    suspicion = fitted.PATTERN if zone.spectrum.tail < -_LEVEL else 0
    found = measure(blocks, None, suspicion, zero)
    if not found.doubtful:
        return found._replace(doubtful=zone.contested)
    if abs(zone.spectrum.tail) > _LEVEL:
        return found._replace(stds=found.stds * fitted.DOUBT)
    return found._replace(doubtful=zone.contested or bool(zone.verdict.looks > 0.5))


def _mixture(
    blocks: dict[int, Blocks], curves: dict[int, Curve], covariance: Array, grainy: bool
) -> Mixture:
    """Find how much of the noise lies in the brightness, and in the differences."""
    group, units = list(curves), np.zeros(len(covariance))
    units[group] = [curve.unit for curve in curves.values()]
    weights, shape = _weights(covariance, group, units), blocks[group[0]].shape
    evened = (
        blocks[k].spectra / (curve.lifted().std(blocks[k].means)[:, np.newaxis] + TINY)
        for k, curve in curves.items()
    )
    _, *spectra = zones.rotated(evened, np.array(weights)[group], shape)
    along, across = (
        0 if one is None else one.grain.mean() if grainy else one.floor
        for one in spectra
    )
    mean = (along + across * (len(group) - 1)) / len(group)
    # A camera blurs the noise of colours, into blotches too large to measure.
    across = max(along, across) if grainy else across or along
    return weights, float(np.sqrt(along / mean)), float(np.sqrt(across / mean))


def _covariance(each: list[_Channel], noisy: Array) -> Array:
    """Return that of the channels' coarse detail, and 0 for those without noise."""
    coarse = np.flatnonzero(radii(each[0].blocks.shape) < _COARSE)[1:]
    detail = np.array([channel.blocks.spectra[:, coarse].ravel() for channel in each])
    return np.einsum("ik,jk", detail, detail) * np.outer(noisy, noisy)


def _weights(covariance: Array, group: list[int], stds: Array) -> Numbers:
    weights = np.zeros(len(stds))
    weights[group] = channels.principal(covariance[np.ix_(group, group)], stds[group])
    return tuple(weights)

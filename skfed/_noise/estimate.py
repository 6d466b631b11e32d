"""From a sample of patches to a model of their noise."""

from typing import Any

import numpy as np

from .._typing import Array
from . import channels
from .blocks import COARSE, Blocks, bands, cut
from .brightness import fit_curve
from .curve import Curve
from .model import Mixture, NoiseModel, Numbers
from .patches import Sample
from .spectrum import Spectrum, judge

#: If fewer of the blocks that show anything are clear of blank areas, it is a drawing.
_DENSE = 0.2
_LEAST_PAIRS = 12
#: Differences with less noise than this, where each channel has 1, hold only rounding.
_NOTHING = 1e-3


def white(stds: Numbers, sample: Sample | None = None) -> NoiseModel:
    """Return the model of white noise, with the mixtures that suit the sample."""
    mixtures = []
    if sample and sample.pairs >= _LEAST_PAIRS:
        blocks = cut(sample)
        scaled = np.array(stds) / blocks.scales
        covariance = _covariance(blocks, scaled > 0)
        groups = (group for group in channels.related(covariance) if len(group) > 1)
        mixtures = [(_weights(covariance, group, scaled), 1, 1) for group in groups]
    levels = ((0.0,),) * len(stds)
    return NoiseModel(levels, tuple((std,) for std in stds), (), tuple(mixtures))


def fit(sample: Sample) -> NoiseModel | None:
    """Return the model, or None if too few valid pixels lie side by side."""
    if sample.pairs < _LEAST_PAIRS:
        return None
    blocks = cut(sample)
    count, shape = len(blocks.spectra), blocks.shape
    if not blocks.spectra.size:
        return None
    noisy = blocks.noisy.sum(axis=1) > _DENSE * np.sum(~blocks.blank, axis=1)
    covariance = _covariance(blocks, noisy)
    levels: list[Any] = [np.zeros(1)] * count
    stds: list[Any] = [np.zeros(1)] * count
    correlation, typical = np.zeros((count, len(sample.spanned))), np.zeros(count)
    mixtures: list[Mixture] = []
    for group in channels.related(covariance):
        if not noisy[group[0]]:
            continue
        votes = blocks.noisy[group].sum(axis=0)
        chosen = votes == votes.max()
        evened = blocks.spectra[np.ix_(group, chosen)]
        spectra = []
        for k, rows in zip(group, evened, strict=True):
            levels[k], stds[k], spectrum = _even(rows, blocks.means[k, chosen], shape)
            typical[k] = Curve.through(levels[k], stds[k]).unit
            spectra.append(spectrum)

        weights = np.array(_weights(covariance, group, typical))[group]
        brightness, *rest = np.einsum("ij,jbk->ibk", channels.basis(weights), evened)
        colours = Spectrum.of(np.mean(np.square(rest), axis=0), shape) if rest else None
        if colours and colours.seen < _NOTHING:
            colours = None
        span = float(np.abs(weights) @ (1 / typical[group]))
        found, belief, factor = judge(brightness, shape, colours, span)

        noise, along = map(
            np.array, zip(*(s.noise(belief) for s in spectra), strict=True)
        )
        correlation[np.ix_(group, sample.spanned)] = along
        typical[group] *= noise * factor
        for k, own in zip(group, noise, strict=True):
            stds[k] = stds[k] * own * factor
        if rest:
            mean = float(np.sqrt(weights**2 @ noise**2))
            first = found.noise(belief)[0] / mean
            others = colours.noise(belief)[0] / mean if colours else first
            # A camera blurs the noise of colours, into blotches too large to measure.
            if colours and colours.fall > found.fall - 0.5:
                others += belief * max(first - others, 0)
            mixtures.append((_weights(covariance, group, typical), first, others))

    units = list(zip(levels, stds, blocks.scales, blocks.offsets, strict=True))
    return NoiseModel(
        tuple(at * scale + offset for at, _, scale, offset in units),
        tuple(std * scale for _, std, scale, _ in units),
        tuple(correlation),
        tuple(mixtures),
    )


def _even(spectra: Array, means: Array, shape: Any) -> tuple[Array, Array, Spectrum]:
    """Divide a channel's blocks by their white noise, in place.

    Return some levels, that noise at each, and the spectrum that is left.
    """
    power = spectra**2
    found = Spectrum.of(power, shape)
    colour = np.exp(2 * found.profile) if found.fall > 0.7 else None
    levels, stds = fit_curve(power, means, shape, colour)
    local = Curve.through(levels, stds).std(means)[:, np.newaxis]
    if len(levels) > 1:
        found = Spectrum.of(power / local**2, shape)
    spectra /= local * found.white
    left = Spectrum(shape, found.power / found.white**2, found.count)
    return levels, stds * found.white, left


def _covariance(blocks: Blocks, noisy: Array) -> Array:
    """Return that of the channels' coarse detail, and 0 for those without noise."""
    coarse = np.flatnonzero(bands(blocks.shape) < COARSE)[1:]
    detail = blocks.spectra[..., coarse].reshape(len(noisy), -1) * noisy[:, np.newaxis]
    return np.einsum("ik,jk", detail, detail)


def _weights(covariance: Array, group: list[int], stds: Array) -> Numbers:
    weights = np.zeros(len(stds))
    weights[group] = channels.principal(covariance[np.ix_(group, group)], stds[group])
    return tuple(weights)

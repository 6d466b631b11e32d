"""From a sample of patches to a model of their noise."""

from typing import Any

import numpy as np

from .._typing import Array
from . import spectrum
from .blocks import Blocks, cut
from .brightness import fit_curve
from .channels import mixtures
from .curve import Curve
from .model import NoiseModel, Numbers
from .patches import Sample

#: If fewer of the blocks that show anything are clear of blank areas, it is a drawing.
_DENSE = 0.2
#: A mixture with less noise than this, where each channel has 1, holds only rounding.
_NOTHING = 1e-3


def _model(*fields: Any) -> NoiseModel:
    return NoiseModel(*fields)


def white(stds: Numbers, sample: Sample | None = None) -> NoiseModel:
    """Return the model of white noise, with the mixtures that suit the sample."""
    components = []
    if sample:
        blocks = cut(sample)
        gains = np.divide(
            blocks.scales, stds, np.zeros(len(stds)), where=np.array(stds) > 0
        )
        weights = np.zeros((len(stds),) * 2)
        evened = blocks.spectra * gains[:, np.newaxis, np.newaxis]
        for members, rows in mixtures(evened, blocks.shape):
            weights[np.ix_(members, members)] = rows
        components = [(row, 1, ()) for row in weights]
    return _model([[0]] * len(stds), [[std] for std in stds], (), components)


def fit(sample: Sample) -> NoiseModel | None:
    """Return the model, or None if too few valid pixels lie side by side."""
    blocks = cut(sample)
    channels, count, _ = blocks.spectra.shape
    if not count:
        return None
    points = [_curve(blocks, channel) for channel in range(channels)]
    evened = np.zeros_like(blocks.spectra)
    for channel, (levels, stds) in enumerate(points):
        if stds.any():
            std = Curve.through(tuple(levels), tuple(stds)).std(blocks.means[channel])
            evened[channel] = blocks.spectra[channel] / std[:, np.newaxis].astype("f4")

    weights, noise = np.zeros((channels, channels)), np.zeros(channels)
    correlation = np.zeros((channels, len(sample.spanned)))
    for members, rows in mixtures(evened, blocks.shape):
        weights[np.ix_(members, members)] = rows
        noisy = blocks.noisy[members].sum(axis=0)
        if not points[members[0]][1].any():
            continue
        chosen = evened[members][:, noisy == noisy.max()]
        mixed = np.einsum("ij,jbk->ibk", rows.astype(np.float32), chosen)
        found = [spectrum.measure(part, blocks.shape) for part in mixed]
        for member, part in zip(members, found, strict=True):
            level, along = spectrum.noise_of(part, spectrum.belief(part))
            if level > _NOTHING:
                noise[member], correlation[member, list(sample.spanned)] = level, along

    shares = (weights * noise[:, np.newaxis]) ** 2
    variance = shares.sum(axis=0)
    # Channels are divided by their noise before they are mixed, so one common factor
    # is all that can change without changing the mixtures.
    factor = np.ones(channels)
    for k in range(channels):
        group = weights[:, k] != 0
        factor[k] = np.sqrt(variance[group].mean())
    mixes = np.count_nonzero(weights) > channels
    relative = noise / np.where(factor > 0, factor, 1)
    return _model(
        [
            at * s + o
            for (at, _), s, o in zip(points, blocks.scales, blocks.offsets, strict=True)
        ],
        [
            std * s * f
            for (_, std), s, f in zip(points, blocks.scales, factor, strict=True)
        ],
        shares.T @ correlation / np.maximum(variance, 1e-300)[:, np.newaxis],
        list(zip(weights, relative, correlation, strict=True)) if mixes else (),
    )


def _curve(blocks: Blocks, channel: int) -> tuple[Array, Array]:
    """Return levels of one channel, and its noise at each, as far as it alone tells."""
    noisy = blocks.noisy[channel]
    if noisy.sum() <= _DENSE * np.count_nonzero(~blocks.blank[channel]):
        return np.zeros(1), np.zeros(1)
    spectra, means = blocks.spectra[channel, noisy], blocks.means[channel, noisy]
    found = spectrum.measure(spectra, blocks.shape)
    is_white = found.ratio(2, 4) < 1.55
    levels, stds = fit_curve(spectra * spectra, means, blocks.shape, is_white)
    if len(levels) > 1:
        std = Curve.through(tuple(levels), tuple(stds)).std(means).astype(np.float32)
        found = spectrum.measure(spectra / std[:, np.newaxis], blocks.shape)
    return levels, stds * spectrum.noise_of(found, spectrum.belief(found))[0]

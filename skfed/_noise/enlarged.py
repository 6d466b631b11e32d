"""Images with more pixels than detail, as interpolation leaves them.

Their finest scale holds nothing but rounding errors, and their grain is too coarse for
a block. Every other pixel holds all the noise, at a scale where it can be measured.
"""

from dataclasses import replace

import numpy as np

from .._typing import Array
from . import fitted
from .blocks import LARGE, LOWEST, TINY, Blocks, average, frequencies
from .grain import MOST_CORRELATION
from .model import NoiseModel
from .patches import Sample

#: Rounding to whole steps has a standard deviation of 0.29 steps.
_ROUNDING = 0.4
#: The correlation of white noise after it has been enlarged to twice its size.
_DOUBLED = 0.7
#: Lines are repeated if a run of equal ones ends at this share of them.
_REPEATS, _FEW_PATCHES = 0.08, 8
#: Beyond this correlation in a halved sample, grain is too coarse to be removed.
_COARSEST = 0.75


def only_rounding(model: NoiseModel, sample: Sample) -> bool:
    """Tell whether the noise is no more than the steps of the values explain."""
    values = sample.values[0].ravel()
    steps = np.diff(np.unique(values[:: len(values) // 4096 + 1]))
    step = steps.min(where=steps > 0, initial=np.inf)
    return bool(model.typical[0] < _ROUNDING * step)


def has_repeats(sample: Sample) -> bool:
    """Tell whether lines or slices come twice, as nearest-neighbour scaling has it.

    That hides some or all of the noise from the differences between neighbours.
    """
    patches = sample.values[0, :_FEW_PATCHES]
    for axis in range(1, patches.ndim):
        lines = np.moveaxis(patches, axis, 1)
        lines = lines.reshape(*lines.shape[:2], -1)
        same = (lines[:, 1:] == lines[:, :-1]).all(axis=2)
        varied = np.ptp(lines[:, 1:], axis=2) > 0
        # Padding repeats lines too, but in one long run.
        ends = same[:, :-1] & varied[:, :-1] & ~same[:, 1:]
        if ends.size and ends.mean() > _REPEATS:
            return True
    return False


def enlarged_axes(blocks: Blocks) -> Array:
    """Mark the axes of the blocks along which every other pixel would do."""
    falls = np.array([_fall(blocks, along) for along in frequencies(blocks.shape)])
    whole = np.array(blocks.shape) == LARGE[len(blocks.shape)]
    if falls.min() > fitted.EMPTY_AXIS:
        return np.zeros(len(falls), bool)
    # An image is mostly enlarged along several axes, even if one shows it less plainly.
    return np.asarray(whole & (falls < 4 * fitted.EMPTY_AXIS))


def halved(sample: Sample, axes: Array) -> Sample:
    steps = (slice(None, None, 2 if on else 1) for on in axes)
    return replace(sample, values=sample.values[:, :, *steps])


def is_credible(model: NoiseModel, rounded: bool) -> bool:
    """Tell whether to trust the model of a halved sample, whose whole was in doubt.

    Leaving out pixels makes a fine picture look like white noise too. So that counts
    only if the whole had no more noise than being `rounded` gives it.
    """
    if model.doubtful or not model:
        return False
    correlation = np.max(model.correlation)
    return bool(correlation <= _COARSEST if correlation else rounded)


def doubled(model: NoiseModel, sample: Sample, axes: Array) -> NoiseModel:
    """Turn the model of the `halved` sample into that of the whole one."""
    correlation = np.array(model.correlation)
    which = np.flatnonzero(sample.spanned)[axes]
    # The correlation is taken to be a Gaussian function of the distance.
    nearer = correlation[:, which] ** 0.25
    correlation[:, which] = np.clip(nearer, _DOUBLED, MOST_CORRELATION)
    return replace(model, correlation=tuple(correlation))


def _fall(blocks: Blocks, along: Array) -> float:
    """Return the typical power of the top quarter of frequencies over the low ones."""
    top = average(blocks.power, along >= 0.75)
    lower = average(blocks.power, (along >= LOWEST) & (along < 0.5))
    busy = lower > TINY
    return float(np.median(top[busy] / lower[busy])) if busy.any() else 1

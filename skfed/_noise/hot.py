"""Single pixels far outside what their neighbours and the noise allow."""

import itertools
import math

import numpy as np

from .._typing import Array

#: A hot pixel stands out from its neighbours by this many standard deviations, ...
SIGMAS = 4.5
#: ... and by this many times their own spread. The top of a Gaussian spot with a sigma
#: of one pixel reaches 1.6.
SPREADS = 2.5
#: How far the test looks along a single axis. Along several it looks half as far.
REACH = 2
_BATCH = 1 << 17


def find_hot(values: Array, filtered: int) -> tuple[Array, Array]:
    """Return the flat indices of hot and dead pixels, and their neighbours' medians.

    `values` is contiguous, has noise of variance 1 and NaN at missing pixels. Pixels
    are neighbours along its last `filtered` axes. The highest and the lowest neighbour
    are left out of the comparison, as they may be faulty too.
    """
    shape = values.shape
    axes = [a for a in range(len(shape) - filtered, len(shape)) if shape[a] > 1]
    flat = values.reshape(-1)
    found = [(np.empty(0, np.intp), np.empty(0, values.dtype))]
    reach = (-2, -1, 0, 1, 2) if len(axes) == 1 else (-1, 0, 1)
    offsets = np.array(
        [o for o in itertools.product(reach, repeat=len(axes)) if any(o)]
    )
    strides = [math.prod(shape[axis + 1 :]) for axis in axes]
    for start in range(0, flat.size if axes else 0, _BATCH):
        at = _suspects(flat, start, strides, [shape[axis] for axis in axes])
        around = flat.take(at[:, np.newaxis] + offsets @ strides, mode="clip")
        for axis, stride, offset in zip(axes, strides, offsets.T, strict=True):
            places = (at // stride % shape[axis])[:, np.newaxis] + offset
            around[(places < 0) | (places >= shape[axis])] = np.nan
        around.sort(axis=1)
        count = np.count_nonzero(around == around, axis=1)
        spare = (count >= 5).astype(int)
        ranks = spare, (count - 1) // 2, count // 2, count - 1 - spare
        low, below, above, high = (around[np.arange(len(at)), rank] for rank in ranks)
        excess = np.maximum(flat[at] - high, low - flat[at])
        hot = (count >= 2) & (excess > np.maximum(SIGMAS, SPREADS * (high - low)))
        found.append((at[hot], (below[hot] + above[hot]) / 2))
    indices, medians = map(np.concatenate, zip(*found, strict=True))
    return indices, medians


def _suspects(flat: Array, start: int, strides: list[int], sizes: list[int]) -> Array:
    """Pick from a batch the few pixels that could pass the full test.

    All but one of their neighbours along the axes lie far to the same side.
    """
    stop = min(start + _BATCH, flat.size)
    near_above, near_below = np.zeros((2, stop - start), np.int8)
    for stride, size in zip(strides, sizes, strict=True):
        lo, hi = max(start - stride, 0), min(stop, flat.size - stride)
        rise = flat[lo + stride : hi + stride] - flat[lo:hi]
        # The end of one line and the start of the next are no neighbours.
        period = stride * size
        ends = np.arange(lo // period * period + period - stride, hi, period) - lo
        ends = (ends[:, np.newaxis] + np.arange(stride)).ravel()
        rise[ends[(ends >= 0) & (ends < len(rise))]] = np.nan
        level_or_up, level_or_down = rise >= -SIGMAS, rise <= SIGMAS
        ahead, behind = max(hi - start, 0), max(stop - stride - lo, 0)
        near_above[:ahead] += level_or_up[start - lo :]
        near_below[:ahead] += level_or_down[start - lo :]
        near_above[stop - start - behind :] += level_or_down[:behind]
        near_below[stop - start - behind :] += level_or_up[:behind]
    few = np.minimum(near_above, near_below) <= (len(strides) > 1)
    return start + np.flatnonzero(few & ~np.isnan(flat[start:stop]))

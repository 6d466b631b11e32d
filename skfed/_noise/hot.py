"""Single pixels far outside what their neighbours and the noise allow."""

import math

import numpy as np

from .._typing import Array
from . import fitted
from .curve import Curve
from .neighbours import CLOSE, Borders, Padded, batches, joined, median

#: How far the picture around a pixel counts, by the number of axes.
_AROUND = {1: 6, 2: 6, 3: 3}
REACH = max(CLOSE[ndim] + reach for ndim, reach in _AROUND.items())
# A hot pixel stands out from its neighbours by this many standard deviations, ...
_SIGMAS = 4.5
# ... and by this many times their spread, where a Gaussian spot with a sigma of one
# pixel reaches 1.6 (and no ratio of counts ties with it, whatever the rounding).
_SPREADS = math.e
#: A first, quick test takes varying noise at the pixel's own value, so asks for less.
_SUSPECT = 3
#: If a larger share of the pixels around stands out too, that is a pattern.
_CROWD = 0.07


def find_hot(
    values: Array, borders: Borders, curve: Curve, factor: Array | None
) -> tuple[tuple[Array, ...], Array]:
    """Return the coordinates of hot and dead pixels, and their neighbours' medians.

    NaN is missing. The noise is that of the `curve`, times any `factor` at each pixel.
    """
    close, reach = CLOSE[len(borders.axes)], _AROUND[len(borders.axes)]
    # Where an axis wraps, the pixels around must be tested beyond the border too.
    padded = Padded(values, borders, reach + close if any(borders.wrap) else reach)
    if factor is None:
        scale = np.broadcast_to(np.float32(1), padded.flat.shape)
    else:
        scale = padded.like(factor)
    at, medians = _outliers(padded, scale, curve)
    hot = _unlike_the_picture(padded, at, medians, curve.std(medians) * scale[at])
    return padded.places(at[hot]), medians[hot]


def _outliers(padded: Padded, scale: Array, curve: Curve) -> tuple[Array, Array]:
    """Return the pixels that stand out, and the medians of their neighbours."""
    flat, strides, ndim = padded.flat, padded.strides, len(padded.strides)
    parts, near = padded.parts(CLOSE[ndim]), padded.around(CLOSE[ndim])
    suspects = joined([_suspects(flat, scale, part, strides, curve) for part in parts])
    found = []
    for at in batches(suspects, len(near)):
        around = np.sort(flat[at[:, np.newaxis] + near])
        count = np.count_nonzero(around == around, axis=1)
        # The highest and the lowest neighbour are left out, as they may be faulty too.
        spare = (count >= 7).astype(int)
        low, high = around[np.arange(len(at)), np.array([spare, count - 1 - spare])]
        nearest = np.clip(flat[at], low, high)
        # For photon counts, this mean is what Anscombe's transform divides by.
        noise = (curve.std(flat[at]) / 2 + curve.std(nearest) / 2) * scale[at]
        least = np.maximum(_SIGMAS * noise, _SPREADS * (high - low))
        hot = (np.abs(flat[at] - nearest) > least) & (count > ndim)
        found.append((at[hot], median(around[hot])))
    at, medians = map(np.concatenate, zip(*found, strict=True))
    return at, medians


def _unlike_the_picture(
    padded: Padded, at: Array, medians: Array, noise: Array
) -> Array:
    """Tell which outliers are not part of the picture. All become their `medians`."""
    flat, strides, ndim = padded.flat, padded.strides, len(padded.strides)
    excess = flat[at] - medians
    # What is as sharp as the picture around belongs to it, as a full stop does to text.
    steep, rough = (
        (3 * noise + share * np.abs(excess))[:, np.newaxis]
        for share in (fitted.STEEP, fitted.GLINT)
    )
    marked, far = np.zeros(flat.size, bool), padded.around(_AROUND[ndim])
    flat[at], marked[at] = medians, True
    hot = padded.inside(at)
    pairs = np.nonzero(np.isin(far[:, np.newaxis] - far, strides))
    faces = np.isin(np.abs(far), strides)
    inner = np.isin(far, padded.around(2 * CLOSE[ndim]))
    ring, within = inner & ~faces, inner[pairs[0]] & inner[pairs[1]]
    rays = np.outer(padded.around(1), range(2, _AROUND[ndim] + 1))
    for some in batches(np.flatnonzero(hot), len(far)):
        index = at[some, np.newaxis] + far
        window = flat[index]
        steps = np.abs(window[:, pairs[0]] - window[:, pairs[1]])
        hot[some] = _rare(steps > steep[some], steps, fitted.BUSY)
        hot[some] &= _rare(steps[:, within] > rough[some], steps[:, within], 0.25)
        hot[some] &= _rare(marked[index], window, _CROWD)
        # One with others straight before and behind it is part of a dotted line.
        centres = at[some, np.newaxis, np.newaxis]
        before, after = (marked[centres + way].any(axis=2) for way in (-rays, rays))
        hot[some] &= ~(before & after).any(axis=1)
        # Optics spread a real point into a halo.
        halo = median(window[:, faces]) - median(window[:, ring])
        halo *= np.sign(excess[some])
        hot[some] &= ~(halo > 2 * noise[some] + fitted.HALO * np.abs(excess[some]))
    return hot


def _rare(marks: Array, rows: Array, share: float) -> Array:
    """Tell in which `rows` at most a `share` of the numbers is marked."""
    return marks.sum(axis=1) <= share * np.count_nonzero(rows == rows, axis=1)


def _suspects(
    flat: Array, scale: Array, part: slice, strides: Array, curve: Curve
) -> Array:
    """Pick the pixels far to one side of all their nearest neighbours but one."""
    centre = flat[part]
    margin = _SIGMAS * curve.unit if curve.constant else _SUSPECT * curve.std(centre)
    margin = margin * scale[part] if scale.strides[0] else margin
    lower, upper = centre - margin, centre + margin
    not_below, not_above = np.zeros((2, len(centre)), np.int8)
    for offset in (*strides, *-strides):
        neighbour = flat[part.start + offset : part.stop + offset]
        not_below += (neighbour >= lower).view(np.int8)
        not_above += (neighbour <= upper).view(np.int8)
    few = np.minimum(not_below, not_above) <= (len(strides) > 1)
    return part.start + np.flatnonzero(few & (centre == centre))

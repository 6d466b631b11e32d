"""Pixels that a noise map calls far noisier than those around them.

Their neighbours would take them for edges. But those predict such a pixel better than
its own value does, so the two are blended, each weighted by one over its variance.
"""

import numpy as np

from .._typing import Array
from .neighbours import Borders, Padded, batches, joined, quantile, weighted_mean

#: How far the surroundings reach, by the number of axes.
_REACHES = {1: 4, 2: 2, 3: 1}
REACH = max(_REACHES.values())
#: The usual noise around a pixel is this quantile, so bad ones may be the majority.
_USUAL = 0.3
#: A pixel is weak with over so many times the usual noise. The margin keeps a map of
#: round numbers from tying with it.
_WEAK = 2.001
#: Weak pixels are picture if the sum of their squared deviations exceeds twice their
#: number by this much. Noise does so less than once in a million times.
_CHANCE = 26


def blend_weak(channel: Array, stds: Array, borders: Borders) -> Array:
    """Blend the weak pixels of a `channel` in place, and return their new `stds`.

    NaN is missing in both.
    """
    least, most = (end.reduce(stds, None, initial=np.nan) for end in (np.fmin, np.fmax))
    if not (borders.axes and most > _WEAK * least):
        return stds
    reach = _REACHES[len(borders.axes)]
    noise = Padded(stds, borders, reach)
    at = joined([_suspects(noise, part, reach) for part in noise.parts(reach)])
    if not len(at := at[noise.inside(at)]):
        return stds
    near, lowered = noise.around(reach), stds.copy()
    flat = noise.like(channel)
    for some in batches(at, len(near)):
        usual = quantile(noise.flat[some[:, np.newaxis] + near], _USUAL)
        weak = noise.flat[some] > _WEAK * usual
        some, usual = some[weak], usual[weak]
        mean, share = _predicted(flat, noise, some, usual, reach)
        kept, places = np.minimum(share, 1), noise.places(some)
        channel[places] = mean + kept * (flat[some] - mean)
        lowered[places] *= np.sqrt(kept)
    return lowered


def _suspects(noise: Padded, part: slice, reach: int) -> Array:
    """Pick the pixels with a far calmer one close by, along some axis."""
    limit = noise.flat[part] / _WEAK
    found = np.zeros(len(limit), bool)
    for offset in np.outer([-reach, -1, 1, reach], noise.strides).ravel():
        found |= noise.flat[part.start + offset : part.stop + offset] < limit
    return part.start + np.flatnonzero(found)


def _predicted(
    flat: Array, noise: Padded, at: Array, usual: Array, reach: int
) -> tuple[Array, Array]:
    """Return what the neighbours predict, and its variance over the pixel's own."""
    index, own = at[:, np.newaxis] + noise.around(reach), noise.flat[at, np.newaxis]
    # All is in units of the pixel's own noise, so that no square overflows.
    stds, usual = noise.flat[index] / own, usual[:, np.newaxis] / own
    weights = noise.nearness(reach) / (np.maximum(stds, usual) ** 2 + 1e-12)
    mean = weighted_mean(flat[index], weights)
    squares = ((flat[index] - mean[:, np.newaxis]) / own) ** 2
    spread = weighted_mean(squares, weights)
    # In a map of photon noise, a star or a thin line is noisier than its surroundings
    # too. But its pixels differ from them by more than their noise.
    peers = stds > 1 / _WEAK
    count = 1 + peers.sum(axis=1)
    total = ((flat[at] - mean) / own[:, 0]) ** 2
    total += np.sum(squares / np.maximum(stds, 1) ** 2, axis=1, where=peers)
    excess = (total - 2 * count - _CHANCE) / count
    return mean, np.max([(_WEAK * usual[:, 0]) ** 2, spread, excess], axis=0)

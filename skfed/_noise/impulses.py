"""Salt and pepper: pixels that were set to one end of the range, wherever they lay.

Black ink, halftones and clipped noise lie on the ends too. But salt and pepper fall
everywhere alike, whatever the picture and the neighbours are. A sample shows whether
that holds, and then a pixel's own neighbours tell whether it is one of them.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .curve import Curve
from .neighbours import CLOSE, Borders, Padded, batches, joined, weighted_mean

#: A pixel is filled from its neighbours, and those are judged by their own.
REACH = 2 * max(CLOSE.values())
#: So many pixels of the sample are looked at, and must hold so many impulses.
_PIXELS, _LEAST = 1 << 16, 8
#: Impulses must be so many times as common as values between them and the picture.
_GAP = 4
#: Where a larger share of the pixels lies on one end, they are the zeros of low counts.
_DENSEST = 0.33
#: The pixels of a patch are cut into so many runs, to see where the impulses lie.
_RUNS = 16
#: An impulse within so many standard deviations of the picture may be noise, and stays.
_SIGMAS = 3


class Impulse(NamedTuple):
    """A value that stands for a lost pixel."""

    value: float
    #: If more neighbours than this have the value too, the pixel is picture.
    crowd: int


def detect(patches: Array) -> tuple[Impulse, ...]:
    """Return the impulses in one channel of a sample."""
    ends = np.nanmin(patches), np.nanmax(patches)
    some = patches[: max(_PIXELS // patches[0].size, 1)]
    found = tuple(filter(None, (_detect_at(end, some) for end in ends)))
    # In an image of two values, one kind alone is as likely to be photons or dots.
    if len(found) == 1 and not np.any((patches > ends[0]) & (patches < ends[1])):
        return ()
    return found


def without(patches: Array, impulses: tuple[Impulse, ...]) -> Array:
    """Return a copy of `patches` with NaN for their impulses."""
    ndim = patches.ndim - 1
    padded = Padded(patches, Borders([True] * ndim, [False] * ndim), CLOSE[ndim])
    result = patches.copy()
    result[padded.places(_marked(padded, impulses))] = np.nan
    return result


def find_impulses(
    values: Array,
    borders: Borders,
    impulses: tuple[Impulse, ...],
    curve: Curve,
    factor: Array | None,
) -> tuple[tuple[Array, ...], Array]:
    """Return the coordinates of the impulses, and the means of their other neighbours.

    NaN is missing. The noise is that of the `curve`, times any `factor` at each pixel.
    """
    close = CLOSE[len(borders.axes)]
    padded = Padded(values, borders, 2 * close)
    marked, near, flat = _marked(padded, impulses), padded.around(close), padded.flat
    flat[marked] = np.nan
    at, weights = marked[padded.inside(marked)], padded.nearness(close)
    means = (
        weighted_mean(flat[some[:, np.newaxis] + near], weights)
        for some in batches(at, len(near))
    )
    filled, places = np.concatenate(list(means)), padded.places(at)
    noise = curve.std(filled) * (1 if factor is None else factor[places])
    # The margin keeps a mean of equal values from differing by its rounding.
    far = np.abs(values[places] - filled) > _SIGMAS * noise + 1e-12 * np.abs(filled)
    return tuple(along[far] for along in places), filled[far]


def _marked(padded: Padded, impulses: tuple[Impulse, ...]) -> Array:
    """Return the pixels that have the value of an impulse, and are in no crowd."""
    close, flat, found = CLOSE[len(padded.strides)], padded.flat, []
    near = padded.around(close)
    for (value, crowd), part in itertools.product(impulses, padded.parts(close)):
        at = part.start + np.flatnonzero(flat[part] == value)
        alike = np.count_nonzero(flat[at[:, np.newaxis] + near] == value, axis=1)
        found.append(at[alike <= crowd])
    return joined(found)


def _detect_at(end: float, patches: Array) -> Impulse | None:
    """Test whether the pixels at one `end` of the range are impulses."""
    close = CLOSE[patches.ndim - 1]
    if np.count_nonzero(patches == end) < _LEAST or min(patches.shape[1:]) <= 2 * close:
        return None
    distance, alike, nearest, farthest = _surroundings(patches, end, close)
    spread = farthest - nearest
    usual = np.median(spread.ravel()[:: spread.size // 1024 + 1])
    # Only where the picture is far from the end can an impulse be told from it. The
    # factor keeps whole counts from tying, whatever their rounding.
    clear = nearest > 1.01 * (spread + usual)
    most = ((2 * close + 1) ** (patches.ndim - 1) - 1) // 2
    clear &= (distance == distance) & (alike <= most)
    if not clear.any():
        return None
    # Mostly no neighbour lies on the end, but dense impulses leave few such pixels.
    shares = np.cumsum(np.bincount(alike[clear])) / np.count_nonzero(clear)
    fewest = np.argmax(shares >= 0.1)
    hit, alone = distance == 0, clear & (alike <= fewest)
    count = np.count_nonzero(hit & alone)
    # Clipped noise does not jump to the end, but also fills the way there.
    between = np.count_nonzero(alone & ~hit & (distance < 0.51 * nearest))
    if count < _LEAST or count < _GAP * between:
        return None
    density = count / np.count_nonzero(alone)
    if density > _DENSEST or not _scattered(hit & alone, alone, density):
        return None

    # Impulses touch as often as chance has it. Ink does so more often, and dots less.
    chances, seen = (
        np.bincount(alike[marks], minlength=most + 1)[1 : most + 1]
        for marks in (clear, clear & hit)
    )
    expected = density * chances
    slack = 3 * np.sqrt(expected) + 1
    by_chance = seen <= 1.5 * expected + slack
    if not by_chance[0] or seen[0] < expected[0] / 1.5 - slack[0]:
        return None
    return Impulse(float(end), int(np.cumprod(by_chance).sum()))


def _surroundings(
    patches: Array, end: float, close: int
) -> tuple[Array, Array, Array, Array]:
    """Describe the inner pixels by their distance from `end`.

    Returns each one's own, how many of its neighbours lie on the end, and the least and
    the largest distance of those that lie on neither end.
    """

    def shifted(array: Array, steps: tuple[int, ...]) -> Array:
        pairs = zip(steps, patches.shape[1:], strict=True)
        return array[:, *(slice(close + step, n - close + step) for step, n in pairs)]

    distances = np.abs(patches / 4 - end / 4)  # No sum of these overflows.
    on_end = (distances == 0).view(np.int8)
    span = np.nanmax(distances)
    others = np.where(on_end | (distances == span), np.nan, distances)
    cube = itertools.product(range(-close, close + 1), repeat=patches.ndim - 1)
    offsets = [steps for steps in cube if any(steps)]
    alike, nearest, farthest = (
        functools.reduce(join, (shifted(array, steps) for steps in offsets))
        for join, array in ((np.add, on_end), (np.fmin, others), (np.fmax, others))
    )
    # Where all lie on the ends, the picture is taken to lie on the other one.
    nearest, farthest = (np.fmin(each, span) for each in (nearest, farthest))
    return shifted(distances, (0,) * (patches.ndim - 1)), alike, nearest, farthest


def _scattered(hits: Array, able: Array, density: float) -> bool:
    """Tell whether about as many places have a hit as chance would give one.

    The dots of a dotted line have no neighbours either, but keep to a few places.
    """
    runs = (
        np.array_split(marks.reshape(len(marks), -1), _RUNS, axis=1)
        for marks in (hits, able)
    )
    found, chances = (np.array([run.sum(axis=1) for run in each]) for each in runs)
    expected = np.sum(1 - (1 - density) ** chances)
    return bool(np.count_nonzero(found) > 0.75 * expected)

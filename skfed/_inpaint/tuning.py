"""Fitting the model of `edges` to how smooth the known pixels are."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._typing import Array

# The lengths l for a photograph and m for a smooth image, in pixels.
_STIFFNESS, _CURVING = 8, 1.5
# If slopes last for so many pixels, only those above the typical one are edges, as in
# terrain; and if for many more than so many, none are.
_SOFT, _EDGELESS = 1.6, 3
# Curvature is worth continuing if it lasts this long. That of noise lasts for 0.55.
_CURVED = 1.25
# The least contrast, for values with a range of 2. Less may be a rounding error.
_FAINT = 1e-5
# The longest run that is told from a longer one.
_LONGEST = 32


class Tuning(NamedTuple):
    """The contrast, and the lengths of a `Spline`, in the image's pixels."""

    contrast: float
    lengths: tuple[float, ...]


def tune(
    values: Array, known: Array, axes: tuple[int, ...], contrast: float | None
) -> Tuning:
    """Look at the `known` values along some `axes`. A given `contrast` stays."""
    slope, run = _differences(values, known, axes, 1)
    if contrast is None:
        # On a smooth surface, a tensor that turns with the gradient only adds errors.
        contrast = 2 * slope * (min(run / _SOFT, 1) * max(run / _EDGELESS, 1)) ** 4
    lengths: tuple[float, ...] = (_STIFFNESS * max(run, 1) ** 2,)
    if run > _CURVED and _differences(values, known, axes, 2)[1] > _CURVED:
        lengths += (_CURVING,)
    return Tuning(max(contrast, _FAINT), lengths)


def _differences(
    values: Array, known: Array, axes: tuple[int, ...], order: int
) -> tuple[float, float]:
    """Return a typical difference of an `order`, and for how many pixels it lasts.

    That is the RMS of this order over that of the next. For slopes it is below 1 in a
    sharp photograph, and grows with the width of any blur.
    """
    total = size = change = count = 0.0
    for axis in axes:
        lines = known.swapaxes(0, axis)
        starts = max(len(lines) - order - 1, 0)
        usable = functools.reduce(
            np.logical_and, (lines[k : k + starts] for k in range(order + 2))
        )
        steps = np.diff(values, order, axis).swapaxes(0, axis)
        before, after = steps[:-1] * usable, steps[1:] * usable
        total += float((abs(before) + abs(after)).sum(dtype=np.float64)) / 2
        size += (_energy(before) + _energy(after)) / 2
        change += _energy(after - before)
        count += np.count_nonzero(usable)
    if not size:
        return 0, 0
    # A few pixels that happen to be in line are no proof of a smooth image.
    doubt = size / min(count, _LONGEST**2)
    mean, rms = total / count / len(values), math.sqrt(size / count / len(values))
    # Edges raise the RMS far above the mean, and must not pass for typical.
    return mean * (mean / rms) ** 2, math.sqrt(size / (change + doubt))


def _energy(differences: Array) -> float:
    return float(np.square(differences).sum(dtype=np.float64))

"""What a small window around each pixel says about the noise there.

Both measures take one channel, and the unit of its `Curve` as the contrast.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._data.grid import Grid
from .._scheme.eigen import Values
from .._scheme.inputs import Inputs
from .._scheme.smoothing import Smoothing
from .._scheme.stages import Field, Value, stage
from .curve import Terms, variance_at
from .fitted import Ramp
from .patches import spanned

#: How far a window reaches, by its number of axes. It holds some 100 pixels.
_RADIUS = {1: 32, 2: 4, 3: 2}
#: Filters for the finest scale and the next, from the centre outwards. Applied along
#: all axes in turn, they pass no slope and no edge that follows an axis.
_SCALES = (-2.0, 1.0), (-4.0, -1.0, 2.0, 1.0)
#: The mean of the fourth root of the size of a standard normal number.
_ROOT_MEAN = 0.8826
_TINY = 1e-15
#: A pixel is blank if its finest scale holds less than this share of the noise, and a
#: window is if less than this share of its pixels are not.
_BLANK = 0.01


@dataclass(frozen=True)
class Window:
    """Filters along the `axes` that are true."""

    axes: tuple[bool, ...]

    @classmethod
    def on(cls, grid: Grid) -> "Window":
        return cls(spanned([grid.shape[axis] for axis in grid.filtered]))

    @property
    def radius(self) -> int:
        return _RADIUS.get(sum(self.axes), 0)

    def filter(self, taps: tuple[float, ...], u: Value, valid: Value = None) -> Value:
        along = tuple(taps if axis else (1.0,) for axis in self.axes)
        return next(Smoothing(along).each([u], valid))

    def mean(self, u: Value, valid: Value = None, radius: int = 0) -> Value:
        """Average over the `valid` pixels. At the others, `u` must be 0."""
        radius = radius or self.radius
        return self.filter((1 / (2 * radius + 1),) * (radius + 1), u, valid)


@dataclass(frozen=True)
class Unevenness:
    """The factor by which the noise at each place differs from its curve.

    Where two scales hold power in the proportion that noise gives them, and all pixels
    share in it, they show its strength, for the places between too.

    Blank pixels say nothing about the noise, and are left out like missing ones. Among
    them are the streaks that padding makes of a noisy border.
    """

    window: Window
    terms: Terms
    correlation: tuple[float, ...]
    alike: Ramp
    dense: Ramp
    nearby: Ramp
    bound: float

    def measure(self, inputs: Inputs) -> Field:
        u, valid = _in_units(*inputs.values, inputs.inverse_contrast), inputs.valid
        window, known = self.window, 1 if valid is None else valid
        if valid is not None:
            u = _filled(u, valid, window.mean(u, valid, 3))
        expected = 1
        if self.terms:
            smooth = window.filter((0.5, 0.25), u)
            expected = window.mean(_variance(smooth, self.terms, known), valid)
        bands = [window.filter(taps, u) for taps in _SCALES]
        telling = _not_blank(bands[0], known)

        def mean(field: Value, share: Value, radius: int = 0) -> Value:
            return _per_share(window.mean(field, radius=radius), share)

        share = window.mean(telling)
        powers = [
            mean(_square(band, 1 / self._gain(taps), telling), share)
            for band, taps in zip(bands, _SCALES, strict=True)
        ]
        along = np.array(window.axes) / max(sum(window.axes), 1) / _ROOT_MEAN
        usual = (along * (2 - 2 * np.array(self.correlation)) ** -0.125).tolist()
        calm = mean(_roots(u, usual, telling), share)
        trusted = _trusted(
            powers, calm, expected, self.alike.line, self.dense.line, telling
        )
        wide = 2 * window.radius
        share = window.mean(telling, radius=wide)
        nearby = [mean(each, share, wide) for each in trusted]
        return _factor(*nearby, self.nearby.line, self.bound)

    def _gain(self, half: tuple[float, ...]) -> float:
        """Return the variance that a filter passes of noise with variance 1."""
        taps = np.array([*half[:0:-1], *half])
        lags = np.subtract.outer(range(len(taps)), range(len(taps)))
        pairs = zip(self.window.axes, self.correlation, strict=True)
        return float(math.prod(taps @ r**lags**2 @ taps for on, r in pairs if on))


@dataclass(frozen=True)
class Guard:
    """The denoised values, with whatever went beyond the noise put back.

    The coefficients are the noisy values, and any factor on the curve. Where what was
    removed has more than the `allowed` variance, only the share that noise explains
    stays removed, as in Wiener's filter. So no pattern is lost for being too fine to
    diffuse.
    """

    window: Window
    terms: Terms
    allowed: float

    def measure(self, inputs: Inputs) -> Field:
        (u,), (noisy, *factor), valid = inputs.values, inputs.coefficients, inputs.valid
        known, inverse = 1 if valid is None else valid, inputs.inverse_contrast
        removed, squares = _removed(noisy, u, inverse, self.terms, known)
        power, expected = self.window.mean(squares, valid), 1
        if factor:
            # It is averaged before it divides, as it can be 0 at single pixels.
            expected = self.window.mean(_square(factor[0], 1, known), valid)
        back = _excess(removed, power, expected, self.allowed)
        # Each pixel pays its neighbours' share for what it gets, which keeps the mean.
        share = 1 if valid is None else self.window.mean(valid)
        return _restored(u, back, share, self.window.mean(back))


def _ramp(value: Value, line: Values) -> Value:
    return np.minimum(np.maximum(line[0] + line[1] * value, 0), 1)


@stage
def _in_units(u: Value, inverse: Value) -> Value:
    """Leave room for the filters' sums in float32."""
    return np.minimum(np.maximum(u * inverse, -1e30), 1e30)


@stage
def _filled(u: Value, valid: Value, mean: Value) -> Value:
    return u + (1 - valid) * mean


@stage
def _variance(u: Value, terms: Terms, known: Value) -> Value:
    return variance_at(u, terms) * known


@stage
def _not_blank(band: Value, known: Value) -> Value:
    return np.square(np.minimum(np.abs(band) / _BLANK, 1)) * known


@stage
def _per_share(total: Value, share: Value) -> Value:
    """Turn a mean over a window into one over a `share` of it, or into 0 for none."""
    return total / np.maximum(share, _BLANK)


@stage
def _square(band: Value, weight: Value, known: Value) -> Value:
    return np.square(_bounded(band)) * weight * known


@stage
def _roots(u: Value, weights: list[Value], known: Value) -> Value:
    """Average the fourth roots of the steps, in which the calm ones count most."""
    total: Value = 0
    for axis, weight in enumerate(weights):
        root = np.sqrt(np.sqrt(_bounded(u.shift(axis, 1) - u)))
        total += weight * (root + root.shift(axis, -1))
    return total * known / 2


@stage
def _trusted(
    powers: list[Value],
    calm: Value,
    expected: Value,
    alike: Values,
    dense: Values,
    known: Value,
) -> Values:
    fine, coarse = (np.sqrt(power) + _TINY for power in powers)
    std = np.sqrt(fine * coarse)
    trust = _ramp(np.maximum(fine, coarse) / np.minimum(fine, coarse), alike) * known
    # Thin lines hold both scales too, but leave most pairs of pixels alike.
    trust *= _ramp(np.square(np.square(calm)) / std, dense)
    # The root lets a few loud places count for less.
    scale = 1 / np.sqrt(expected + _TINY)
    shortfall = 1 - np.sqrt(fine * scale + _BLANK)
    return trust, trust * np.sqrt(std * scale), known * shortfall


@stage
def _factor(
    trust: Value, total: Value, shortfall: Value, nearby: Values, bound: Value
) -> Value:
    # A picture that hides the noise only adds to it. So less at the finest scale than
    # the curve says refutes the curve, and leaves the noise there unknown.
    hidden = np.minimum(np.square(np.square(bound * (1 - shortfall))), 1)
    return np.square(hidden + _ramp(trust, nearby) * (total / (trust + _TINY) - hidden))


@stage
def _removed(
    noisy: Value, u: Value, inverse: Value, terms: Terms, known: Value
) -> tuple[Value, Value]:
    removed = (noisy - u) * known
    size = _bounded(removed * inverse)
    return removed, np.square(size) / variance_at(u * inverse, terms)


@stage
def _excess(removed: Value, power: Value, expected: Value, allowed: Value) -> Value:
    return removed * np.maximum(1 - allowed * expected / (power + _TINY), 0)


@stage
def _restored(u: Value, back: Value, share: Value, mean: Value) -> Value:
    return u + (back * share - mean)


def _bounded(value: Value) -> Value:
    """Leave room for the square in float32."""
    return np.minimum(np.abs(value), 1e9)

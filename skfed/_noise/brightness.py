"""How the variance of one channel's noise depends on its brightness."""

import numpy as np
from numpy.polynomial import polynomial

from .._engine.tiles import Shape
from .._typing import Array
from .blocks import HIGH, LOWER_MIDDLE, MIDDLE, bands, mean_over

_BINS = 12
_LEAST_BLOCKS = 6
#: The share of a bin's blocks, the flattest, that are measured.
_FLATTEST = 0.35
#: The relative error of a bin's variance that no amount of data removes.
_ERROR = 0.07
#: How much of the coarse detail in a bin may have leaked into its variance.
_LEAK = 0.4
#: A further term must lower chi squared by this much.
_EVIDENCE = 12


def fit_curve(
    power: Array, means: Array, shape: Shape, white: bool
) -> tuple[Array, Array]:
    """Return one to three levels in [0, 1], and the relative noise at each.

    `power` holds the squared spectra of blocks with these `means`.
    """
    constant = np.array([np.median(means)]), np.ones(1)
    if len(means) < 4 * _LEAST_BLOCKS or bands(shape).max() < HIGH:
        return constant
    levels, variances, errors = _bins(power, means, shape, white)
    if len(levels) < 3:
        return constant
    best, least = constant, _fit(levels, variances, errors, 0)[1]
    for degree in range(1, min(len(levels) - 1, 3)):
        terms, misfit = _fit(levels, variances, errors, degree)
        span = _span(terms, levels, variances.min() / 4)
        if span and misfit + _EVIDENCE * degree < least and misfit < least / 2:
            at = np.linspace(*span, degree + 1)
            best = at, np.sqrt(polynomial.polyval(at, terms) / np.median(variances))
            least = misfit + _EVIDENCE * degree
    return best


def _bins(power: Array, means: Array, shape: Shape, white: bool) -> Array:
    """Return the level, the variance and its relative error, for bins of brightness."""
    band = bands(shape)
    measured = band >= (HIGH if white else MIDDLE)
    fine = mean_over(power, measured)
    coarse = mean_over(power, (band >= 0) & (band <= LOWER_MIDDLE))
    # Equal counts alone would give a few bright cells on a dark ground a single bin.
    shares = np.linspace(0, 1, _BINS + 1)[1:-1]
    even = means.min() + np.ptp(means) * shares
    index = np.digitize(means, np.quantile(means, shares) * 0.618 + even * 0.382)
    rows = []
    for members in (np.flatnonzero(index == k) for k in range(_BINS)):
        if len(members) >= _LEAST_BLOCKS:
            count = max(round(_FLATTEST * len(members)), _LEAST_BLOCKS // 2)
            flat = members[np.argsort(coarse[members])[:count]]
            rows.append(
                (means[flat].mean(), fine[flat].mean(), coarse[flat].mean(), count)
            )
    rows = [row for row in rows if row[1] > 0 and row[2] > 0]
    if not rows:
        return np.empty((3, 0))
    levels, variances, detail, counts = np.array(rows, float).T
    excess = np.log(detail / variances)
    excess -= 0 if white else excess.min() - 0.5
    chance = 4 / (counts * measured.sum())
    errors = np.sqrt(_ERROR**2 + chance + (_LEAK * np.maximum(excess, 0)) ** 2)
    return np.array([levels, variances, errors])


def _fit(
    levels: Array, variances: Array, errors: Array, degree: int
) -> tuple[Array, float]:
    """Return a polynomial's terms, and its chi squared."""
    terms = polynomial.polyfit(levels, variances, degree, w=1 / (errors * variances))
    fitted = np.maximum(polynomial.polyval(levels, terms), 1e-3 * variances)
    return terms, float(np.sum((np.log(fitted / variances) / errors) ** 2))


def _span(terms: Array, levels: Array, floor: float) -> tuple[float, float] | None:
    """Extend the measured levels while the variance neither turns nor nears 0."""
    if polynomial.polyval(np.linspace(levels[0], levels[-1], 64), terms).min() < floor:
        return None
    ends = []
    for start, stop in ((levels[0], 0), (levels[-1], 1)):
        path = np.linspace(start, stop, 256)
        variance = polynomial.polyval(path, terms)
        rises = np.diff(variance) > 0
        fine = (variance[1:] >= floor) & (rises == rises[0])
        if len(terms) > 2 and terms[2] < 0:
            fine &= variance[1:] >= variance[0] / 2
        ends.append(float(path[np.append(fine, False).argmin()]))
    return ends[0], ends[1]

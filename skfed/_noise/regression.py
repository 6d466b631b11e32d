"""The curve of variance against brightness that passes through, or below, the bins."""

import itertools

import numpy as np
from numpy.polynomial import polynomial

from .._typing import Array
from . import fitted
from .bins import Bins
from .blocks import TINY


def fit_curve(
    ends: tuple[float, float], evidence: float, bins: Bins
) -> tuple[Array, Array]:
    """Return one to three levels, and the noise at each.

    The variance is a polynomial of up to three terms, each paid for with `evidence`.
    """
    middle = np.median(np.repeat(bins.levels, bins.counts))
    span = np.ptp(bins.levels) + TINY
    sizes = range(1, min(3, max(len(bins.levels) // 2, 1)) + 1)
    fits = (_polynomial((bins.levels - middle) / span, bins, size) for size in sizes)
    _, terms = min(fits, key=lambda fit: fit[0] + evidence * len(fit[1]))
    if len(terms) == 1:
        return np.array([middle]), np.sqrt(terms)

    # The curve goes on beyond the bins, while it neither turns nor nears 0.
    levels = []
    for start, stop in zip(bins.levels[[0, -1]], ends, strict=True):
        path = np.linspace(start, stop, 64)
        variance = polynomial.polyval((path - middle) / span, terms)
        rises = np.diff(variance) > 0
        fine = (variance[1:] >= variance[0] / 4) & (rises == rises[0])
        levels.append(path[np.append(fine, False).argmin()])
    if len(terms) == 3:
        levels.insert(1, middle if levels[0] < middle < levels[1] else np.mean(levels))
    at = np.array(levels)
    return at, np.sqrt(polynomial.polyval((at - middle) / span, terms))


def _polynomial(x: Array, bins: Bins, size: int) -> tuple[float, Array]:
    """Return the misfit and terms of the best polynomial, which some bins may miss.

    It starts as the best of those that pass through `size` bins exactly.
    """
    powers, variances = np.vander(x, size, increasing=True), bins.variances
    votes = np.sqrt(bins.counts / bins.counts.mean())
    below = np.hypot(bins.errors, fitted.LEAK * bins.picture)
    sets = np.array(list(itertools.combinations(range(len(x)), size)))
    sets = sets[(np.diff(x[sets]) > 1e-7).all(axis=1)]
    terms = np.linalg.solve(powers[sets], variances[sets, np.newaxis])[..., 0]
    best = np.inf, np.zeros(size)
    for _ in range(3 if len(sets) else 0):
        curves = np.einsum("sk,bk->sb", terms, powers)
        ratios = np.log(np.maximum(curves / variances, 1e-9))
        errors = np.where(ratios > -1e-9, bins.errors, below)
        outlying = 1 + (ratios / errors) ** 2 / 4
        misfits = 4 * np.sum(votes * np.log(outlying), axis=1)
        # No noise is weakest in the middle tones, but texture can be.
        least = curves[:, [0, -1]].min(axis=1)
        if size == 3:
            a, b, c = terms.T
            turn = np.clip(-b / (2 * c + TINY), x[0], x[-1])
            misfits[a + turn * (b + c * turn) < 0.8 * least] = np.inf
        misfits[least <= 1e-12 * curves.max(axis=1)] = np.inf
        if misfits[k := misfits.argmin()] >= best[0]:
            break
        best = misfits[k], terms[k]
        weights = np.sqrt(votes / (outlying[k] * curves[k] * variances)) / errors[k]
        weighted = powers * weights[:, np.newaxis]
        terms = np.linalg.lstsq(weighted, variances * weights, rcond=None)[0][None]
    return best

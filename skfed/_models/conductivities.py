"""Conductivities, as functions that overwrite ``(gradient / contrast)**2`` with g."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array

InPlace = Callable[[Array], None]

# exp(-40) is zero for every purpose, and its products stay normal numbers in float32.
_LARGEST_EXPONENT = 40


def perona_malik(squared: Array) -> None:
    squared += 1
    np.divide(1, squared, out=squared)


def exponential(squared: Array) -> None:
    np.minimum(squared, _LARGEST_EXPONENT, out=squared)
    np.exp(np.negative(squared, out=squared), out=squared)


def charbonnier(squared: Array) -> None:
    perona_malik(squared)
    np.sqrt(squared, out=squared)


def weickert(squared: Array) -> None:
    # Below 0.25 the result is 1 exactly; the upper limit keeps the power finite.
    np.clip(squared, 0.25, 1e6, out=squared)
    squared *= squared
    squared *= squared
    np.divide(-3.31488, squared, out=squared)
    np.negative(np.expm1(squared, out=squared), out=squared)


def tukey(squared: Array) -> None:
    np.minimum(squared, 2, out=squared)
    squared *= -0.5
    squared += 1
    squared *= squared


NAMED: dict[str, InPlace] = {
    "perona-malik": perona_malik,
    "exponential": exponential,
    "charbonnier": charbonnier,
    "weickert": weickert,
    "tukey": tukey,
}


def custom(function: Callable[[Array], ArrayLike]) -> InPlace:
    """Adapt a user's function of ``gradient / contrast``, checking what it returns."""
    return partial(_call, function)


def _call(function: Callable[[Array], ArrayLike], squared: Array) -> None:
    np.minimum(squared, np.finfo(squared.dtype).max, out=squared)
    result = np.asarray(function(np.sqrt(squared, out=squared)))
    if result.dtype.kind not in "biuf":
        raise TypeError(
            f"the conductivity function must return real numbers, got {result.dtype}"
        )
    if result.shape not in ((), squared.shape):
        raise ValueError(
            "the conductivity function must return one value per element of its "
            f"argument, got shape {result.shape} for {squared.shape}"
        )
    low, high = result.min(), result.max()
    if not 0 <= low <= high <= 1:
        raise ValueError(
            "the conductivity function must return values in [0, 1], got "
            f"{high if low >= 0 else low}"
        )
    squared[...] = result

"""Checks of single arguments, with messages that name the parameter and the value."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

MAX_STEPS = 1_000_000


def _scalar(value: object) -> object:
    """Unwrap a 0-d array, such as the result of a reduction in xarray."""
    if getattr(value, "ndim", None) == 0:
        return np.asarray(value)[()]
    return value


def finite(name: str, value: object) -> float:
    """Return `value` as a finite float."""
    number = _scalar(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(number)


def non_negative(name: str, value: object) -> float:
    """Return `value` as a finite float of at least 0."""
    number = finite(name, value)
    if number < 0:
        raise ValueError(f"{name} must be 0 or greater, got {value}")
    return number


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above 0."""
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be greater than 0, got {value}")
    return number


def integer(name: str, value: object, minimum: int | None = None) -> int:
    """Return `value` as an int of at least `minimum`."""
    number = _scalar(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if minimum is not None and int(number) < minimum:
        raise ValueError(f"{name} must be {minimum} or greater, got {value}")
    return int(number)


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool. Strings such as "no" would all be true."""
    number = _scalar(value)
    if not isinstance(number, numbers.Integral | np.bool_) or number not in (0, 1):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(number)


def one_of(name: str, value: object, known: Collection[str]) -> str:
    """Return `value` if it is one of the `known` names."""
    if not isinstance(value, str) or value not in known:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, known))}, got {value!r}"
        )
    return value


def per_axis(name: str, value: Any, ndim: int) -> list[object]:
    """Return one unchecked entry per spatial axis, repeating a scalar."""
    if isinstance(value, str) or not np.iterable(value):
        return [value] * ndim
    entries = list(value)
    if len(entries) != ndim:
        raise ValueError(
            f"{name} must be a number or one number for each of the {ndim} spatial "
            f"axes, got {len(entries)}: {value!r}"
        )
    return entries

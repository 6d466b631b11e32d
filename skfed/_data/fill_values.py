"""The values that stand for missing pixels by the attributes of an xarray object."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._typing import Array
from .arrays import dimensions

ATTRIBUTES = ("_FillValue", "missing_value")


def declared(labelled: Any) -> Array:
    """Return the fill values in the array's own type, all but NaN."""
    if not dimensions(labelled) or np.dtype(labelled.dtype).kind not in "biuf":
        return np.empty(0)
    entries = [x for name in ATTRIBUTES for x in _numbers(labelled.attrs.get(name))]
    typed = [_typed(entry, labelled.dtype) for entry in entries]
    return np.array([x for x in typed if x is not None], labelled.dtype)


def found(values: Any, fills: Array) -> Array:
    """Return where `values` equal one of `fills`."""
    plain = np.asarray(values)
    result = np.zeros(plain.shape, bool)
    for fill in fills:
        result |= plain == fill
    return result


def converted(
    attrs: Mapping[Any, Any],
    given: np.dtype,
    convert: Callable[[Array], Array],
    dtype: np.dtype,
) -> dict[str, Any]:
    """Return the attributes for values of type `given`, once those are converted."""
    result = {}
    for name in ATTRIBUTES:
        if entries := _numbers(attrs.get(name)):
            values = np.empty(len(entries), dtype)
            for k, entry in enumerate(entries):
                typed = _typed(entry, given)
                with np.errstate(all="ignore"):
                    values[k] = entry if typed is None else convert(typed[None])[0]
            result[name] = values if np.ndim(attrs[name]) else values[0]
    return result


def _numbers(attribute: Any) -> list[float]:
    """Return the numbers in an attribute. Some files hold them as text."""
    numbers = []
    for entry in np.ravel(attribute).tolist():
        with suppress(TypeError, ValueError):
            numbers.append(entry if isinstance(entry, int) else float(entry))
    return numbers


def _typed(number: float, dtype: np.dtype) -> Array | None:
    """Return a number as a pixel would hold it, or None if no pixel can equal it."""
    if dtype.kind == "f":
        with np.errstate(all="ignore"):
            rounded = np.array(float(number)).astype(dtype)
        return rounded if np.isfinite(rounded) or math.isinf(number) else None
    if dtype.kind == "b":
        low, high = 0, 1
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    fits = low <= number <= high and number == int(number)
    return np.array(int(number), dtype) if fits else None

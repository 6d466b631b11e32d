"""Checks of single arguments, with messages that name the parameter and the value."""

import math
import numbers
import os
import reprlib
import sys
from collections.abc import Collection, Mapping, Sequence, Set, Sized
from contextlib import suppress
from typing import Any

import numpy as np

MAX_STEPS = 1_000_000
# A longer sequence is a mistake, and listing its entries could exhaust the memory.
_LONGEST = 1 << 24
# Arrays of up to so many bytes are left to NumPy, which fails quickly enough.
_SMALL = 1 << 30
# No array can be so many times the size of the installed memory, even with swapping.
_SWAPPED = 8


class TooLargeError(ValueError, MemoryError):
    """A bad argument that is also a lack of memory: either `except` catches it."""


class _Brief(reprlib.Repr):
    """Shortens numbers and arrays too, and never reads the values of a large one."""

    def __init__(self) -> None:
        super().__init__()
        self.maxlevel, self.maxstring, self.maxother = 2, 60, 60

    def repr_int(self, x: int, level: int) -> str:
        if abs(x) < 10**30:
            return repr(x)
        return f"about {'-' if x < 0 else ''}1e{math.log10(abs(x)):.0f}"

    def repr_instance(self, x: Any, level: int) -> str:
        if isinstance(x, np.number) and not isinstance(x, np.timedelta64):
            return str(x)
        shape = getattr(x, "shape", None)
        if isinstance(shape, tuple) and (math.prod(shape) > 6 or "\n" in repr(x)):
            return f"an array of shape {tuple(shape)}"
        return super().repr_instance(x, level)


#: Returns a value as a message shows it, in a line however large it is.
shown = _Brief().repr


def how_to_install(extra: str) -> str:
    """Return the advice for a missing extra, given that skfed is not on PyPI."""
    return f'In a clone of skfed, run: python -m pip install ".[{extra}]"'


def unit_of(value: object) -> object:
    """Return the unit of a quantity of astropy, pint or unyt, or else None."""
    # xarray shows any entry of `attrs` as an attribute, but may also wrap a quantity.
    if hasattr(type(value), "attrs"):
        value = getattr(value, "data", None)
    unit = getattr(value, "unit", None)
    return getattr(value, "units", None) if unit is None else unit


def is_delayed(value: object) -> bool:
    """Tell a delayed value of Dask, which seems to have every attribute and method."""
    return isinstance(value, getattr(sys.modules.get("dask.delayed"), "Delayed", ()))


def _plain(name: str, value: object) -> None:
    """Refuse what is delayed or has a unit."""
    if is_delayed(value):
        raise TypeError(f"{name} must be computed first, got {shown(value)}")
    if unit_of(value) is not None or isinstance(value, np.timedelta64):
        raise TypeError(
            f"{name} must be a plain number without a unit, got {shown(value)}. "
            "Convert it first: all lengths to one unit, and all values to that of the "
            "image"
        )


def _scalar(name: str, value: object) -> object:
    """Unwrap a 0-d array, such as the result of a reduction in xarray."""
    if type(value) in (int, float):
        return value
    _plain(name, value)
    if getattr(value, "ndim", None) != 0:
        return value
    if getattr(getattr(value, "mask", None), "all", bool)():
        raise ValueError(f"{name} must be a number, got a masked value")
    try:
        return np.asarray(value)[()]
    except (TypeError, RuntimeError):
        raise TypeError(
            f"{name} must be a plain number, got a {type(value).__name__} that cannot "
            "be read. No gradient flows to it, and under jit it must be static"
        ) from None


def finite(name: str, value: object) -> float:
    """Return `value` as a finite float."""
    if type(value) is float and math.isfinite(value):
        return value
    number = _scalar(name, value)
    if isinstance(number, bool) or not isinstance(number, int | numbers.Real):
        raise TypeError(f"{name} must be a real number, got {shown(value)}")
    with suppress(OverflowError):
        if math.isfinite(number):
            return float(number)
    raise ValueError(f"{name} must be finite in float64, got {shown(number)}")


def non_negative(name: str, value: object) -> float:
    """Return `value` as a finite float of at least 0."""
    number = finite(name, value)
    if number < 0:
        raise ValueError(f"{name} must be 0 or greater, got {number:g}")
    return number


def limit(name: str, value: object) -> float:
    """Return `value` as a float of at least 0, which may be infinite."""
    number = _scalar(name, value)
    if isinstance(number, numbers.Real) and number == math.inf:
        return math.inf
    return non_negative(name, number)


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above 0."""
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be greater than 0, got {number:g}")
    return number


def integer(name: str, value: object, minimum: int | None = None) -> int:
    """Return `value` as an int of at least `minimum`."""
    number = _scalar(name, value)
    if isinstance(number, bool) or not isinstance(number, int | numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {shown(value)}")
    if minimum is not None and int(number) < minimum:
        raise ValueError(f"{name} must be {minimum} or greater, got {shown(number)}")
    if abs(int(number)) > sys.float_info.max:
        raise ValueError(f"{name} must be finite in float64, got {shown(number)}")
    return int(number)


def flag(name: str, value: object, or_else: str = "") -> bool:
    """Return `value` as a bool. Strings such as "no" would all be true."""
    if isinstance(value, bool):
        return value
    number = _scalar(name, value)
    if not isinstance(number, numbers.Integral | np.bool_) or number not in (0, 1):
        raise TypeError(f"{name} must be True or False{or_else}, got {shown(value)}")
    return bool(number)


def one_of(name: str, value: object, known: Collection[str]) -> str:
    """Return `value` if it is one of the `known` names."""
    if not isinstance(value, str) or value not in known:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, known))}, got {shown(value)}"
        )
    return value


def count(number: float) -> str:
    """Return a number of steps as a message shows it."""
    return f"{number:,}" if number < 1e18 else "more than 1e18"


def is_many(value: Any) -> bool:
    """Tell several values from one. A lazy number only pretends to be iterable."""
    if isinstance(value, str | int | float) or is_delayed(value):
        return False
    shape = getattr(value, "shape", None)
    return bool(shape) if isinstance(shape, tuple) else np.iterable(value)


def sequence(name: str, value: Any) -> list[Any]:
    """Return the unchecked entries of an iterable whose order means something."""
    _plain(name, value)
    iterable = is_many(value) and np.iterable(value)
    if isinstance(value, bytes | Set | Mapping) or not iterable:
        of = "" if name == "mode" else " of numbers"
        raise TypeError(
            f"{name} must be a sequence{of}, such as a tuple, got the "
            f"{type(value).__name__} {shown(value)}"
        )
    if isinstance(value, Sized) and len(value) > _LONGEST:
        raise ValueError(
            f"{name} must have at most {_LONGEST:,} entries, got {len(value):,}"
        )
    return list(value)


def per_axis(
    name: str, value: Any, ndim: int, others: tuple[int, ...] = ()
) -> list[object]:
    """Return one unchecked entry per spatial axis, repeating a scalar.

    The `others` are channel and batch axes. They may all have an entry too, of 0.
    """
    if not is_many(value):
        return [value] * ndim
    entries = sequence(name, value)
    if len(entries) == ndim + len(others):
        for axis in sorted(others, reverse=True):
            if finite(name, entries.pop(axis)):
                raise ValueError(
                    f"{name} must be 0 along the channel axis or batch axis {axis}, as "
                    f"channels and images are never mixed, got {shown(value)}"
                )
    if len(entries) != ndim:
        what = "name" if name == "mode" else "number"
        raise ValueError(
            f"{name} must be a {what} or one {what} for each of the {ndim} spatial "
            f"axes, got {len(entries)}: {shown(value)}"
        )
    return entries


def room(name: str, shape: Sequence[int], dtype: Any) -> None:
    """Refuse at once the argument `name`, if an array that it needs cannot be made.

    A view with zero strides, or a memory map, can be far larger than the memory.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > _SMALL and not _can_allocate(size):
        raise TooLargeError(
            f"{name} is too large for the memory: it needs {shown(size // 10**9)} GB "
            f"for an array of shape {shown(tuple(shape))} in {np.dtype(dtype)}. Work "
            "on a part of it, or pass chunks if the function takes them"
        )


def _can_allocate(size: int) -> bool:
    # Some systems promise any amount. Windows has no sysconf, but is not among them.
    with suppress(AttributeError, OSError, ValueError):
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if size > _SWAPPED * installed > 0:
            return False
    try:
        np.empty(size, np.uint8)  # Its pages are never touched, so this is quick.
    except (MemoryError, ValueError):
        return False
    return True

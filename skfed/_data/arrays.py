"""Array-likes as NumPy arrays, with any mask that travels with their values."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._typing import Array

_SCALARS = frozenset((bool, int, float))


def is_lazy(array: object) -> bool:
    """Tell whether `array` is a Dask array, without importing Dask."""
    return isinstance(array, getattr(sys.modules.get("dask.array"), "Array", ()))


def is_foreign(value: object) -> bool:
    """Tell whether `value` is an array of PyTorch, JAX, CuPy or their like."""
    if value is None or isinstance(value, (np.ndarray, np.generic, float, int, str)):
        return False
    signs = ("__array_namespace__", "__torch_function__", "__cuda_array_interface__")
    return any(hasattr(type(value), sign) for sign in signs) or (
        type(value).__module__.startswith("jax") and hasattr(value, signs[0])
    )


def converts(value: Any) -> bool:
    """Tell whether NumPy can read a foreign array. Libraries refuse in many ways."""
    try:
        return bool(np.asarray(value).dtype.kind not in "OV")
    except Exception:
        return False


def dimensions(value: Any) -> tuple[Any, ...]:
    """Return the names of a `DataArray`'s dimensions, and none for anything else."""
    labelled = hasattr(type(value), "indexes") and hasattr(type(value), "variable")
    return tuple(value.dims) if labelled else ()


def distinct(array: Array) -> Array:
    """View an array with a length of 1 along the axes that it was broadcast along."""
    once = [slice(None) if stride else slice(1) for stride in array.strides]
    return np.asarray(array)[*once, ...]


def is_repeated(array: Any) -> bool:
    """Tell a view that was broadcast, and so can be far larger than its memory."""
    return isinstance(array, np.ndarray) and distinct(array).size < array.size


def real_array(name: str, value: Any) -> Array:
    """Return real numbers as a plain or a `numpy.ma` array, uncopied if possible."""
    if is_foreign(value) and not converts(value):
        raise TypeError(
            f"{name} must be an array that NumPy can read, but this "
            f"{type(value).__name__} is on another device, is traced, requires "
            "gradients or has a type that NumPy lacks. Only the filters, "
            "conductivity_map, and denoise_fed with a number as noise take such "
            "arrays, with backend='array-api'"
        )
    try:
        array = _with_its_mask(value)
    except ValueError as error:
        raise ValueError(
            f"{name} must be a regular array, rectangular in shape: {error}"
        ) from None
    check_real(name, array, value)
    # NumPy takes any byte but 0 for true, and Pillow stores 255. Arithmetic needs 1.
    if array.dtype == bool and distinct(array).view(np.uint8).max(initial=0) > 1:
        return array.view(np.uint8).astype(bool)
    return array


def check_real(name: str, array: Any, value: Any) -> None:
    """Check the dtype of an `array` that was made of `value`."""
    dtype = np.dtype(array.dtype)
    if dtype.kind not in "biuf":
        got = f"dtype {dtype}" if array.shape else type(value).__name__
        hint = ". Filter the real and imaginary parts as two channels"
        raise TypeError(
            f"{name} must be an array of real numbers (bool, integer or float), got "
            f"{got}{hint if dtype.kind == 'c' else ''}"
        )


def complete_array(name: str, value: Any) -> Array:
    """Return real numbers as a plain array, where none may be missing."""
    array = real_array(name, value)
    _checks.room(name, array.shape, bool)
    if np.ma.is_masked(array):
        raise ValueError(f"{name} must have no masked entries; fill them first")
    return np.asarray(array)


def boolean(name: str, value: Any, masked_as: bool = False) -> Array:
    """Return a mask as a plain array of bool."""
    array = np.ma.filled(real_array(name, value), masked_as)
    if array.dtype != bool:
        _checks.room(name, array.shape, bool)
    result = array.astype(bool, copy=False)
    if array.dtype.kind == "f" and (stray := array[array != result]).size:
        raise TypeError(
            f"{name} must be boolean, integer, or hold only 0 and 1, got {array.dtype} "
            f"with the value {stray[0]:g}. Pass a comparison, such as {name} > 0.5"
        )
    return result


def _with_its_mask(value: Any) -> Array:
    if type(value) is np.ndarray:
        return value
    if is_lazy(value):
        return _with_its_mask(value.compute())
    if isinstance(value, Sequence) and not isinstance(value, str | bytes | memoryview):
        return _stacked(value)
    # astropy's Masked and NDData. Elsewhere a `mask` may mean anything: it is a method
    # in pandas, and any coordinate of that name in xarray.
    for sign, data in (("unmasked", "unmasked"), ("uncertainty", "data")):
        if hasattr(type(value), sign) and hasattr(type(value), "mask"):
            array = _with_its_mask(getattr(value, data))
            if value.mask is None:
                return array
            mask = np.broadcast_to(np.asarray(value.mask, bool), array.shape)
            return np.ma.array(array, mask=mask | np.ma.getmask(array))
    # What a netCDF variable converts itself to is masked.
    array = np.asanyarray(value)
    if not isinstance(array, np.ma.MaskedArray):
        return np.asarray(array)
    fill_value = None if array is np.ma.masked else array.fill_value
    result = np.ma.array(np.asarray(array), mask=np.ma.getmask(array))
    return with_fill_value(result, fill_value)


def _stacked(parts: Sequence[Any]) -> Array:
    if _SCALARS.issuperset(map(type, parts)):
        return np.asarray(parts)
    if len(units := {str(_checks.unit_of(part)) for part in parts}) > 1:
        raise ValueError(f"its parts differ in their units, {sorted(units)}")
    arrays = [_with_its_mask(part) for part in parts]
    values = np.asarray([np.asarray(array) for array in arrays])
    masked = [array for array in arrays if isinstance(array, np.ma.MaskedArray)]
    if not masked:
        return values
    mask = np.asarray([np.ma.getmaskarray(array) for array in arrays])
    return with_fill_value(np.ma.array(values, mask=mask), masked[0].fill_value)


def with_fill_value(array: Any, fill_value: Any) -> Array:
    """Give a masked array the `fill_value` of another, if its dtype can hold that."""
    with np.errstate(all="ignore"):
        if fill_value is not None and array.dtype.kind in "biuf":
            kept = np.array(fill_value).astype(array.dtype)
            if kept == fill_value or np.isnan(kept):
                array.fill_value = kept
    return array  # type: ignore[no-any-return]


def fill(out: Array, result: Array) -> Array:
    """Copy a finished result, with its mask if both have one, into `out`."""
    with np.errstate(under="ignore"):
        np.copyto(np.asarray(out), np.asarray(result))
    if isinstance(out, np.ma.MaskedArray):
        out.mask = np.ma.getmask(result)
    elif hasattr(out, "unmasked"):
        out.mask = np.ma.getmaskarray(result)  # type: ignore[attr-defined]
    return out


def with_mask(result: Array, masked: Any) -> Array:
    """Give a result the mask and the fill value of the input."""
    result = np.ma.array(result, mask=np.ma.getmask(masked).copy())
    # The fill value of booleans is True, which would not stand out.
    fill_value = None if masked.dtype == bool else masked.fill_value
    return with_fill_value(result, fill_value)

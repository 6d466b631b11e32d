"""The `conductivity` and `contrast` arguments."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._scheme import conductivities
from .._typing import AnyArray, Array, Shape
from .arrays import complete_array, is_foreign
from .grid import Grid
from .image import Deferred, Image

# How far a tensor's entries may be off, as they are when computed in float32.
_TOLERANCE = 1e-6


def is_field(conductivity: object) -> bool:
    """Tell a fixed array from a name or a function."""
    if _checks.is_delayed(conductivity):
        raise TypeError("conductivity must be computed first, or be a Dask array")
    return not (isinstance(conductivity, str) or callable(conductivity))


class PerImage(NamedTuple):
    """As `contrast`: what `Image.estimate` has found for a batch."""

    per_pixel: Deferred


def check_function(conductivity: Any, image: Image) -> conductivities.Function:
    if not callable(conductivity):
        return conductivities.NAMED[
            _checks.one_of("conductivity", conductivity, conductivities.NAMED)
        ]
    function = conductivities.Custom(conductivity)
    if not is_foreign(image.values):
        # Most faulty functions show themselves here, before any work.
        with np.errstate(all="ignore"):
            function(np.linspace(0, 2, 5) ** 2, out=np.empty(5))
    return function


def check_contrast(contrast: Any, image: Image, grid: Grid) -> Deferred | None:
    """Return the contrast per pixel. An array of the image's own kind is not read."""
    if contrast is None or isinstance(contrast, PerImage):
        return contrast and contrast.per_pixel
    if image.defers(contrast) and contrast.ndim == 0:
        return image.checked(contrast, positive_contrast) * grid.unit
    if image.defers(contrast):
        raise TypeError(
            "contrast must be a number or an array with no dimensions, got the shape "
            f"{tuple(contrast.shape)}. One contrast serves all images of a batch"
        )
    number = _checks.positive("contrast", contrast)
    image.warn_if_raw("contrast", number, number * grid.unit)
    return number * grid.unit


def is_infinite(contrast: Any) -> bool:
    return isinstance(contrast, float | np.floating) and contrast == math.inf


def positive_contrast(contrast: Any) -> Array:
    return np.array(_checks.positive("contrast", contrast))


def check_scalar_field(conductivity: Any, image: Image) -> AnyArray:
    """Return a fixed conductivity as a planar array of one row."""
    field = image.checked(_field(conductivity, image, ()), _in_unit_range)
    return image.planar(image.spread("a fixed conductivity", field), channels=False)


def check_tensor_field(conductivity: Any, image: Image, grid: Grid) -> AnyArray:
    """Return a fixed tensor field as a planar array: the rows of its upper triangle."""
    ndim, used = len(image.shape), len(grid.filtered)
    field = _field(conductivity, image, (ndim, ndim))
    size = used if tuple(field.shape[-1:]) == (used,) else ndim
    image.check_shape("a fixed conductivity", field, (size, size))
    field = image.checked(field, _tensors, whole=2)
    axes = grid.filtered if size == ndim else range(used)
    rows = [
        field[..., a, b] for a, b in itertools.combinations_with_replacement(axes, 2)
    ]
    planar = [
        image.planar(image.spread("", row), channels=False)[0, ...] for row in rows
    ]
    return image.xp.stack(planar)


def _field(conductivity: Any, image: Image, tail: Shape) -> AnyArray:
    conductivity = image.matched("conductivity", conductivity, len(tail))
    if image.defers(conductivity):
        return conductivity
    if np.ndim(conductivity) == 0:
        raise TypeError(
            f"conductivity must be one of {', '.join(map(repr, conductivities.NAMED))},"
            f" a function, or an array of shape {image.shape + tail}, got "
            f"{_checks.shown(conductivity)}"
        )
    return complete_array("conductivity", conductivity)


def _in_unit_range(field: Array) -> Array:
    field = complete_array("conductivity", field)
    low, high = field.min(initial=1), field.max(initial=0)
    if not (low >= 0 and high <= 1):
        raise ValueError(
            f"conductivity must lie in [0, 1], got {high if low >= 0 else low}"
        )
    return field


def _tensors(field: Array) -> Array:
    """Check tensors of shape ``(..., d, d)``."""
    field = complete_array("conductivity", field)
    size = field.shape[-1]
    pairs = list(itertools.combinations_with_replacement(range(size), 2))
    entries = {pair: field[..., *pair].astype(np.float64) for pair in pairs}
    with np.errstate(all="ignore"):
        if not all(
            (abs(entries[a, b] - field[..., b, a]) <= _TOLERANCE).all()
            for a, b in pairs
        ):
            raise ValueError("conductivity must hold finite, symmetric tensors")
        for shift, sign, found in ((0, 1, "below 0"), (1, -1, "above 1")):
            shifted = {
                (a, b): sign * entry + (shift + _TOLERANCE) * (a == b)
                for (a, b), entry in entries.items()
            }
            if not _positive_definite(shifted, size):
                raise ValueError(
                    "conductivity must hold tensors with eigenvalues in [0, 1], got "
                    f"one {found}"
                )
    return field


def _positive_definite(entries: dict[tuple[int, int], Array], size: int) -> bool:
    """Tell whether Gaussian elimination finds only positive pivots, at every pixel."""
    for k in range(size):
        if not (entries[k, k] > 0).all():
            return False
        for a, b in itertools.combinations_with_replacement(range(k + 1, size), 2):
            entries[a, b] -= entries[k, a] * entries[k, b] / entries[k, k]
    return True

"""The `conductivity` and `contrast` arguments."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._engine.pixels import Deferred
from .._models import conductivities
from .._typing import AnyArray, Array
from .arrays import complete_array
from .grid import Grid
from .image import Image

# How far a tensor's entries may be off, as they are when computed in float32.
_TOLERANCE = 1e-6


def is_field(conductivity: object) -> bool:
    """Tell a fixed array from a name or a function."""
    return not (isinstance(conductivity, str) or callable(conductivity))


def check_function(conductivity: Any) -> conductivities.Function:
    if callable(conductivity):
        function = conductivities.custom(conductivity)
        # Most faulty functions show themselves here, before any work.
        with np.errstate(all="ignore"):
            function(np.linspace(0, 2, 5) ** 2)
        return function
    return conductivities.NAMED[
        _checks.one_of("conductivity", conductivity, conductivities.NAMED)
    ]


def check_contrast(contrast: Any, image: Image, grid: Grid) -> Deferred | None:
    """Return the contrast per pixel. A Dask scalar stays lazy if the image is."""
    if contrast is None:
        return None
    if image.defers(contrast) and contrast.ndim == 0:
        return image.companion(contrast, partial(_per_pixel, grid.unit))
    per_pixel = float(_per_pixel(grid.unit, contrast))
    image.warn_if_raw("contrast", float(contrast), per_pixel)
    return per_pixel


def _per_pixel(unit: float, contrast: Any) -> Array:
    return np.array(_checks.positive("contrast", contrast) * unit)


def check_scalar_field(conductivity: Any, image: Image, grid: Grid) -> AnyArray:
    """Return a fixed conductivity as a planar array of one row."""
    field = _field(conductivity, image, [image.shape])
    return image.companion(field.transpose(grid.order), _in_unit_range, rows=1)


def check_tensor_field(conductivity: Any, image: Image, grid: Grid) -> AnyArray:
    """Return a fixed tensor field as a planar array: the rows of its upper triangle."""
    ndim, used = len(image.shape), len(grid.filtered)
    shapes = [(*image.shape, size, size) for size in dict.fromkeys((ndim, used))]
    field = _field(conductivity, image, shapes)
    axes = grid.filtered if field.shape[-1] == ndim else tuple(range(used))
    field = field.transpose((ndim, ndim + 1, *grid.order))
    check = partial(_upper_triangle, axes=axes, dtype=image.dtype)
    return image.companion(field, check, rows=used * (used + 1) // 2, lead=2)


def _field(conductivity: Any, image: Image, shapes: list[tuple[int, ...]]) -> AnyArray:
    if not image.defers(conductivity) and np.ndim(conductivity) == 0:
        raise TypeError(
            f"conductivity must be one of {', '.join(map(repr, conductivities.NAMED))},"
            f" a function, or an array of shape {shapes[0]}, got {conductivity!r}"
        )
    read = image.open if image.defers(conductivity) else complete_array
    field = read("conductivity", conductivity)
    if field.shape not in shapes:
        raise ValueError(
            f"a fixed conductivity must have the shape {shapes[0]}, got {field.shape}"
        )
    return field


def _in_unit_range(field: Array) -> Array:
    field = complete_array("conductivity", field)
    low, high = field.min(initial=1), field.max(initial=0)
    if not (low >= 0 and high <= 1):
        raise ValueError(
            f"conductivity must lie in [0, 1], got {high if low >= 0 else low}"
        )
    return field[np.newaxis]


def _upper_triangle(field: Array, axes: tuple[int, ...], dtype: np.dtype) -> Array:
    """Check tensors of shape ``(d, d, ...)``, and keep their entries along `axes`."""
    field = complete_array("conductivity", field)
    size = len(field)
    pairs = list(itertools.combinations_with_replacement(range(size), 2))
    entries = {pair: field[pair].astype(np.float64) for pair in pairs}
    with np.errstate(all="ignore"):
        if not all(
            (abs(entries[a, b] - field[b, a]) <= _TOLERANCE).all() for a, b in pairs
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
        kept = itertools.combinations_with_replacement(axes, 2)
        return np.stack([entries[pair] for pair in kept], dtype=dtype)


def _positive_definite(entries: dict[tuple[int, int], Array], size: int) -> bool:
    """Tell whether Gaussian elimination finds only positive pivots, at every pixel."""
    for k in range(size):
        if not (entries[k, k] > 0).all():
            return False
        for a, b in itertools.combinations_with_replacement(range(k + 1, size), 2):
            entries[a, b] -= entries[k, a] * entries[k, b] / entries[k, k]
    return True

"""A planar image with the arrays that accompany it, and the padding of them all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import AnyArray, Array
from .source import Source, survey


@dataclass(frozen=True)
class Planes:
    """Planar NumPy or Dask arrays that cover the same pixels."""

    values: AnyArray
    mask: AnyArray | None
    #: A model's fixed conductivities.
    field: AnyArray | None
    convert: Callable[[Array], Array]
    dtype: np.dtype

    def survey(self) -> Source:
        return survey(self.values, self.mask, self.convert, self.dtype)

    def converted(self) -> AnyArray:
        """Return a copy of the values in the result's scale and type."""
        if isinstance(self.values, np.ndarray):
            return _converted(self.values, self.convert, self.dtype)
        meta = np.empty((0,) * self.values.ndim, self.dtype)
        return self.values.map_blocks(_converted, self.convert, self.dtype, meta=meta)

    def padded(self, widths: tuple[int, ...], mode: str, cval: float) -> "Planes":
        """Extend the filtered axes by `widths`, for "nearest" or "constant"."""
        pairs = [(0, 0)] * (self.values.ndim - len(widths)) + [(w, w) for w in widths]

        def pad(array: AnyArray | None, constant: Any = None) -> AnyArray | None:
            if array is None:
                return None
            if mode == "nearest" or constant is None:
                return np.pad(array, pairs, "edge")
            return np.pad(array, pairs, "constant", constant_values=constant)

        values, mask = pad(self.converted(), cval), pad(self.mask, True)
        return Planes(values, mask, pad(self.field), np.asarray, self.dtype)


def _converted(
    values: Array, convert: Callable[[Array], Array], dtype: np.dtype
) -> Array:
    return convert(values).astype(dtype) if values.size else values.astype(dtype)

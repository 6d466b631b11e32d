"""The image as a back end sees it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import AnyArray, Array, Shape, Window
from .gather import gather
from .survey import Survey, survey


@dataclass(eq=False)
class Planes:
    """Arrays that cover the same pixels, and are converted only piece by piece.

    All are *planar*, of shape ``(rows, *batch, *slices, *filtered)``: first the
    channels or other rows, then the axes along which independent images lie, then any
    along which nothing diffuses, and last the filtered ones. Only `plain` takes arrays
    that are not NumPy's, and it uses none of the methods here that read them.
    """

    values: AnyArray
    #: One row, which is false at missing pixels. So are those that hold a NaN.
    mask: AnyArray | None = None
    #: What a model takes from the caller, or one pass leaves for a later one.
    coefficients: AnyArray | None = None
    #: Brings any part of the values to the scale of the result.
    convert: Callable[[Array], Array] = np.asarray
    #: That of the result; by default that of the values.
    dtype: Any = None
    #: Whether the values are converted, and may be overwritten.
    owned: bool = False
    #: One row, which is true at the only pixels that may change.
    free: Array | None = None
    #: The number of batch axes.
    batch: int = 0
    surveyed: Survey | None = None

    def __post_init__(self) -> None:
        self.dtype = self.values.dtype if self.dtype is None else self.dtype

    @property
    def shape(self) -> Shape:
        return tuple(self.values.shape[1:])

    @property
    def ready(self) -> bool:
        """Whether the values can be read as they are: converted, and with no gaps."""
        typed = self.values.dtype == self.dtype and self.values.flags.aligned
        return typed and self.convert is np.asarray and self.survey().valid is None

    def survey(self) -> Survey:
        if self.surveyed is None:
            self.surveyed = survey(
                self.values, self.mask, self.convert, self.dtype, self.batch
            )
        return self.surveyed

    def read(
        self, rows: int | slice, modes: tuple[str, ...], out: Array, corner: Shape
    ) -> None:
        """Fill `out` with converted values, from a `corner` that may lie outside."""
        gather(out, self.values[rows], corner, modes, self.convert)
        if (valid := self.survey().valid) is not None:
            gather(here := np.empty(out.shape, bool), valid[0], corner, modes)
            blank(out, here)

    def converted(self) -> Array:
        """Return a contiguous copy of the values in the result's scale and type."""
        values = np.asarray(self.values)
        return (self.convert(values) if values.size else values).astype(self.dtype, "C")

    def holding(self, values: AnyArray, surveyed: Survey | None = None) -> "Planes":
        """Return the same pixels with new `values`, which may be overwritten."""
        same = self.mask, self.coefficients, np.asarray, self.dtype
        return Planes(values, *same, True, self.free, self.batch, surveyed)

    def cropped(self, window: Window) -> "Planes":
        """View a `window` of the last axes, which leaves out no image of a batch."""
        return self._indexed((..., *window), self.batch)

    def image(self, index: Shape) -> "Planes":
        """View one image of a batch."""
        return self._indexed((slice(None), *index, ...), 0)

    def piece(self, channels: slice, place: Sequence[slice]) -> "Planes":
        """View some `channels`, at a `place` along the first axes."""
        unsurveyed = replace(self, surveyed=None)
        found = unsurveyed._indexed((slice(None), *place, ...), self.batch)
        return replace(found, values=found.values[channels, ...])

    def padded(
        self, widths: Sequence[tuple[int, int]], modes: Sequence[str], cval: float
    ) -> "Planes":
        """Extend the last axes before and after, for "nearest" or "constant"."""
        if not any(map(any, widths)):
            return self
        pairs = [*[(0, 0)] * (self.values.ndim - len(widths)), *widths]

        def pad(array: Array | None, constant: Any = None) -> Any:
            if array is None:
                return None
            array = np.pad(array, pairs, "edge")
            for axis, mode in enumerate(modes, -len(modes)):
                if mode == "constant" and constant is not None:
                    lines, (before, after) = np.moveaxis(array, axis, 0), pairs[axis]
                    lines[:before] = lines[len(lines) - after :] = constant
            return array

        values = pad(self.values if self.owned else self.converted(), cval)
        mask, coefficients = pad(self.mask, True), pad(self.coefficients)
        return replace(self.holding(values), mask=mask, coefficients=coefficients)

    def limits(self) -> tuple[Any, Any]:
        """Return the range of the valid values, which is (inf, -inf) for none.

        In a batch, both ends are arrays with one entry for each image.
        """
        if not self.values.size:
            return math.inf, -math.inf
        valid, values = self.survey().valid, self.values
        axes = (0, *range(1 + self.batch, values.ndim))
        if valid is None:
            ends = np.array([values.min(axes), values.max(axes)])
            low, high = self.convert(ends).astype(float)
            return low, high
        low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
        ends = np.array(
            [
                values.min(axes, where=valid, initial=high),
                values.max(axes, where=valid, initial=low),
            ]
        )
        low, high = self.convert(ends).astype(float)
        some = valid.any(axes)
        return np.where(some, low, math.inf)[()], np.where(some, high, -math.inf)[()]

    def _indexed(self, index: tuple[Any, ...], batch: int) -> "Planes":
        def part(array: Any) -> Any:
            return None if array is None else array[index]

        if (found := self.surveyed) is not None:
            found = found._replace(valid=part(found.valid))
            if batch < self.batch and isinstance(found.gain, np.ndarray):
                found = Survey(
                    found.valid, part(found.gain).item(), part(found.lift).item()
                )
        return replace(
            self,
            values=part(self.values),
            mask=part(self.mask),
            coefficients=part(self.coefficients),
            batch=batch,
            surveyed=found,
        )


def blank(values: Array, valid: Array) -> None:
    """Set missing pixels to 0. They may hold NaN or inf, which no product removes."""
    bits = values.view(f"u{values.itemsize}")
    bits *= valid

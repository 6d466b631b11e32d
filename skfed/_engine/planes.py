"""A planar image in memory, with the arrays that accompany it."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Array
from . import cycles
from .source import Source, survey
from .threads import Execution

Window = tuple[slice, ...]

_TAME = 1 << 16


@dataclass(eq=False)
class Planes:
    """Planar NumPy arrays that cover the same pixels."""

    values: Array
    mask: Array | None
    #: A model's fixed conductivities, or rows that one step leaves for a later one.
    field: Array | None
    convert: Callable[[Array], Array]
    dtype: np.dtype
    #: Whether the values are converted, and may be overwritten.
    owned: bool = False
    _source: Source | None = dataclasses.field(default=None, init=False, repr=False)

    def survey(self) -> Source:
        if self._source is None:
            self._source = survey(self.values, self.mask, self.convert, self.dtype)
        return self._source

    def converted(self) -> Array:
        """Return a contiguous copy of the values in the result's scale and type."""
        values = np.asarray(self.values)
        return (self.convert(values) if values.size else values).astype(self.dtype, "C")

    def holding(self, values: Array) -> "Planes":
        """Return the same pixels with new `values`, which may be overwritten."""
        return replace(self, values=values, convert=np.asarray, owned=True)

    def evolved(
        self, contrast: float, problem: cycles.Problem, execution: Execution
    ) -> "Planes":
        """Run the cycles of `problem`. Values that are owned do not survive that."""
        source = self.survey()
        if self.owned and source.lift and _is_tame(source):
            # A block runs its cycles one by one, and would be scaled for each.
            source = replace(source, gain=1.0, lift=0.0)
        values = cycles.evolve(
            source, self.field, contrast, problem, execution, overwrite=self.owned
        )
        result = self.holding(values)
        # Diffusion changes neither the gaps nor the scale.
        result._source = replace(source, values=values, convert=np.asarray)
        return result

    def cropped(self, window: Window) -> "Planes":
        """View a `window` of the last axes."""

        def crop(array: Any) -> Any:
            return None if array is None else array[..., *window]

        values, mask, field = map(crop, (self.values, self.mask, self.field))
        result = replace(self, values=values, mask=mask, field=field)
        if (source := self._source) is not None:
            result._source = replace(source, values=values, valid=crop(source.valid))
        return result

    def padded(
        self, widths: Sequence[tuple[int, int]], mode: str, cval: float
    ) -> "Planes":
        """Extend the last axes before and after, for "nearest" or "constant"."""
        if not any(map(any, widths)):
            return self
        pairs = [*[(0, 0)] * (self.values.ndim - len(widths)), *widths]

        def pad(array: Array | None, constant: Any = None) -> Any:
            if array is None:
                return None
            if mode == "nearest" or constant is None:
                return np.pad(array, pairs, "edge")
            return np.pad(array, pairs, "constant", constant_values=constant)

        values = pad(self.values if self.owned else self.converted(), cval)
        mask, field = pad(self.mask, True), pad(self.field)
        return replace(self.holding(values), mask=mask, field=field)

    def limits(self) -> tuple[float, float]:
        """Return the range of the valid values, which is (inf, -inf) for none."""
        valid = self.survey().valid if self.values.size else None
        values = self.values if valid is None else self.values[:, valid[0]]
        if not values.size:
            return math.inf, -math.inf
        low, high = self.convert(np.array([values.min(), values.max()]))
        return float(low), float(high)


def _is_tame(source: Source) -> bool:
    """Tell whether values are far from overflow, and have no black area to decay in."""
    return 1 / _TAME <= source.gain <= _TAME and bool(source.values.all())

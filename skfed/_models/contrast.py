"""The default contrast: a quantile of the gradient's magnitude."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .._engine.inputs import Inputs
from .._kernels.stages import Field, Value, light_stage, stage
from .._typing import Array
from .scalar import Gradient

QUANTILE = 0.3
# Smoothing leaks a faint tail into flat areas, which an offset of the values would
# round away. Ignoring it relative to the strong gradients makes offsets irrelevant.
_FAINT = 1e-5
_STRONG = 0.9


@dataclass(frozen=True)
class Contrast:
    """The `quantile` of the gradients per pixel that are not zero to rounding."""

    gradient: Gradient
    quantile: float = QUANTILE

    @property
    def reach(self) -> tuple[int, ...]:
        return self.gradient.reach

    def measure(self, inputs: Inputs) -> Field:
        size = functools.reduce(_larger, inputs.values, None)
        return _magnitude(self.gradient.squared(inputs, 1), size, inputs.valid)

    def summarise(self, values: Array) -> float:
        if not values.size:
            return 1.0  # The image is flat, so any contrast gives the same result.
        strong = int(_STRONG * values.size)
        values = np.partition(values, strong)
        faint = np.count_nonzero(values < _FAINT * values[strong])
        position = self.quantile * (values.size - faint - 1)
        values.partition(upper := faint + math.ceil(position))
        high = float(values[upper])
        low = float(values[:upper].max()) if position % 1 else high
        return low + (high - low) * (position % 1)


@light_stage
def _larger(size: Value | None, u: Value) -> Value:
    return abs(u) if size is None else np.maximum(size, abs(u))


@stage
def _magnitude(squared: Value, size: Value, valid: Value | None) -> Value:
    """Return the gradient, or 0 where it is the rounding error of such a `size`."""
    magnitude = np.sqrt(squared) * (1 if valid is None else valid)
    return magnitude * (magnitude > 2 * np.finfo(size.dtype).eps * size)

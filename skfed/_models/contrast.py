"""The default contrast: a quantile of the gradient's magnitude."""

import math
from dataclasses import dataclass

import numpy as np

from .._engine.block import Block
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

    def measure(self, block: Block, rows: Array, pick: tuple[Array, ...]) -> Array:
        magnitude = np.sqrt(block.pick(self.gradient.squared(block, rows, 1), pick))
        size = np.abs(block.pick(rows, pick)).max(axis=0)
        magnitude *= magnitude > 2 * np.finfo(rows.dtype).eps * size
        if (valid := block.valid(block.wide)) is not None:
            magnitude *= block.pick(valid[np.newaxis], pick)
        return magnitude

    def summarise(self, values: Array) -> float:
        if not values.size:
            return 1.0  # The image is flat, so any contrast gives the same result.
        values = np.sort(values)
        floor = _FAINT * values[int(_STRONG * values.size)]
        values = values[np.searchsorted(values, floor) :]
        position = self.quantile * (values.size - 1)
        low, high = values[[math.floor(position), math.ceil(position)]]
        return float(low + (high - low) * (position % 1))

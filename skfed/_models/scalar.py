"""Diffusion with a scalar conductivity: ``du/dt = div(g grad u)``.

Pixels are linked with their neighbours along the axes, by the mean of the two
conductivities over the squared spacing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._engine.inputs import Inputs
from .._engine.scan import scan
from .._engine.source import Source
from .._engine.stepping import Link, Model
from .._engine.threads import Execution
from .._kernels.stages import Field, Value, along, light_stage, stage
from .._typing import Array
from .conductivities import Function, conduct
from .smoothing import Smoothing


def slope_scales(
    inputs: Inputs, density: Sequence[float], contrast: float
) -> list[float]:
    """Return the factors from differences to ``gradient / contrast``, per axis.

    They also turn the sum of squares over the channels into their mean. Applied before
    squaring, they keep huge and tiny values in the range of float32.
    """
    largest = float(np.finfo(inputs.values[0].dtype).max)
    inverse = min(1 / max(contrast, 1 / largest), largest)
    return [inverse / math.sqrt(len(inputs.values)) * each for each in density]


@stage
def _product(a: Value, b: Value) -> Value:
    return a * b


@light_stage
def _add_slopes(
    total: Value, u: Value, valid: Value | None, scales: Sequence[Value]
) -> Value:
    """Add the squared central differences. A missing neighbour counts as the centre."""
    for axis, scale in enumerate(scales):
        if valid is None:
            slope = u.shift(axis, 1) - u.shift(axis, -1)
        else:
            slope = (u.shift(axis, 1) - u) * valid.shift(axis, 1)
            slope += (u - u.shift(axis, -1)) * valid.shift(axis, -1)
        total += np.square(scale * slope)
    return total


@light_stage
def _weight(half: Value, axis: int, scale: Value) -> Value:
    return scale * (half + half.shift(axis, 1))


@dataclass(frozen=True)
class Gradient:
    """The magnitude of the smoothed image's gradient, by central differences."""

    density: tuple[float, ...]
    smoothing: Smoothing

    @cached_property
    def reach(self) -> tuple[int, ...]:
        return tuple(reach + 1 for reach in self.smoothing.reach)

    def squared(self, inputs: Inputs, contrast: float) -> Field:
        """Return ``(gradient / contrast)**2``, averaged over the channels."""
        scales = slope_scales(inputs, self.density, 2 * contrast)
        total: Value = 0
        for u in self.smoothing.each(inputs.values, inputs.valid):
            total = _add_slopes(total, u, inputs.valid, scales)
        return total


@dataclass(frozen=True)
class Linear(Model):
    """A conductivity of 1, or a fixed field of conductivities."""

    density: tuple[float, ...]

    @property
    def reach(self) -> tuple[int, ...]:
        return (0,) * len(self.density)

    @property
    def tau_max(self) -> float:
        return 1 / (2 * sum(each**2 for each in self.density))

    def conductivities(self, inputs: Inputs, contrast: float, times: float) -> Value:
        """Return so many `times` the conductivity, or None if that is 1 everywhere."""
        return _product(inputs.fixed[0], times) if inputs.fixed else None

    def links(self, inputs: Inputs, contrast: float) -> list[Link]:
        ndim, weights = len(self.density), [each**2 for each in self.density]
        if (half := self.conductivities(inputs, contrast, 0.5)) is not None:
            weights = [_weight(half, k, weight) for k, weight in enumerate(weights)]
        return [Link((0,) * ndim, along(k, ndim), w) for k, w in enumerate(weights)]


@dataclass(frozen=True)
class Isotropic(Linear):
    """A conductivity that falls with the gradient."""

    gradient: Gradient
    conductivity: Function

    nonlinear = True

    @property
    def reach(self) -> tuple[int, ...]:
        return self.gradient.reach

    def conductivities(self, inputs: Inputs, contrast: float, times: float) -> Value:
        squared = self.gradient.squared(inputs, contrast)
        return conduct(squared, self.conductivity, times)

    def conductivity_map(
        self, source: Source, contrast: float, execution: Execution
    ) -> Array:
        """Return g at every pixel, as a planar array of one row."""
        result = np.empty(source.shape, source.dtype)
        g = partial(self.conductivities, contrast=contrast * source.gain, times=1)
        scan(source, len(self.density), g, result.__setitem__, execution)
        return result[np.newaxis]

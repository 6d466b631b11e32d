"""Laplace's equation in the holes, by multigrid with FED cycles as the smoother.

Coarse grids only resemble the holes, and least where known pixels are isolated. So
multigrid merely preconditions conjugate gradients, which converge for any mask.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import steps
from .._backends.choice import evolve
from .._backends.planes import Planes
from .._backends.survey import Survey
from .._backends.threads import Execution
from .._scheme.cycle import Link, Problem, Step, rate
from .._scheme.inputs import Inputs
from .._scheme.scalar import Linear
from .._scheme.stages import Value, stage
from .._typing import Array
from .progress import portion
from .pyramid import NEAREST, Level

# The estimated error at which to stop, for values with a range of 2.
_TOLERANCE = 2e-5
_MOST_ITERATIONS = 200
_STEPS = 4
_LIFT = 2.0**-60


@stage
def _heat(
    u: Value, heating: Value, links: Sequence[Link], tau: Value, free: Value
) -> Value:
    return u + tau * (free * (rate(u, links) + heating))


@dataclass(frozen=True)
class Poisson(Linear):
    """``du/dt = laplace(u) + f``, with the coefficients as ``f``."""

    def stepper(self, inputs: Inputs) -> Step:
        links = self.links(inputs._replace(coefficients=()))
        return lambda k, u, tau: _heat(
            u, inputs.coefficients[k], links, tau, inputs.free
        )


def solve(values: Array, missing: Array, level: Level, execution: Execution) -> Array:
    """Fill the `missing` pixels of `values` in place, one channel after the other."""
    for k, u in enumerate(values[:, np.newaxis]):
        part = portion(execution, k / len(values), (k + 1) / len(values))
        _conjugate_gradients(u, missing, level, part)
    return values


def _conjugate_gradients(
    u: Array, free: Array, level: Level, execution: Execution
) -> None:
    """Solve all windows side by side, each with step lengths of its own."""
    quiet = replace(execution, progress=False)
    residual = _laplace(u, free, level)
    direction, before = np.zeros_like(u), np.zeros(())
    for _ in range(_MOST_ITERATIONS):
        correction = _v_cycle(residual, free, level, quiet)
        error = max(correction.max(), -correction.min())
        if error <= _TOLERANCE:
            u += correction
            return
        if callable(execution.progress):
            execution.progress(int(1000 * math.log(error, _TOLERANCE)), 1000)
        energy = _dot(residual, correction)
        direction *= _ratio(energy, before, u.dtype)
        direction += correction
        change = _laplace(direction, free, level)
        length = _ratio(energy, -_dot(direction, change), u.dtype)
        u += length * direction
        residual += length * change
        before = energy
    raise RuntimeError(
        f"Laplace's equation has not converged in {_MOST_ITERATIONS} iterations. Check "
        "spacing, or convert the image to float64"
    )


def _v_cycle(f: Array, free: Array, level: Level, execution: Execution) -> Array:
    """Roughly solve ``laplace(u) + f = 0`` in the holes, with ``u = 0`` around them."""
    model = Poisson(level.density)
    time = steps.cycle_time(_STEPS, model.tau_max)
    problem = Problem.lasting(time, model, 1, level.modes)

    def smooth(u: Array) -> Array:
        planes = Planes(
            level.squeeze(u),
            None,
            level.squeeze(f),
            free=level.squeeze(free),
            surveyed=Survey(None, 1.0, _LIFT),
        )
        return evolve(planes, problem, 1, execution).values.reshape(u.shape)

    u = smooth(np.zeros_like(f))
    inside = ~level.total(~free)
    if inside.any():
        coarser = level.coarser
        scale = (coarser.unit / level.unit) ** 2 / 2 ** len(level.halved)
        rest = level.total(_laplace(u, free, level) + f) * inside * scale
        u += level.enlarge(_v_cycle(rest, inside, coarser, execution), NEAREST)
    return smooth(u)


def _laplace(u: Array, free: Array, level: Level) -> Array:
    """Return the Laplacian in the holes, and 0 around them."""
    result = np.zeros_like(u)
    for axis, density in zip(level.axes, level.density, strict=True):
        flux = np.diff(u, axis=axis).swapaxes(0, axis)
        if density != 1:
            flux *= density**2
        lines = result.swapaxes(0, axis)
        lines[:-1] += flux
        lines[1:] -= flux
        if level.wrap[axis]:
            across = (u.take(0, axis) - u.take(-1, axis)) * density**2
            np.moveaxis(result, axis, 0)[-1] += across
            np.moveaxis(result, axis, 0)[0] -= across
    result *= free
    return result


def _dot(a: Array, b: Array) -> Array:
    sums = np.sum(a * b, tuple(range(2, a.ndim)), np.float64, keepdims=True)
    return np.asarray(sums)


def _ratio(a: Array, b: Array, dtype: np.dtype) -> Array:
    """Divide, with 0 for a window that is solved already."""
    return np.divide(a, b, out=np.zeros_like(a), where=b > 0).astype(dtype)

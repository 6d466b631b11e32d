"""Continuing edges and slopes through holes, from coarse to fine.

With ``A = div(D grad)``, the missing pixels evolve by ``du/dt = A u - l**2 A A u``
towards a spline in tension. Over lengths below ``l`` it is stiff, and continues slopes
as a biharmonic function does; over longer ones it is taut, and does not swing out.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import steps
from .._engine.cycles import Problem, evolve
from .._engine.inputs import Inputs
from .._engine.source import survey
from .._engine.stepping import Link, Model, Step, rate
from .._engine.threads import Execution
from .._kernels.stages import Offset, Value, stage
from .._models.eigen import Values
from .._models.scalar import Linear
from .._models.smoothing import Smoothing
from .._models.tensor import Anisotropic
from .._typing import Array
from .progress import portion
from .pyramid import CUBIC, Level

# The length l for a photograph, in the image's pixels.
_STIFFNESS = 8
# The structure tensor's Gaussian window, in a level's pixels.
_TENSOR_SIGMA, _TENSOR_RADIUS = 3, 6
# An image whose slopes persist over more pixels than this has no edges to follow.
_SMOOTH = 3
# The least contrast, for values with a range of 2. Less may be a rounding error.
_FAINT = 1e-5
# About half of the least diffusivity across an edge.
_LEAK = 0.005
_CYCLES = 3
# The steps of a cycle, on the last level with a hole and on those above it.
_STEPS = (8, 16, 24)


@stage
def _across_edges(eigenvalues: Values) -> Values:
    """Let the direction of least change conduct fully, and the others less.

    Beyond the contrast only the ratios count, so a faint edge is followed like a strong
    one, and no area is slow to converge.
    """
    floor = 1 + _LEAK * sum(eigenvalues)
    least = functools.reduce(np.minimum, eigenvalues) + floor
    return tuple(2 * least / (least + floor + value) for value in eigenvalues)


@stage
def _bend(u: Value, links: Sequence[Link], stiffness: Value) -> Value:
    return u - stiffness * rate(u, links)


@stage
def _relax(
    u: Value, bent: Value, links: Sequence[Link], tau: Value, free: Value
) -> Value:
    return u + tau * (free * rate(bent, links))


@dataclass(frozen=True)
class Spline(Model):
    """``du/dt = A u - length**2 A A u``, for the ``A`` of a model of `diffusion`."""

    diffusion: Model
    length: float

    nonlinear = True
    step_reach = 2

    @property
    def reach(self) -> Offset:
        return self.diffusion.reach

    @property
    def tau_max(self) -> float:
        tau = self.diffusion.tau_max
        return tau / (1 + 2 * self.length**2 / tau)

    def links(self, inputs: Inputs, contrast: float) -> list[Link]:
        return self.diffusion.links(inputs, contrast)

    def stepper(self, inputs: Inputs, contrast: float) -> Step:
        links, stiffness = self.links(inputs, contrast), np.array(self.length**2)
        return lambda _, u, tau: _relax(
            u, _bend(u, links, stiffness), links, tau, inputs.free
        )


def solve(
    values: Array,
    missing: Array,
    level: Level,
    contrast: float | None,
    execution: Execution,
) -> Array:
    """Fill the `missing` pixels of `values`, which hold 0."""
    known = ~missing
    slope, run = _texture(values, known, level)
    if contrast is None:
        # On a smooth surface, a tensor that turns with the gradient only adds errors.
        contrast = slope * (run / _SMOOTH) ** 4
    tuning = _Tuning(max(contrast, _FAINT), _STIFFNESS * max(run, 1) ** 2)
    return _cascade(values, known, {}, level, tuning, execution)[0]


class _Tuning(NamedTuple):
    contrast: float
    stiffness: float


def _texture(values: Array, known: Array, level: Level) -> tuple[float, float]:
    """Return the typical slope of the known values, and over how many pixels it lasts.

    That is about 1 in a photograph, and about the width of the blur in a smooth image.
    """
    slopes = bends = count = 0.0
    for axis in level.halved:
        ok, u = known.swapaxes(0, axis), values.swapaxes(0, axis)
        ok = ok[:-2] & ok[1:-1] & ok[2:]
        before, after = (u[1:-1] - u[:-2]) * ok, (u[2:] - u[1:-1]) * ok
        slopes += (_energy(before) + _energy(after)) / 2
        bends += _energy(after - before)
        count += len(values) * np.count_nonzero(ok)
    if not slopes:
        return 0, 0
    # A few pixels that happen to be in line are no proof of a smooth image.
    doubt = slopes / min(count / len(values), 1000)
    return math.sqrt(slopes / count), math.sqrt(slopes / (bends + doubt))


def _energy(differences: Array) -> float:
    return float(np.square(differences).sum(dtype=np.float64))


def _cascade(
    sums: Array,
    counts: Array,
    moments: dict[int, Array],
    level: Level,
    tuning: _Tuning,
    execution: Execution,
) -> tuple[Array, int]:
    """Return the solution on `level`, and how many levels from there on have holes.

    Each pixel stands for `counts` known pixels of the image. `sums` adds up their
    values, and `moments`, per axis, their offsets from its centre.
    """
    free = counts == 0
    if not free.any():
        return _centred(sums, counts, moments, sums / counts), 0
    share = 2.0 ** -len(level.halved)
    guess, depth = _cascade(
        *_coarsen(sums, counts, moments, level),
        level.coarser,
        tuning,
        portion(execution, 0, share),
    )
    u = level.enlarge(guess, CUBIC)
    np.copyto(u, _centred(sums, counts, moments, u) if moments else sums, where=~free)

    model = Spline(_diffusion(level), tuning.stiffness / level.unit)
    time = steps.cycle_time(_STEPS[min(depth, len(_STEPS) - 1)], model.tau_max)
    u = evolve(
        survey(level.squeeze(u), None, np.asarray, u.dtype),
        None,
        tuning.contrast * level.unit,
        Problem(model, steps.cycle_steps(time, 1, model.tau_max), _CYCLES, "reflect"),
        portion(execution, share, 1),
        free=level.squeeze(free),
    )
    return u.reshape(sums.shape), depth + 1


def _coarsen(
    sums: Array, counts: Array, moments: dict[int, Array], level: Level
) -> tuple[Array, Array, dict[int, Array]]:
    counts, coarse = counts.astype(sums.dtype, copy=False), {}
    for axis in level.coarser.axes:
        moment: Value = moments.get(axis, 0)
        if axis in level.halved:
            side = np.arange(level.shape[axis], dtype=sums.dtype) % 2 - 0.5
            moment = (moment + counts * side.reshape(-1, *(1,) * (-1 - axis))) / 2
        if np.ndim(moment):
            coarse[axis] = level.total(moment)
    return level.total(sums), level.total(counts), coarse


def _centred(
    sums: Array, counts: Array, moments: dict[int, Array], guess: Array
) -> Array:
    """Move each mean along the slope of a `guess`, to the centre of its pixel.

    At the rim of a hole the known pixels lie to one side. Their plain mean would bend
    the slope there, and a stiff spline would carry that far into the hole.
    """
    for axis, moment in moments.items():
        sums = sums - moment * np.gradient(guess, axis=axis)
    return sums / np.maximum(counts, 1)


def _diffusion(level: Level) -> Model:
    if len(level.axes) == 1:
        return Linear(level.density)
    none = Smoothing((np.ones(1),) * len(level.axes))
    window = Smoothing(tuple(map(_window, level.density)))
    return Anisotropic(level.density, none, window, _across_edges)


def _window(density: float) -> Array:
    """Return half a Gaussian. Cut short, it is much cheaper and just as good."""
    distances = np.arange(int(_TENSOR_RADIUS * density) + 1) / density
    taps: Array = np.exp(-0.5 * (distances / _TENSOR_SIGMA) ** 2)
    return taps / (2 * taps.sum() - 1)

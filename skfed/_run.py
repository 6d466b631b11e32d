"""From a checked request and a model to the result."""

import math
from collections.abc import Sequence
from functools import partial

from . import _checks
from ._engine import borders, sample
from ._engine.cycles import Problem
from ._engine.pixels import Deferred, Pixels, Step
from ._engine.planes import Planes
from ._engine.stepping import Model
from ._engine.threads import Execution
from ._engine.tiles import Shape
from ._input.grid import Grid
from ._input.request import Request
from ._models.contrast import QUANTILE, Contrast
from ._models.scalar import Gradient, Linear
from ._typing import AnyArray
from .steps import cycle_length, cycle_steps

#: With "nearest" and "constant", the padded image may have this many pixels, ...
MAX_PADDED = 1 << 24
#: ... or this many times those of the image if that is more.
MAX_GROWTH = 27
# Padding in standard deviations: less than 1e-4 of anything diffuses that far.
_PADDING = 4


def default_contrast(grid: Grid, sigma: float, quantile: float = QUANTILE) -> Contrast:
    """Return the estimator of the contrast after smoothing by `sigma` pixels."""
    return Contrast(Gradient(grid.density, grid.smoothing(sigma, "reflect")), quantile)


def run(
    request: Request,
    steps: Sequence[Step],
    *arguments: Deferred,
    widths: Shape = (),
    pixels: Pixels | None = None,
) -> AnyArray:
    """Apply `steps` to the image, and return the result as the caller expects it."""
    image, grid = request.image, request.grid
    pixels = pixels or image.pixels(grid.order)
    result = pixels.apply(
        steps, *arguments, mode=grid.mode, widths=widths, cval=request.cval
    )
    if request.clip and steps:
        result = pixels.clipped(result, *[request.cval] * (grid.mode == "constant"))
    return image.restore(result, grid.order, request.out)


def diffuse(
    request: Request,
    model: Model,
    contrast: sample.Statistic | Deferred = 1.0,
    field: AnyArray | None = None,
    first: Sequence[Step] = (),
) -> AnyArray:
    """Run `model`, after any `first` steps.

    `contrast` is a number per pixel, or the way to estimate it.
    """
    image, grid, execution = request.image, request.grid, request.execution
    if not (grid.time and image.size):
        return run(request, [])
    _check_steps(grid, request.cycles, model.tau_max)
    widths = padding(grid, model)
    cycle = cycle_steps(grid.time, request.cycles, model.tau_max)
    problem = Problem(model, cycle, request.cycles, "reflect" if widths else grid.mode)

    pixels = image.pixels(grid.order, field)
    if isinstance(contrast, sample.Statistic):
        contrast = pixels.estimate(contrast, execution)
    step = _diffusion(problem, execution, 0 if field is None else len(field))
    return run(request, [*first, step], contrast, widths=widths, pixels=pixels)


def _diffusion(problem: Problem, execution: Execution, fixed: int) -> Step:
    """Return all cycles as a step, for a model with a field of `fixed` rows."""
    # A mirror alters the tensors of a block's outermost pixels.
    extra = bool(fixed) and problem.mode == "mirror"
    reach = tuple(along + extra for along in problem.reach)
    one = partial(_evolve, problem.first(1), execution)
    cycle = Step(one, reach, fixed, copies=_copies(problem, execution))
    whole = tuple(problem.cycles * along for along in reach)
    parts = (cycle,) * problem.cycles
    return Step(partial(_evolve, problem, execution), whole, fixed, parts)


def _copies(problem: Problem, execution: Execution) -> float:
    """Count the arrays of a cycle: NumPy and several legs each need one more."""
    legs = problem.model.nonlinear and len(problem.legs()[0]) > 1
    # Tensors leave room for narrower tiles only, whose saved rims add up.
    rims = 0 if isinstance(problem.model, Linear) else 0.5
    return 1 + (not execution.compiled) + legs + rims


def _evolve(
    problem: Problem, execution: Execution, planes: Planes, contrast: float
) -> Planes:
    return planes.evolved(float(contrast), problem, execution)


def _check_steps(grid: Grid, cycles: int, tau_max: float) -> None:
    count = math.inf
    if grid.time / tau_max < 1e300:
        count = cycles * cycle_length(grid.time, min(cycles, 1 << 62), tau_max)
    if count > _checks.MAX_STEPS:
        cause = (
            "Lower cycles"
            if count == cycles
            else "sigma and time are in the unit of spacing: check that they agree"
        )
        shown = f"{count:,}" if count < 1e18 else "more than 1e18"
        raise ValueError(
            f"this needs {shown} steps, and the limit is {_checks.MAX_STEPS:,}: it "
            f"asks for a sigma of {math.sqrt(2 * grid.time):.4g} pixels in {cycles:,} "
            f"cycles. {cause}"
        )


def padding(grid: Grid, model: Model) -> tuple[int, ...]:
    """Return the padding per filtered axis that stands in for an endless border."""
    if grid.mode in borders.PERIODIC:
        return ()
    sigma = math.sqrt(2 * grid.time)
    widths = tuple(
        math.ceil(_PADDING * sigma * along) + reach + 2 if along else 0
        for along, reach in zip(grid.density, model.reach, strict=True)
    )
    by_axis = dict(zip(grid.filtered, widths, strict=True))
    padded = tuple(n + 2 * by_axis.get(axis, 0) for axis, n in enumerate(grid.shape))
    if math.prod(padded) > max(MAX_PADDED, MAX_GROWTH * math.prod(grid.shape)):
        raise ValueError(
            f"mode={grid.mode!r} with a sigma of {sigma:.4g} pixels would pad the "
            f"image from {grid.shape} to {padded}, and the limit is {MAX_PADDED:,} "
            f"pixels or {MAX_GROWTH} times the image. Use mode='reflect', which needs "
            "no padding"
        )
    return widths

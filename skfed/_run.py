"""From a checked request and a model to the result."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from . import _checks
from ._backends import choice
from ._backends.planes import Planes
from ._backends.plans import cut_into_legs
from ._backends.threads import Execution, Team, progress
from ._data import pieces
from ._data.grid import Grid
from ._data.image import Deferred, Image
from ._data.passes import Pass, channels_apart
from ._data.request import Request
from ._scheme import borders
from ._scheme.contrast import QUANTILE, Contrast
from ._scheme.cycle import Model, Problem, reaches
from ._scheme.scalar import Gradient, Linear
from ._typing import AnyArray, Shape
from .steps import cycle_length

#: With "nearest" and "constant", the padded image may have this many pixels, ...
MAX_PADDED = 1 << 24
#: ... or this many times those of the image if that is more.
MAX_GROWTH = 27
#: Channels that are padded together may have this many values, or as much growth.
MAX_PADDED_VALUES = 1 << 27
# The steps in which the progress of each padded piece is reported.
_TICKS_PER_PIECE = 16
# Padding in standard deviations: less than 1e-4 of anything diffuses that far.
_PADDING = 4


def diffuse(
    request: Request,
    model: Model,
    contrast: Contrast | Deferred = 1.0,
    coefficients: AnyArray | None = None,
) -> AnyArray:
    """Run `model`.

    `contrast` is a number per pixel, or the way to estimate it.
    """
    grid, execution = request.grid, request.execution
    if not (grid.time and request.image.size):
        return run(request, [])
    _check_steps(grid, request.cycles, model.tau_max)
    problem = Problem.lasting(grid.time, model, request.cycles, grid.periodic)

    rows = 0 if coefficients is None else coefficients.shape[0]
    widths = padding(grid, model, rows)
    apart = not model.nonlinear
    if not apart:
        _check_channels(request, widths)  # Before the contrast is estimated.
    if rows:
        request = replace(request, image=request.image.carrying(coefficients))
    if isinstance(contrast, Contrast):
        contrast = request.image.estimate(contrast, execution)
    with one_progress(request, widths, apart) as execution:
        cycles = Pass(
            partial(_evolve, problem, execution),
            parts=partial(_one_by_one, problem, execution, rows),
            batched=True,
            channels_apart=apart,
        )
        return run(request, [cycles], contrast, widths=widths)


def run(
    request: Request,
    passes: Sequence[Pass],
    *arguments: Deferred,
    widths: Shape = (),
    also: Sequence[float] = (),
) -> AnyArray:
    """Apply `passes` to the image, and return the result as the caller expects it.

    If it is clipped, its range includes the values in `also`.
    """
    image, modes, cval = request.image, request.grid.modes, request.cval
    if not channels_apart(passes):
        _check_channels(request, widths)
    result = image.apply(passes, *arguments, modes=modes, widths=widths, cval=cval)
    if request.clip and passes:
        result = image.clipped(result, *[cval] * ("constant" in modes), *also)
    return image.restore(result, request.out)


def each_image(request: Request, work: Callable[[Request], AnyArray]) -> AnyArray:
    """Let threads share out a batch in memory, for `work` that takes one image.

    Anything else goes to `work` whole. Its questions and passes serve a lazy batch.
    """
    image, execution = request.image, request.execution
    if not (image.batch_axes and image.size and type(image) is Image):
        return work(request)
    planes, indices = image.planes(), list(np.ndindex(image.batch_shape))
    result = np.empty(planes.values.shape, image.dtype)
    alone = Execution(max(execution.threads // len(indices), 1), execution.backend)
    order = request.grid.order

    def visit(_: int, index: Any) -> None:
        one = image.single(index).arranged(order)
        found = work(replace(request, image=one, out=None, execution=alone))
        result[(slice(None), *index)] = one.planar(found)

    with Team(execution) as team, progress(execution, len(indices)) as tick:
        team.each(visit, indices, tick)
    return image.restore(result, request.out)


@contextmanager
def one_progress(
    request: Request, widths: Shape, apart: bool = False
) -> Iterator[Execution]:
    """Provide the execution for a pass that `run` may repeat for each padded piece.

    What the pass reports then adds up to one progress. The channels may come `apart`.
    """
    execution = request.execution
    count = pieces.count(request.image.cuts(widths, apart)) if execution.progress else 1
    if count == 1:
        yield execution
        return
    with progress(execution, count * _TICKS_PER_PIECE) as tick:

        def report(done: int, total: int) -> None:
            before, now = (_TICKS_PER_PIECE * k // total for k in (done - 1, done))
            for _ in range(now - before):
                tick()

        yield replace(execution, progress=report)


def default_contrast(grid: Grid, sigma: float, quantile: float = QUANTILE) -> Contrast:
    """Return the estimator of the contrast after smoothing by `sigma` pixels.

    It wraps along the axes that do, so that it is the same wherever a map is cut. If
    all do, it has no other axis to sample along, and is that of `estimate_contrast`.
    """
    modes = ("reflect",) * len(grid.modes)
    if "wrap" in grid.modes and len(set(grid.modes)) > 1:
        modes = tuple(each if each == "wrap" else "reflect" for each in grid.modes)
    return Contrast(
        Gradient(grid.density, grid.smoothing(sigma, modes)), modes, quantile
    )


def padding(grid: Grid, model: Model, coefficients: int = 0) -> Shape:
    """Return the padding per filtered axis that stands in for an endless border."""
    if all(map(borders.PERIODIC.__contains__, grid.modes)):
        return ()
    sigma = math.sqrt(2 * grid.time)
    reach, _ = reaches(model, len(grid.modes), coefficients)
    widths = tuple(
        (math.ceil(_PADDING * sigma * along) + far + 1) * (mode not in borders.PERIODIC)
        if along
        else 0
        for along, far, mode in zip(grid.density, reach, grid.modes, strict=True)
    )
    shape, padded = _padded(grid, widths)
    if math.prod(padded) > max(MAX_PADDED, MAX_GROWTH * math.prod(shape)):
        raise ValueError(
            f"mode={_padded_mode(grid)!r} with a sigma of {sigma:.4g} pixels would pad "
            f"the image from {shape} to {padded}, and the limit is {MAX_PADDED:,} "
            f"pixels or {MAX_GROWTH} times the image. Use mode='reflect', which needs "
            "no padding"
        )
    return widths


def _check_channels(request: Request, widths: Shape) -> None:
    """Check the padding of channels that depend on each other, and so stay together."""
    if not widths:
        return
    channels, (shape, padded) = request.image.channels, _padded(request.grid, widths)
    most = max(MAX_PADDED_VALUES, MAX_GROWTH * channels * math.prod(shape))
    if channels * math.prod(padded) > most:
        raise ValueError(
            f"mode={_padded_mode(request.grid)!r} would pad {channels:,} channels "
            f"together from {shape} to {padded}, and the limit is "
            f"{MAX_PADDED_VALUES:,} values or {MAX_GROWTH} times the image. Use "
            "mode='reflect', which needs no padding, or batch_axis if they are "
            "separate images"
        )


def _padded(grid: Grid, widths: Shape) -> tuple[Shape, Shape]:
    """Return the shape of the filtered axes, before and after they are padded."""
    shape = tuple(grid.shape[axis] for axis in grid.filtered)
    return shape, tuple(n + 2 * width for n, width in zip(shape, widths, strict=True))


def _padded_mode(grid: Grid) -> str:
    return next(mode for mode in grid.modes if mode not in borders.PERIODIC)


def _evolve(
    problem: Problem, execution: Execution, planes: Planes, contrast: Deferred
) -> Planes:
    return choice.evolve(planes, problem, contrast, execution)


def _one_by_one(problem: Problem, execution: Execution, rows: int) -> list[Pass]:
    """Return each cycle as a pass, for a model with so many `rows` of coefficients."""
    # A mirror alters the tensors of a block's outermost pixels.
    extra = bool(rows) and "mirror" in problem.modes
    reach = tuple(along + extra for along in problem.reach(rows))
    # NumPy and several legs each need one more array. Tensors leave room for narrower
    # tiles only, whose saved rims add up.
    numpy = execution.backend == "numpy" or choice.default_backend() == "numpy"
    legs = problem.model.nonlinear and len(cut_into_legs(problem, rows)[0]) > 1
    copies = 1 + numpy + legs + 0.5 * (not isinstance(problem.model, Linear))
    one = partial(_evolve, problem.first(1), execution)
    apart = not problem.model.nonlinear
    cycle = Pass(one, reach, rows, copies=copies, batched=True, channels_apart=apart)
    return [cycle] * problem.cycles


def _check_steps(grid: Grid, cycles: int, tau_max: float) -> None:
    limit = _checks.MAX_STEPS
    if cycles < limit / 4 - grid.time / tau_max:  # Far from the limit.
        return
    count = math.inf
    if grid.time / tau_max < 1e300:
        count = cycles * cycle_length(grid.time, min(cycles, 1 << 62), tau_max)
    if count > limit:
        cause = "sigma and time are in the unit of spacing: check that they agree"
        if count == cycles:
            cause = "Lower cycles"
        elif count < math.inf and cycle_length(grid.time, 1, tau_max) <= limit:
            cause += ", or lower cycles"
        raise ValueError(
            f"this needs {_checks.count(count)} steps, and the limit is {limit:,}: it "
            f"asks for a sigma of {math.sqrt(2 * grid.time):.4g} pixels in "
            f"{_checks.count(cycles)} cycles. {cause}"
        )

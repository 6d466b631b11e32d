"""From a checked request and a model to the result, in memory or on Dask."""

import math

import numpy as np

from . import _checks, steps
from ._engine import borders, sample
from ._engine.cycles import Problem, evolve
from ._engine.planes import Planes
from ._engine.stepping import Model
from ._engine.threads import Execution
from ._input.grid import Grid
from ._input.image import Image
from ._input.request import Request
from ._models.contrast import QUANTILE, Contrast
from ._models.scalar import Gradient
from ._typing import AnyArray

#: With "nearest" and "constant", the padded image may have this many pixels, ...
MAX_PADDED = 1 << 24
#: ... or this many times those of the image if that is more.
MAX_GROWTH = 27
# Padding in standard deviations: less than 1e-4 of anything diffuses that far.
_PADDING = 4


def planes_of(image: Image, grid: Grid, field: AnyArray | None = None) -> Planes:
    values, mask = image.planar(grid.order), image.planar_mask(grid.order)
    return Planes(values, mask, field, image.convert, image.dtype)


def default_contrast(grid: Grid, sigma: float, quantile: float = QUANTILE) -> Contrast:
    """Return the estimator of the contrast after smoothing by `sigma` pixels."""
    return Contrast(Gradient(grid.density, grid.smoothing(sigma, "reflect")), quantile)


def estimate(
    image: Image, grid: Grid, statistic: sample.Statistic, execution: Execution
) -> AnyArray | float:
    """Return a statistic of the whole image: a float, or a lazy Dask scalar."""
    planes = planes_of(image, grid)
    if not image.values.size:
        return statistic.summarise(sample.EMPTY.values)
    if image.lazy:
        from ._engine import lazy

        return lazy.estimate(planes, statistic, execution)
    return sample.estimate(planes.survey(), statistic, execution)


def diffuse(
    request: Request,
    model: Model,
    contrast: sample.Statistic | AnyArray | float = 1.0,
    field: AnyArray | None = None,
) -> AnyArray:
    """Run `model`. `contrast` is a number per pixel, or the way to estimate it."""
    image, grid, execution = request.image, request.grid, request.execution
    planes = planes_of(image, grid, field)
    if not (grid.time and image.values.size):
        if image.values.size and not image.lazy:
            planes.survey()  # Infinite values are refused whatever the time.
        return image.restore(planes.converted(), grid.order, request.out)

    _check_steps(grid, request.cycles, model.tau_max)
    widths = _padding(grid, model)
    cycle = steps.cycle_steps(grid.time, request.cycles, model.tau_max)
    problem = Problem(model, cycle, request.cycles, "reflect" if widths else grid.mode)

    if isinstance(contrast, sample.Statistic) and (image.lazy or widths):
        contrast = estimate(image, grid, contrast, execution)
    if widths:
        planes = planes.padded(widths, grid.mode, request.cval)
    if image.lazy:
        from ._engine import lazy

        result = lazy.evolve(planes, contrast, problem, execution)
    else:
        source = planes.survey()
        if isinstance(contrast, sample.Statistic):
            contrast = sample.estimate(source, contrast, execution)
        result = evolve(source, planes.field, contrast, problem, execution)
    if widths:
        result = result[..., *(slice(w, -w or None) for w in widths)]
    if request.clip:
        result = clipped(result, planes_of(image, grid), request)
    result = image.restore(result, grid.order, request.out)
    return result.rechunk(image.values.chunks) if image.lazy else result


def clipped(result: AnyArray, planes: Planes, request: Request) -> AnyArray:
    """Limit the valid pixels of a planar result to the range of those of `planes`."""
    values = planes.converted()
    valid = ~np.isnan(values).any(axis=0, keepdims=True)
    if planes.mask is not None:
        valid = valid & planes.mask
    low = np.where(valid, values, np.inf).min()
    high = np.where(valid, values, -np.inf).max()
    if request.grid.mode == "constant":
        cval = planes.dtype.type(request.cval)
        low, high = np.minimum(low, cval), np.maximum(high, cval)
    return np.where(valid, np.minimum(np.maximum(result, low), high), result)


def _check_steps(grid: Grid, cycles: int, tau_max: float) -> None:
    count = math.inf
    if grid.time / tau_max < 1e300:
        count = cycles * steps.cycle_length(grid.time, min(cycles, 1 << 62), tau_max)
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


def _padding(grid: Grid, model: Model) -> tuple[int, ...]:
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

"""What the nonlinear filters see: the contrast, and the conductivity it leads to."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._docs import shared_docs
from ._engine.pixels import Step
from ._engine.planes import Planes
from ._engine.threads import Execution
from ._input.assumptions import warns_of_colour
from ._input.conductivity import (
    check_contrast,
    check_function,
    check_scalar_field,
    is_field,
)
from ._input.grid import check_grid
from ._input.image import check_image
from ._input.request import check_execution
from ._models.contrast import QUANTILE
from ._models.scalar import Gradient, Isotropic
from ._run import default_contrast
from ._typing import AnyArray, Chunks, Conductivity, PerAxis


@warns_of_colour
@shared_docs
def estimate_contrast(
    image: ArrayLike,
    *,
    quantile: float = QUANTILE,
    gradient_sigma: float | None = None,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
) -> float:
    """Return the contrast that the filters use by default.

    It is a quantile of the gradient's magnitude. Gradients that are zero, to rounding,
    are left out, so that a black background does not drag it to 0.

    Parameters
    ----------
    image : array_like
        Real values of any type; NaN pixels are missing. A Dask array is computed.
    quantile : float, optional
        The share of the gradients, from 0 to 1, that lie below the contrast. A larger
        one smooths more.
    {gradient_sigma}
    {layout}
    chunks : int, tuple or "auto", optional
        Read `image` and `mask` block by block, as the filters do with this argument.

    Returns
    -------
    float
        The contrast, in image values per unit of `spacing`. It is above 0: for a flat
        image, 1 per pixel.

    Notes
    -----
    Beyond 512 x 512 pixels, the quantile is that of a fixed sample of up to 65,536
    gradients, the same for any threads and chunks.

    Examples
    --------
    >>> from skimage import data
    >>> from skfed import estimate_contrast
    >>> round(estimate_contrast(data.camera(), quantile=0.9), 3)
    0.037
    """
    data = check_image(image, preserve_range, channel_axis, mask, chunks)
    grid = check_grid(data.shape, spacing)
    if not 0 <= _checks.finite("quantile", quantile) <= 1:
        raise ValueError(f"quantile must lie in [0, 1], got {quantile}")
    blur = grid.pixels("gradient_sigma", gradient_sigma, 1)
    statistic = default_contrast(grid, blur, float(quantile))
    estimate = data.pixels(grid.order).estimate(statistic, check_execution(data))
    return float(data.now(estimate)) / grid.unit


@warns_of_colour
@shared_docs
def conductivity_map(
    image: ArrayLike,
    *,
    contrast: float | None = None,
    conductivity: Conductivity = "perona-malik",
    gradient_sigma: float | None = None,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
) -> AnyArray:
    """Return the conductivity with which `fed_isotropic` starts on an image.

    Look at it to choose `contrast`, or pass it as the fixed `conductivity` of another
    image to smooth that one along this one's regions.

    Parameters
    ----------
    {image}
    {contrast}
    {conductivity}
    {gradient_sigma}
    {layout}
    {chunks}

    Returns
    -------
    ndarray
        Of the spatial shape: near 1 where the image is flat, near 0 at its edges, and
        0 at missing pixels.

    Examples
    --------
    >>> from skfed import conductivity_map
    >>> conductivity_map([0.0, 0.0, 4.0, 4.0], contrast=1, gradient_sigma=0)
    array([1. , 0.2, 0.2, 1. ])
    """
    data = check_image(image, preserve_range, channel_axis, mask, chunks)
    grid = check_grid(data.shape, spacing)
    execution = check_execution(data)
    given = check_contrast(contrast, data, grid)
    blur = grid.pixels("gradient_sigma", gradient_sigma, 1)
    gradient = Gradient(grid.density, grid.smoothing(blur))
    field, model = None, None
    if is_field(conductivity):
        field = check_scalar_field(conductivity, data, grid)
    else:
        model = Isotropic(grid.density, gradient, check_function(conductivity))
    if not data.size:
        return np.ones(data.shape, data.dtype)

    pixels = data.pixels(grid.order, field)
    if model is not None and given is None:
        given = pixels.estimate(default_contrast(grid, blur), execution)
    step = Step(partial(_conductivities, model, execution), gradient.reach)
    return data.arrange(pixels.apply([step], given, rows=1), grid.order, channels=False)


def _conductivities(
    model: Isotropic | None, execution: Execution, planes: Planes, contrast: float
) -> Planes:
    """Evaluate `model` on planes, or without one copy their fixed field."""
    source = planes.survey()
    if model is None:
        result = np.array(planes.field, source.dtype)
    else:
        result = model.conductivity_map(source, float(contrast), execution)
    if source.valid is not None:
        result *= source.valid
    return planes.holding(result)

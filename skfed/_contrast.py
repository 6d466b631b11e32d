"""What the nonlinear filters see: the contrast, and the conductivity it leads to."""

from __future__ import annotations

from functools import partial

from numpy.typing import ArrayLike

from . import _checks
from ._backends import choice
from ._backends.planes import Planes
from ._backends.threads import Execution
from ._data.arrays import is_repeated
from ._data.assumptions import warns_of_colour
from ._data.conductivity import (
    check_contrast,
    check_function,
    check_scalar_field,
    is_field,
)
from ._data.grid import check_grid
from ._data.image import Deferred
from ._data.passes import Pass
from ._data.reading import check_image, library
from ._data.request import check_cval, check_execution
from ._docs import shared_docs
from ._run import default_contrast
from ._scheme.borders import PERIODIC
from ._scheme.contrast import QUANTILE
from ._scheme.cycle import measure_reach
from ._scheme.scalar import Gradient, Isotropic, Linear
from ._typing import AnyArray, Axes, Chunks, Conductivity, Mode, PerAxis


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
    if is_repeated(data.values):
        # No result needs room, but going through all that it stands for takes as long.
        data.check_room(data.values.shape)
    grid = check_grid(data.shape, spacing)
    quantile = _checks.finite("quantile", quantile)
    if not 0 <= quantile <= 1:
        raise ValueError(f"quantile must lie in [0, 1], got {quantile}")
    blur = grid.pixels("gradient_sigma", gradient_sigma, 1)
    statistic = default_contrast(grid, blur, quantile)
    estimate = data.arranged(grid.order).estimate(statistic, check_execution(data))
    return float(data.now(estimate)) / grid.unit


@warns_of_colour
@shared_docs
def conductivity_map(
    image: ArrayLike,
    *,
    contrast: float | None = None,
    conductivity: Conductivity = "perona-malik",
    gradient_sigma: float | None = None,
    mode: Mode = "reflect",
    cval: float = 0,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    batch_axis: Axes | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
    backend: str | None = None,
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
    {border}
    {layout}
    {batch_axis}
    {chunks}
    backend : {"numpy", "numba", "array-api"}, optional
        As in `fed_isotropic`.

    Returns
    -------
    ndarray
        Of the image's shape without its channel axis: near 1 where the image is flat,
        near 0 at its edges, and 0 at missing pixels.

    Examples
    --------
    >>> from skfed import conductivity_map
    >>> conductivity_map([0.0, 0.0, 4.0, 4.0], contrast=1, gradient_sigma=0)
    array([1. , 0.2, 0.2, 1. ])
    """
    like = library(backend, image, mask, contrast, conductivity)
    data = check_image(
        image, preserve_range, channel_axis, mask, chunks, batch_axis, like
    )
    grid = check_grid(data.shape, spacing, mode=mode)
    execution = check_execution(data, backend=backend)
    cval = check_cval(cval, data, grid)
    data.check_room(data.without_channels(tuple(data.values.shape)))
    data = data.arranged(grid.order)
    given = check_contrast(contrast, data, grid)
    blur = grid.pixels("gradient_sigma", gradient_sigma, 1)
    if is_field(conductivity):
        data = data.carrying(check_scalar_field(conductivity, data))
        model, given = Linear(grid.density), 1.0
    else:
        gradient = Gradient(grid.density, grid.smoothing(blur))
        model = Isotropic(grid.density, gradient, check_function(conductivity, data))
    if given is None:
        given = data.estimate(default_contrast(grid, blur), execution)
    reach = measure_reach(model, len(grid.modes))
    widths = tuple(
        far * (each not in PERIODIC)
        for far, each in zip(reach, grid.modes, strict=True)
    )
    look = Pass(
        partial(_conductivities, model, grid.periodic, execution), reach, batched=True
    )
    found = data.apply(
        [look], given, modes=grid.modes, widths=widths, cval=cval, rows=1
    )
    # Without channels there is no gradient.
    return data.arrange(
        found if data.channels else data.xp.ones_like(found), channels=False
    )


def _conductivities(
    model: Linear,
    modes: tuple[str, ...],
    execution: Execution,
    planes: Planes,
    contrast: Deferred,
) -> Planes:
    found = choice.load(execution.backend).scan(
        planes, model, modes, contrast, execution
    )
    return planes.holding(found[None, ...])

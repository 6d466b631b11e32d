"""The diffusion filters."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from . import _checks
from ._data.assumptions import warns_of_colour
from ._data.conductivity import (
    check_contrast,
    check_function,
    check_scalar_field,
    check_tensor_field,
    is_field,
    is_infinite,
)
from ._data.grid import check_grid
from ._data.reading import check_image, library
from ._data.request import check_execution, check_request
from ._docs import shared_docs
from ._run import default_contrast, diffuse
from ._scheme.curvature import Curvature
from ._scheme.scalar import Gradient, Isotropic, Linear
from ._scheme.tensor import AlongEdges, Anisotropic, FixedTensor, along_coherence
from ._typing import (
    AnyArray,
    Array,
    Axes,
    Chunks,
    Conductivity,
    Mode,
    PerAxis,
    Progress,
)

# The default `tensor_sigma` in pixels, for each value of `enhance`.
_TENSOR_SIGMA = {"edges": 1, "coherence": 4}
# Curvature diffusion takes at least so many cycles, each of at most this time in
# square pixels. Its weights go stale quickly: in longer cycles, sharp edges lag behind.
_FEWEST_CYCLES, _LONGEST_CYCLE = 10, 0.25


@warns_of_colour
@shared_docs
def fed_homogeneous(
    image: ArrayLike,
    sigma: PerAxis | None = None,
    *,
    time: float | None = None,
    cycles: int = 10,
    mode: Mode = "reflect",
    cval: float = 0,
    clip: bool = False,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    batch_axis: Axes | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
    out: Array | None = None,
    workers: int | None = None,
    backend: str | None = None,
    progress: Progress = False,
) -> AnyArray:
    """Smooth an image evenly, by solving the heat equation.

    This is Gaussian smoothing that can also leave out missing pixels. Without `sigma`
    or `time`, `sigma` is 1 pixel.

    Parameters
    ----------
    {image}
    {extent}
    {border}
    {clip}
    {layout}
    {batch_axis}
    {chunks}
    {execution}

    Returns
    -------
    {result}

    See Also
    --------
    fed_isotropic : Smoothing that stops at edges.

    Notes
    -----
    The heat equation on a grid is not quite the sampled Gaussian of
    `skimage.filters.gaussian`. On a photograph, single pixels differ by a few percent
    of the range at ``sigma=1``, and by about one percent from ``sigma=2`` on.

    References
    ----------
    .. [1] S. Grewenig, J. Weickert and A. Bruhn, "From Box Filtering to Fast Explicit
           Diffusion", 2010.

    Examples
    --------
    One cycle of one step is the mean of three samples:

    >>> from skfed import fed_homogeneous
    >>> fed_homogeneous([1.0, 4.0, 2.0, 6.0], time=1 / 3, cycles=1).round(2)
    array([2.  , 2.33, 4.  , 4.67])

    Nothing flows through a missing pixel:

    >>> fed_homogeneous([0.0, 2.0, float("nan"), 8.0], sigma=10).round(2)
    array([ 1.,  1., nan,  8.])
    """
    like = library(backend, image, mask)
    data = check_image(
        image, preserve_range, channel_axis, mask, chunks, batch_axis, like
    )
    grid = check_grid(
        data.shape, spacing, sigma, time, mode, default_sigma=1, others=data.other_axes
    )
    execution = check_execution(data, workers, backend, progress)
    request = check_request(data, grid, cycles, cval, out, execution, clip)
    return diffuse(request, Linear(grid.density))


@warns_of_colour
@shared_docs
def fed_isotropic(
    image: ArrayLike,
    sigma: PerAxis | None = None,
    *,
    time: float | None = None,
    cycles: int = 10,
    contrast: float | None = None,
    conductivity: Conductivity = "perona-malik",
    gradient_sigma: float | None = None,
    mode: Mode = "reflect",
    cval: float = 0,
    clip: bool = False,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    batch_axis: Axes | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
    out: Array | None = None,
    workers: int | None = None,
    backend: str | None = None,
    progress: Progress = False,
) -> AnyArray:
    """Smooth an image like a Gaussian of `sigma`, but stop at edges.

    This is Perona-Malik diffusion, ``du/dt = div(g grad u)`` with a conductivity ``g``
    that is small where the gradient is large. Many libraries call it "anisotropic
    diffusion". Without `sigma` or `time`, `sigma` is 3 pixels.

    Parameters
    ----------
    {image}
    {extent}
    {contrast}
    {conductivity}
        Or a fixed array of the spatial shape, with values in [0, 1].
    {gradient_sigma}
    {border}
    {clip}
    {layout}
    {batch_axis}
    {chunks}
    {execution}

    Returns
    -------
    {result}

    See Also
    --------
    fed_anisotropic : Also smooths along the edges.
    conductivity_map : Shows where this filter will stop.

    Notes
    -----
    The filter is stable for any `sigma`, and its run time grows in proportion to
    `sigma`. The conductivity is updated once per cycle.

    A cycle never raises the 2-norm, but it has no maximum principle: with one or two
    cycles, values can overshoot the input's range by several percent at sharp edges.
    Pass ``clip=True`` where the range matters more than the mean.

    References
    ----------
    .. [1] P. Perona and J. Malik, "Scale-Space and Edge Detection Using Anisotropic
           Diffusion", 1990.

    Examples
    --------
    >>> from skimage import data
    >>> from skfed import fed_isotropic
    >>> smooth = fed_isotropic(data.astronaut(), 5, channel_axis=-1)
    >>> smooth.shape, smooth.dtype.name
    ((512, 512, 3), 'float64')

    Ripples go, and the step stays:

    >>> signal = [0.0, 0.2, 0.0, 0.2, 9.0, 9.2, 9.0, 9.2]
    >>> options = dict(contrast=0.2, conductivity="tukey", gradient_sigma=0)
    >>> fed_isotropic(signal, 3, **options).round(1)
    array([0.1, 0.1, 0.1, 0.1, 9.1, 9.1, 9.1, 9.1])
    """
    like = library(backend, image, mask, contrast, conductivity)
    data = check_image(
        image, preserve_range, channel_axis, mask, chunks, batch_axis, like
    )
    grid = check_grid(
        data.shape, spacing, sigma, time, mode, default_sigma=3, others=data.other_axes
    )
    execution = check_execution(data, workers, backend, progress)
    request = check_request(data, grid, cycles, cval, out, execution, clip)
    given = check_contrast(contrast, data, grid)
    blur = grid.pixels("gradient_sigma", gradient_sigma, 1)
    if is_field(conductivity):
        field = check_scalar_field(conductivity, data)
        return diffuse(request, Linear(grid.density), coefficients=field)
    gradient = Gradient(grid.density, grid.smoothing(blur))
    model = Isotropic(grid.density, gradient, check_function(conductivity, data))
    return diffuse(
        request, model, default_contrast(grid, blur) if given is None else given
    )


@warns_of_colour
@shared_docs
def fed_anisotropic(
    image: ArrayLike,
    sigma: PerAxis | None = None,
    *,
    time: float | None = None,
    cycles: int = 10,
    contrast: float | None = None,
    conductivity: Conductivity = "perona-malik",
    gradient_sigma: float | None = None,
    enhance: str = "edges",
    tensor_sigma: float | None = None,
    mode: Mode = "reflect",
    cval: float = 0,
    clip: bool = False,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    batch_axis: Axes | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
    out: Array | None = None,
    workers: int | None = None,
    backend: str | None = None,
    progress: Progress = False,
) -> AnyArray:
    """Smooth an image along its edges and lines, but not across them.

    This solves ``du/dt = div(D grad u)`` along two or three axes, with a tensor ``D``
    that has the eigenvectors of the image's structure tensor. Without `sigma` or
    `time`, `sigma` is 3 pixels.

    Parameters
    ----------
    {image}
    {extent}
    {contrast}
    {conductivity}
        Or a fixed field of symmetric tensors with eigenvalues in [0, 1], of shape
        ``(*spatial, d, d)``, whose indices follow the image's spatial axes.
    {gradient_sigma}
    enhance : {"edges", "coherence"}, optional
        With ``"edges"``, each direction conducts by `conductivity` of the gradient
        along it. With ``"coherence"``, only the direction of least change conducts,
        which closes gaps in lines; a name or function in `conductivity` plays no part.
    tensor_sigma : float, optional
        Gaussian smoothing of the structure tensor: the distance over which an
        orientation is judged. By default 1 pixel for edges and 4 for coherence.
    {border}
    {clip}
    {layout}
    {batch_axis}
    {chunks}
    {execution}

    Returns
    -------
    {result}

    See Also
    --------
    denoise_fed : This filter, with its parameters chosen for denoising.

    Notes
    -----
    With ``mu[0] >= ... >= mu[-1]`` the eigenvalues of the structure tensor, those of
    ``D`` are ``g(sqrt(mu) / contrast)`` for edges. For coherence they are 0.001, but
    for the last, ``0.001 + 0.999 * exp(-contrast**4 / kappa)``, where ``kappa`` sums
    ``(mu[i] - mu[j])**2`` over all pairs.

    Values can overshoot the input's range slightly next to sharp edges. Pass
    ``clip=True`` before converting the result back to integers.

    References
    ----------
    .. [1] J. Weickert, "Anisotropic Diffusion in Image Processing", 1998.

    Examples
    --------
    A gap in a line closes, and the line stays thin:

    >>> import numpy as np
    >>> from skfed import fed_anisotropic
    >>> lines = np.zeros((32, 32))
    >>> lines[::8] = 1
    >>> lines[16, 15:17] = 0
    >>> closed = fed_anisotropic(lines, 6, enhance="coherence")
    >>> closed[14:19, 16].round(1) + 0
    array([0. , 0. , 0.8, 0. , 0. ])
    """
    like = library(backend, image, mask, contrast, conductivity)
    data = check_image(
        image, preserve_range, channel_axis, mask, chunks, batch_axis, like
    )
    grid = check_grid(
        data.shape,
        spacing,
        sigma,
        time,
        mode,
        default_sigma=3,
        tensor="tensor",
        others=data.other_axes,
    )
    execution = check_execution(data, workers, backend, progress)
    request = check_request(data, grid, cycles, cval, out, execution, clip)
    given = check_contrast(contrast, data, grid)
    enhance = _checks.one_of("enhance", enhance, _TENSOR_SIGMA)
    blur = grid.pixels("gradient_sigma", gradient_sigma, 1)
    window = grid.pixels("tensor_sigma", tensor_sigma, _TENSOR_SIGMA[enhance])
    if is_field(conductivity):
        field = check_tensor_field(conductivity, data, grid)
        return diffuse(request, FixedTensor(grid.density), coefficients=field)
    edges = AlongEdges(check_function(conductivity, data))
    model = Anisotropic(
        grid.density,
        grid.smoothing(blur),
        grid.smoothing(window),
        edges if enhance == "edges" else along_coherence,
    )
    return diffuse(
        request, model, default_contrast(grid, blur) if given is None else given
    )


@warns_of_colour
@shared_docs
def fed_curvature(
    image: ArrayLike,
    sigma: PerAxis | None = None,
    *,
    time: float | None = None,
    cycles: int | None = None,
    contrast: float | None = None,
    conductivity: Conductivity = "perona-malik",
    gradient_sigma: float | None = None,
    mode: Mode = "reflect",
    cval: float = 0,
    clip: bool = False,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    batch_axis: Axes | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
    out: Array | None = None,
    workers: int | None = None,
    backend: str | None = None,
    progress: Progress = False,
) -> AnyArray:
    """Smooth an image by moving each of its level lines by its curvature.

    This solves ``du/dt = |grad u| div(g grad u / |grad u|)`` along two or three axes,
    as ITK's curvature filters do. Ragged outlines become smooth and specks vanish,
    while a straight edge stays in place. Edges steeper than `contrast` hardly move, so
    pass ``contrast=math.inf`` to smooth those too. Without `sigma` or `time`, `sigma`
    is 3 pixels.

    Parameters
    ----------
    {image}
    {extent}
        By default 10, or four for each square pixel of `time` if that is more.
    {contrast}
        Level lines move more slowly there. ``math.inf`` gives mean curvature flow.
    {conductivity}
        Or a fixed array of the spatial shape, with values in [0, 1].
    {gradient_sigma}
    {border}
    {clip}
    {layout}
    {batch_axis}
    {chunks}
    {execution}

    Returns
    -------
    {result}

    See Also
    --------
    fed_isotropic : Keeps the mean, and keeps ragged edges ragged.

    Notes
    -----
    With ``contrast=math.inf``, a ball of radius ``R`` in ``d`` dimensions shrinks to
    ``sqrt(R**2 - 2 * (d - 1) * time)``. So the mean of the image is not kept. An edge
    that is a single pixel wide lags behind that formula, and less so with more
    `cycles`.

    On the grid, a slanted edge keeps its position but slowly widens. So slanted lines
    of up to about five pixels fade; for vessels and fibres, use `fed_anisotropic`.

    With the default `cycles`, the run time grows in proportion to `time`.

    References
    ----------
    .. [1] R. Whitaker and X. Xue, "Variable-Conductance, Level-Set Curvature for Image
           Denoising", 2001.

    Examples
    --------
    The level line of a cone at the radius 20 shrinks to ``sqrt(20**2 - 2 * 72) = 16``:

    >>> import math
    >>> import numpy as np
    >>> from skfed import fed_curvature
    >>> cone = np.hypot(*np.ogrid[-32:33, -32:33])
    >>> moved = fed_curvature(cone, time=72, contrast=math.inf)
    >>> print(moved[32, 32 + 16].round())
    20.0
    """
    like = library(backend, image, mask, contrast, conductivity)
    data = check_image(
        image, preserve_range, channel_axis, mask, chunks, batch_axis, like
    )
    grid = check_grid(
        data.shape,
        spacing,
        sigma,
        time,
        mode,
        default_sigma=3,
        tensor="curvature",
        others=data.other_axes,
    )
    if cycles is None:
        cycles = max(_FEWEST_CYCLES, math.ceil(min(grid.time / _LONGEST_CYCLE, 1e18)))
    execution = check_execution(data, workers, backend, progress)
    request = check_request(data, grid, cycles, cval, out, execution, clip)
    given = 1.0 if is_infinite(contrast) else check_contrast(contrast, data, grid)
    blur = grid.pixels("gradient_sigma", gradient_sigma, 1)
    # The level lines of a single row run straight across it, as in any number of
    # copies.
    density = tuple(along or 1.0 for along in grid.density)
    if is_field(conductivity):
        field = check_scalar_field(conductivity, data)
        return diffuse(request, Curvature(Linear(density)), coefficients=field)
    gradient = Gradient(grid.density, grid.smoothing(blur))
    edges = Isotropic(density, gradient, check_function(conductivity, data))
    model = Curvature(Linear(density) if is_infinite(contrast) else edges)
    return diffuse(
        request, model, default_contrast(grid, blur) if given is None else given
    )

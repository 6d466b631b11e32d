"""Filling holes in an image."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from numpy.typing import ArrayLike

from .. import _checks
from .._data import arrays
from .._data.assumptions import warns_of_colour
from .._data.conductivity import check_contrast
from .._data.grid import check_grid
from .._data.reading import check_image
from .._data.request import check_execution
from .._docs import shared_docs
from .._typing import Array, PerAxis, Progress
from . import batches
from .holes import Filling


@warns_of_colour
@shared_docs
def inpaint_fed(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    method: str = "edges",
    contrast: float | None = None,
    max_size: float | None = None,
    mode: str | Sequence[str] = "reflect",
    preserve_range: bool = False,
    channel_axis: int | None = None,
    batch_axis: int | Sequence[int] | None = None,
    spacing: PerAxis | None = None,
    out: Array | None = None,
    workers: int | None = None,
    backend: str | None = None,
    progress: Progress = False,
) -> Array:
    """Fill the holes of an image from their surroundings.

    This takes the place of `skimage.restoration.inpaint_biharmonic`, in linear time and
    memory. As there, and unlike in skfed's filters, **true in** `mask` **means a pixel
    to fill**.

    Parameters
    ----------
    image : array_like
        Real values of any type. NaN values, and those masked in a `numpy.ma` or astropy
        array, are filled too. A Dask array needs `batch_axis`, and gives a lazy result
        whose chunks hold whole images.
    mask : array_like of bool, optional
        Of the spatial shape, and true at the pixels to fill. What `image` holds there
        has no influence.
    method : {"edges", "harmonic"}, optional
        ``"edges"`` continues edges and slopes through a hole, along up to three axes.
        ``"harmonic"`` solves Laplace's equation, along any number of axes: each filled
        pixel is the mean of its neighbours, so a hole gets no peak or pit of its own.
    contrast : float, optional
        For ``"edges"``: gradients well below this are not followed. It is in image
        values, after conversion, per unit of `spacing`. By default it follows the
        known pixels: near 0 in a sharp image, and above all gradients in a smooth one.
    max_size : int, optional
        Holes of more pixels than this come back as NaN, and nothing is taken from them.
        Pixels that share a face form one hole. By default all holes are filled.
    mode : {"reflect", "wrap"} or sequence of them, optional
        How the image continues beyond its border, for all spatial axes or for each.
        With ``("reflect", "wrap")``, a hole across the date line of a map is one hole.
    preserve_range : bool, optional
        If false, integers are converted with `skimage.util.img_as_float`.
    channel_axis : int, optional
        The axis of the channels, if any. Those with the same holes share their edges.
        If it is left out and the last of three or more axes has length 3 or 4, a
        warning asks for it; an explicit None silences that.
    {batch_axis}
    spacing : float or sequence of float, optional
        The size of a pixel, for all spatial axes or for each.
    {execution}

    Returns
    -------
    ndarray
        A plain array: float32 for float16 and float32 input, otherwise float64. Known
        values come back exactly, after conversion, and the filled ones lie within the
        range of their channel's known values.

    Raises
    ------
    ValueError
        If there are holes, and a channel has an infinite value or no known pixel. In a
        batch, a channel with no known pixel comes back as NaN, with a warning.
    TypeError
        If `image` is a Dask array, and there is no `batch_axis`.

    Notes
    -----
    With ``A = div(D grad)`` and a tensor ``D`` that conducts along the image's edges,
    ``"edges"`` approaches ``A u = l**2 A A u`` in the holes, by a few FED cycles on
    each level of a pyramid. The length ``l`` is 8 pixels in a sharp image, and more in
    a smooth one. ``"harmonic"`` iterates until it is within 1e-3 of the known range
    from the exact solution, and mostly far closer. Neither invents texture, and
    neither runs with ``backend="array-api"``.

    References
    ----------
    .. [1] J. Weickert, S. Grewenig, C. Schroers and A. Bruhn, "Cyclic Schemes for
           PDE-Based Image Analysis", 2016.

    Examples
    --------
    >>> import numpy as np
    >>> from skfed import inpaint_fed
    >>> inpaint_fed([1, np.nan, np.nan, 4], method="harmonic").round(2)
    array([1., 2., 3., 4.])

    The sea is too large to be a void, and on a ring the ends are neighbours:

    >>> inpaint_fed([1, np.nan, 3, np.nan, np.nan], max_size=1).round()
    array([ 1.,  2.,  3., nan, nan])
    >>> inpaint_fed([1, 2, 3, np.nan], mode="wrap", method="harmonic").round(2)
    array([1., 2., 3., 2.])

    An edge continues through a hole:

    >>> step = np.zeros((32, 32))
    >>> step[:, 16:] = 1
    >>> hole = np.zeros((32, 32), bool)
    >>> hole[12:20, 10:22] = True
    >>> inpaint_fed(step, hole)[16, 13:19].round()
    array([0., 0., 0., 1., 1., 1.])
    """
    if arrays.is_lazy(image) and batch_axis is None:
        raise TypeError(
            "image must be in memory, got a Dask array: a hole may depend on pixels "
            "any number of chunks away. Pass image.compute(), or a crop around the "
            "holes; for separate frames, name their batch_axis"
        )
    data = check_image(
        image, preserve_range, channel_axis, None, None, batch_axis, quiet=True
    )
    data.check_room(data.values.shape)
    if mask is not None:
        mask = data.checked(data.matched("mask", mask), partial(arrays.boolean, "mask"))
        mask = data.spread("mask", mask)
    method = _checks.one_of("method", method, ("edges", "harmonic"))
    if max_size is not None:
        max_size = _checks.limit("max_size", max_size)
    wrap = tuple(
        _checks.one_of("mode", each, ("reflect", "wrap")) == "wrap" and size > 1
        for each, size in zip(
            _checks.per_axis("mode", mode, len(data.shape)), data.shape, strict=True
        )
    )
    grid = check_grid(data.shape, spacing)
    if method == "edges" and len(grid.filtered) > 3:
        raise ValueError(
            f"method='edges' works along up to three axes, got {len(grid.filtered)} "
            f"for an image of spatial shape {data.shape}. Name a channel_axis or "
            "batch_axis if there is one; method='harmonic' takes any number of axes"
        )
    given = check_contrast(contrast, data, grid)
    execution = check_execution(data, workers, backend, progress)
    data.check_out(out, data.values.shape)

    density = dict(zip(grid.filtered, grid.density, strict=True))
    pixel = tuple(1 / (density.get(axis) or 1) for axis in range(len(data.shape)))
    how = Filling(method, given, max_size, pixel, wrap)
    result = batches.fill(data, mask, how, execution, strict=batch_axis is None)
    return result if out is None else arrays.fill(out, result)

"""The public functions that look at an image's noise without removing it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._data.assumptions import warns_of_colour
from .._data.reading import check_image
from .._docs import shared_docs
from .._typing import AnyArray, Chunks, PerAxis
from . import estimate
from .arguments import check_axes, check_noise
from .doubts import warn_of_obstacle
from .findings import Findings, examine, with_map
from .model import NoiseModel
from .repair import hot_pass, mark_hot


@warns_of_colour
@shared_docs
def estimate_noise(
    image: ArrayLike,
    *,
    axes: int | Sequence[int] | None = None,
    rician: bool = False,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
) -> NoiseModel:
    """Find out what noise an image has, as `denoise_fed` does by default.

    Parameters
    ----------
    image : array_like
        Real values of any type. Missing pixels are left out. Of a large image, such as
        a Dask array, only a fixed sample of small patches is read.
    axes : int or sequence of int, optional
        The one, two or three axes of `image` along which pixels are neighbours. Slices
        across the others share the estimate. By default all but `channel_axis`.
    rician : bool, optional
        Whether the image is the magnitude of complex data, as in MRI. The model then
        holds the noise of the real and imaginary parts.
    {layout}
    chunks : int, tuple or "auto", optional
        Read `image` and `mask` block by block, as the filters do with this argument.

    Returns
    -------
    NoiseModel
        In image values after conversion.

    Warns
    -----
    UserWarning
        If too few valid pixels lie side by side. The model then has no noise.

    Notes
    -----
    The noise is read from the cosine spectra of the calmest small blocks, and lowered
    wherever the picture refutes it. If it cannot be told from the picture, the model is
    ``doubtful``. :doc:`/denoising` has the method and its limits.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage import data
    >>> from skfed import estimate_noise
    >>> photons = np.random.default_rng(0).poisson(data.camera() / 4)
    >>> model = estimate_noise(photons, preserve_range=True)
    >>> model.std([9, 25, 49]).round().tolist()
    [3.0, 5.0, 7.0]
    """
    data = check_image(image, preserve_range, channel_axis, mask, chunks)
    grid = check_axes(data, axes, spacing)
    rician = _checks.flag("rician", rician)
    data = data.arranged(grid.order)
    found: Findings = data.now(
        examine(data, grid, None, warn_of_obstacle, rician=rician)
    )
    return found.model


@warns_of_colour
@shared_docs
def find_hot_pixels(
    image: ArrayLike,
    noise: ArrayLike | NoiseModel | None = None,
    *,
    axes: int | Sequence[int] | None = None,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
) -> AnyArray:
    """Mark the hot pixels, dead pixels and salt and pepper that `denoise_fed` replaces.

    Parameters
    ----------
    {image}
    noise : float, array_like or NoiseModel, optional
        As in `denoise_fed`. By default it is estimated.
    axes : int or sequence of int, optional
        The one, two or three axes of `image` along which pixels are neighbours.
    {layout}
    {chunks}

    Returns
    -------
    ndarray of bool
        Of the image's shape: each channel has its own. Lazy for a Dask array.

    Notes
    -----
    A hot or dead pixel lies above or below all its neighbours but one: by 4.5 times the
    noise, and by 2.7 times the neighbours' own spread. The top of a star or bead with a
    sigma of one pixel does not. Nor is a pixel marked if the picture within six pixels
    has steps a third as high, as around a full stop, if it lies in a dotted row,
    column or diagonal, or where there is no noise.

    Salt and pepper are pixels with exactly the image's highest or lowest value, if such
    pixels are strewn at random over it, as by `skimage.util.random_noise`. Black ink,
    halftones and clipped noise are not.

    Examples
    --------
    >>> import numpy as np
    >>> from skfed import find_hot_pixels
    >>> frame = np.random.default_rng(0).normal(100, 5, (64, 64))
    >>> frame[20, 30] = 200
    >>> np.argwhere(find_hot_pixels(frame)).tolist()
    [[20, 30]]
    """
    data = check_image(image, preserve_range, channel_axis, mask, chunks)
    grid = check_axes(data, axes, spacing)
    given = check_noise(noise, data)
    data = with_map(data.arranged(grid.order), given)
    if isinstance(given, float | tuple):
        given = estimate.white(tuple(np.broadcast_to(given, data.channels)))
    found = examine(data, grid, given, warn_of_obstacle)
    return data.arrange(data.apply([hot_pass(grid, mark_hot)], found, dtype=bool))

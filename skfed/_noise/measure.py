"""The public functions that look at an image's noise without removing it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._docs import shared_docs
from .._engine.planes import Planes
from .._input.assumptions import warn, warns_of_colour
from .._input.grid import Grid
from .._input.image import Image, check_image
from .._run import planes_of
from .._typing import AnyArray, PerAxis
from . import estimate, hot, patches
from .arguments import check_axes, check_noise, units
from .model import NoiseModel, Numbers
from .removal import mark_hot

_LEAST_PIXELS = 16


@warns_of_colour
@shared_docs
def estimate_noise(
    image: ArrayLike,
    *,
    axes: int | Sequence[int] | None = None,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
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
    {layout}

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
    The noise is read from the cosine spectra of the flattest small blocks. Blank areas
    and their rims are left out, so a clean drawing has none. :doc:`/denoising` has the
    method and its limits.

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
    data = check_image(image, preserve_range, channel_axis, mask)
    model = find_model(data, check_axes(data, axes, spacing))
    return model if isinstance(model, NoiseModel) else model.compute().item()


@warns_of_colour
@shared_docs
def find_hot_pixels(
    image: ArrayLike,
    noise: float | Sequence[float] | NoiseModel | None = None,
    *,
    axes: int | Sequence[int] | None = None,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
) -> AnyArray:
    """Mark the hot and dead pixels that `denoise_fed` replaces.

    Parameters
    ----------
    {image}
    noise : float, sequence of float or NoiseModel, optional
        As in `denoise_fed`. By default it is estimated.
    axes : int or sequence of int, optional
        The one, two or three axes of `image` along which pixels are neighbours.
    {layout}

    Returns
    -------
    ndarray of bool
        Of the image's shape: each channel has its own. Lazy for a Dask array.

    Notes
    -----
    Such a pixel lies above or below all its neighbours but one, by 4.5 times the noise
    and by 2.5 times the neighbours' own spread. The top of a star or bead with a sigma
    of one pixel does not. Where there is no noise, no pixel is marked.

    Examples
    --------
    >>> import numpy as np
    >>> from skfed import find_hot_pixels
    >>> frame = np.random.default_rng(0).normal(100, 5, (64, 64))
    >>> frame[20, 30] = 200
    >>> np.argwhere(find_hot_pixels(frame)).tolist()
    [[20, 30]]
    """
    data = check_image(image, preserve_range, channel_axis, mask)
    grid = check_axes(data, axes, spacing)
    given = check_noise(noise, data)
    if not data.values.size:
        return np.zeros_like(data.values, bool)
    if isinstance(given, float):
        given = (given,) * data.channels
    model = estimate.white(given) if isinstance(given, tuple) else given
    if model is None:
        model = find_model(data, grid)
    filtered = len(grid.filtered)
    function = partial(mark_hot, filtered)
    marks = apply(function, planes_of(data, grid), model, (hot.REACH,) * filtered)
    plain = replace(data, masked=None)
    return plain.restore(marks, grid.order, None).astype(bool)


def find_model(image: Image, grid: Grid, stds: Numbers | None = None) -> Any:
    """Return the model of an image's noise, deferred if the image is lazy.

    Given the `stds` of white noise, only the mixtures of the channels are estimated.
    """
    planes, filtered = planes_of(image, grid), len(grid.filtered)
    places = patches.places(planes.values.shape[1:], filtered) if image.channels else []
    fit = partial(_fit, image.channels, filtered, units(image), stds)

    def cut(planes: Planes) -> Iterable[tuple[Any, Any]]:
        for place in places:
            mask = None if planes.mask is None else planes.mask[:, *place]
            yield planes.values[:, *place], mask

    if not image.lazy:
        return fit(planes.convert, cut(planes))
    import dask
    import dask.array as da

    from .._engine.reread import ESTIMATE, reread

    mask = reread(planes.mask) if isinstance(planes.mask, da.Array) else planes.mask
    parts = list(cut(replace(planes, values=reread(planes.values), mask=mask)))
    parts = [(values.map_blocks(np.copy), mask) for values, mask in parts]
    token = dask.base.tokenize(planes.values, planes.mask, fit, planes.convert)
    name = f"{ESTIMATE}-{token}"
    model = dask.delayed(_boxed)(fit, planes.convert, parts, dask_key_name=name)
    return da.from_delayed(model, (), meta=np.empty((), object))


def apply(
    function: Any, planes: Planes, model: Any, reach: Any, mode: str = "reflect"
) -> Any:
    if isinstance(planes.values, np.ndarray):
        return function(planes, model)
    from .._engine import lazy

    if isinstance(model, NoiseModel):
        model = np.array(model, object)
    return lazy.apply(partial(_unboxed, function), planes, model, reach, mode)


def _boxed(function: Any, *arguments: Any) -> Any:
    return np.array(function(*arguments), object)


def _unboxed(function: Any, planes: Planes, model: Any) -> Any:
    return function(planes, np.asarray(model).item())


def _fit(
    channels: int,
    filtered: int,
    scale: Any,
    stds: Numbers | None,
    convert: Any,
    parts: Iterable[patches.Patch],
) -> NoiseModel:
    sample, seen = patches.collect(((convert(v), m) for v, m in parts), filtered)
    if stds is not None:
        return estimate.white(stds, sample)
    model = None
    if seen >= _LEAST_PIXELS and sample:
        model = estimate.fit(sample)
    if model is None and sample:
        warn(
            "the noise cannot be estimated, as too few valid pixels lie side by side, "
            "and is taken as 0. Pass noise to denoise_fed"
        )
    return replace(model or estimate.white((0,) * channels), units=scale)

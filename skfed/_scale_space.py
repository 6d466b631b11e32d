"""A stack of ever smoother versions of an image."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from . import _checks
from ._data.conductivity import PerImage, is_field, positive_contrast
from ._data.eager import uncompiled
from ._data.grid import check_grid
from ._data.image import Image
from ._data.reading import check_image, library
from ._data.request import check_execution
from ._filters import fed_isotropic
from ._run import default_contrast
from ._typing import AnyArray


@uncompiled
def fed_scale_space(
    image: ArrayLike,
    sigmas: Iterable[float],
    *,
    function: Callable[..., Any] = fed_isotropic,
    **kwargs: Any,
) -> AnyArray:
    """Diffuse an image further and further, and return it at each of `sigmas`.

    Each level is evolved from the one before, and all use the same contrast. In a
    batch, each image keeps its own. The modes ``"nearest"`` and ``"constant"`` pad each
    level anew.

    Parameters
    ----------
    image : array_like
        Real values of any type. A Dask array gives a lazy result.
    sigmas : sequence of float
        The scale of each level, in ascending order. 0 is the image itself.
    function : callable, optional
        `fed_isotropic`, `fed_anisotropic`, `fed_curvature` or `fed_homogeneous`.
    **kwargs
        Any argument of `function` but `sigma` and `time`. `cycles` counts per level,
        and `out` has the shape of the whole result.

    Returns
    -------
    ndarray
        The levels, of shape ``(len(sigmas), *image.shape)`` and in the type
        that `function` returns.

    Examples
    --------
    >>> from skimage import data
    >>> from skfed import fed_scale_space
    >>> fed_scale_space(data.coins(), [0, 2, 4, 8]).shape
    (4, 303, 384)
    """
    times = _increments(sigmas)
    if not callable(function) or _checks.is_delayed(function):
        raise TypeError(
            "function must be a filter like fed_isotropic, got "
            + _checks.shown(function)
        )
    for name in kwargs.keys() & {"sigma", "time"}:
        raise TypeError(f"sigmas sets how far to diffuse, so {name} cannot be given")
    arguments = inspect.signature(function).bind(image, time=0, **kwargs)
    arguments.apply_defaults()
    options = arguments.arguments | kwargs
    arrays = map(options.get, ("mask", "contrast", "conductivity"))
    like = library(options.get("backend"), image, *arrays)
    data = check_image(
        image,
        options.get("preserve_range", False),
        options.get("channel_axis"),
        options.get("mask"),
        options.get("chunks"),
        options.get("batch_axis"),
        like,
        quiet=True,
    )
    if like is not None and "backend" in options:
        # Otherwise a level that NumPy can read would change the back end.
        kwargs["backend"] = "array-api"
    out = kwargs.pop("out", None)
    data.check_out(out, (len(times), *data.values.shape))
    data.check_room((len(times), *data.values.shape))
    if options.get("contrast", 1) is None and not is_field(
        options.get("conductivity", "")
    ):
        kwargs["contrast"] = _contrast(data, options)

    # The first level has given any warning about the axes.
    settled = {key: options[key] for key in options.keys() & {"channel_axis"}}
    # And it is a plain array, so later ones have no names for their dimensions.
    tails = {"mask": 0, "conductivity": 2 if "tensor_sigma" in options else 0}
    for name in kwargs.keys() & tails.keys():
        settled[name] = data.matched(name, kwargs[name], tails[name])
    levels = _evolve(image, times, function, kwargs, settled)
    return data.stack(levels, len(times), out)


def _evolve(
    level: Any,
    times: list[float],
    function: Callable[..., Any],
    kwargs: dict[str, Any],
    later: dict[str, Any],
) -> Iterable[AnyArray]:
    for time in times:
        level = function(level, time=time, **kwargs)
        kwargs = kwargs | later
        yield level


def _increments(sigmas: Iterable[float]) -> list[float]:
    """Return the diffusion time from each level to the next."""
    entries = _checks.sequence("sigmas", sigmas)
    scales = [_checks.non_negative("each of sigmas", sigma) for sigma in entries]
    if scales != sorted(scales):
        raise ValueError(
            f"sigmas must be in ascending order, got {_checks.shown(scales)}"
        )
    return [(b - a) * (b + a) / 2 for a, b in itertools.pairwise([0, *scales])]


def _contrast(data: Image, options: dict[str, Any]) -> Any:
    """Estimate the contrast as the filter would, lazily for a Dask array."""
    grid = check_grid(
        data.shape, options.get("spacing"), mode=options.get("mode", "reflect")
    )
    blur = grid.pixels("gradient_sigma", options.get("gradient_sigma"), 1)
    execution = check_execution(data, options.get("workers"), options.get("backend"))
    statistic = default_contrast(grid, blur)
    estimate = data.arranged(grid.order).estimate(statistic, execution)
    if data.batch_axes:
        return PerImage(estimate)
    if data.defers(estimate):
        estimate = data.checked(estimate, positive_contrast)
    return estimate / grid.unit

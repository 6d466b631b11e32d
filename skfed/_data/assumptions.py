"""Warnings for calls that are valid, but very likely not what the caller meant."""

import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from .eager import COMPILER, uncompiled

Function = TypeVar("Function", bound=Callable[..., Any])


def warn(message: str) -> None:
    """Warn at the line that called into skfed, however deep the call has gone."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and (
        frame.f_code.co_filename.startswith(package)
        or frame.f_globals.get("__name__", "").startswith(COMPILER)
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def warns_of_colour(function: Function) -> Function:
    """Warn if an image looks like RGB or RGBA, and the call says nothing of its axes.

    Only a wrapper can tell ``channel_axis=None`` from no `channel_axis` at all. Like
    all that takes arrays, the function is also left `uncompiled`.
    """
    positional = list(inspect.signature(function).parameters)[:2]

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        if "channel_axis" not in kwargs and kwargs.get("axes") is None:
            given = dict(zip(positional, args, strict=False)) | kwargs
            shape = _shape(given.get("image"))
            if len(shape) >= 3 and not any(
                np.iterable(given.get(name))
                for name in ("sigma", "spacing", "mode")
                if not isinstance(given.get(name), str)
            ):
                _warn_of_channels(shape, kwargs.get("batch_axis"))
        return function(*args, **kwargs)

    return uncompiled(cast(Function, wrapper))


def _warn_of_channels(shape: tuple[int, ...], batch_axis: Any) -> None:
    """Colours come last, or before a plane that is large enough to be a picture."""
    batch = np.ravel(batch_axis).tolist()
    axes = [
        k for k in range(len(shape)) if k not in batch and k - len(shape) not in batch
    ]
    if len(axes) < 3:
        return
    planar = min(shape[axes[-1]], shape[axes[-2]]) > 4
    for axis in [axes[-1], *[axes[-3], axes[0]] * planar]:
        if shape[axis] in (3, 4):
            axis = -1 if axis == len(shape) - 1 else axis
            which = "the last axis" if axis == -1 else f"axis {axis}"
            many = ". If an axis counts separate images, pass it as batch_axis"
            return warn(
                f"the image of shape {shape} is taken as grey values along {len(axes)} "
                f"spatial axes. If {which} holds colours, pass channel_axis={axis}; if "
                "it is spatial, pass channel_axis=None to silence this warning"
                + many
                * (len(axes) > 3)
            )


def _shape(image: Any) -> tuple[int, ...]:
    """Return the shape of an array-like without reading it, if it has one."""
    if isinstance(image, list | tuple):
        return (len(image), *_shape(image[0])) if image else (0,)
    if hasattr(type(image), "getbands"):  # A Pillow image.
        return (image.height, image.width, len(image.getbands()))
    shape = getattr(image, "shape", None)
    if shape is None:
        shape = getattr(getattr(image, "data", None), "shape", ())
    return tuple(shape) if isinstance(shape, tuple | list) else ()

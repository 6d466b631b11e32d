"""Warnings for calls that are valid, but very likely not what the caller meant."""

import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


def warn(message: str) -> None:
    """Warn at the line that called into skfed, however deep the call has gone."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def warns_of_colour(function: Function) -> Function:
    """Warn if an image looks like RGB or RGBA, and the call says nothing of its axes.

    Only a wrapper can tell ``channel_axis=None`` from no `channel_axis` at all.
    """
    positional = list(inspect.signature(function).parameters)[:2]

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        given = dict(zip(positional, args, strict=False)) | kwargs
        stated = (
            "channel_axis" in given
            or given.get("axes") is not None
            or any(np.iterable(given.get(name)) for name in ("sigma", "spacing"))
        )
        shape = () if stated else _shape(given.get("image"))
        if len(shape) >= 3 and shape[-1] in (3, 4):
            warn(
                f"the image of shape {shape} is taken as grey values along "
                f"{len(shape)} spatial axes. If the last axis holds colours, pass "
                "channel_axis=-1; if it is spatial, pass channel_axis=None to silence "
                "this warning"
            )
        return function(*args, **kwargs)

    return cast(Function, wrapper)


def _shape(image: Any) -> tuple[int, ...]:
    """Return the shape of an array-like without reading it, if it has one."""
    if isinstance(image, list | tuple):
        return (len(image), *_shape(image[0])) if image else (0,)
    if hasattr(type(image), "getbands"):  # A Pillow image.
        return (image.height, image.width, len(image.getbands()))
    shape = getattr(image, "shape", None)
    if shape is None:
        shape = getattr(getattr(image, "data", None), "shape", ())
    return tuple(shape)

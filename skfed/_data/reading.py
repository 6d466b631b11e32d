"""From whatever the caller gives as an image to the right kind of `Image`."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from .. import _checks
from .._backends import choice
from .._typing import Shape
from . import arrays
from .image import Image


def library(backend: Any, image: Any, *others: Any) -> Any:
    """Return an array whose own library is to compute, or None for the fast ways."""
    if backend is not None:
        _checks.one_of("backend", backend, choice.NAMES)
    if backend == "array-api" and arrays.is_foreign(image):
        return image
    if backend in (None, "array-api"):
        for value in (image, *others):
            if arrays.is_foreign(value) and not arrays.converts(value):
                return value
    return np.empty(0) if backend == "array-api" else None


def check_image(
    image: Any,
    preserve_range: bool,
    channel_axis: int | None,
    mask: Any,
    chunks: Any = None,
    batch_axis: Any = None,
    like: Any = None,
    *,
    quiet: bool = False,
) -> Image:
    """Check an image and its axes. With an array as `like`, it goes to that library."""
    kind: Any = Image
    if like is not None:
        from .foreign import ForeignImage as kind

        values, given = kind.open(image, like, chunks)
    elif chunks is None and not arrays.is_lazy(image):
        values = arrays.real_array("image", image)
        given = values.dtype
    elif find_spec("dask"):
        from .lazy.image import LazyImage as kind

        values = kind.open("image", image)
        given = values.dtype
    else:
        raise ImportError(f"chunks needs Dask. {_checks.how_to_install('dask')}")

    shape = tuple(values.shape)
    if channel_axis is not None:
        channel_axis = _axis("channel_axis", channel_axis, shape)
    batch_axes = (
        () if batch_axis is None else _batch_axes(batch_axis, shape, channel_axis)
    )
    if len(shape) <= (channel_axis is not None) + len(batch_axes):
        batch = f" and batch_axis={batch_axis}" * bool(batch_axes)
        raise ValueError(
            f"image must have at least one spatial axis, got shape {shape} with "
            f"channel_axis={channel_axis}{batch}"
        )
    rescaled = not _checks.flag("preserve_range", preserve_range) and given.kind in "iu"
    labelled = image if arrays.dimensions(image) else None
    checked: Image = kind(values, given, channel_axis, batch_axes, rescaled, labelled)
    checked = checked.completed(mask, chunks)
    if not quiet:
        checked.warn_if_tiny()
        checked.warn_of_fill_values(checked.mask)
    return checked


def _axis(name: str, value: Any, shape: Shape) -> int:
    axis = _checks.integer(name, value)
    if not -len(shape) <= axis < len(shape):
        raise ValueError(
            f"{name} must be None or one of the {len(shape)} axes of an image of shape "
            f"{shape}, got {_checks.shown(axis)}"
        )
    return axis % len(shape)


def _batch_axes(value: Any, shape: Shape, channel_axis: int | None) -> Shape:
    entries = (
        _checks.sequence("batch_axis", value) if _checks.is_many(value) else [value]
    )
    axes = [_axis("batch_axis", entry, shape) for entry in entries]
    if len(set(axes) - {channel_axis}) < len(axes):
        raise ValueError(
            f"batch_axis must name each axis once, and not the channel_axis "
            f"{channel_axis}, got {_checks.shown(value)} for an image of shape {shape}"
        )
    return tuple(sorted(axes))

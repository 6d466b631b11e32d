"""From the caller's array, in memory or lazy, to single images with NaN for holes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._backends.threads import Execution, Team
from .._data import arrays
from .._data.assumptions import warn
from .._data.image import Image
from .._typing import AnyArray, Array, Shape
from . import holes
from .holes import Filling
from .progress import metered, side_by_side


def fill(
    data: Image, mask: Any, how: Filling, execution: Execution, strict: bool
) -> AnyArray:
    """Return the filled images. If `strict`, one with no known pixel is an error."""
    channel = data.channel_axis
    mark = partial(_marked, data.convert, data.dtype, channel)
    order = (
        *data.batch_axes,
        *(() if channel is None else (channel,)),
        *data.spatial_axes,
    )
    empty = _refuse if strict else _WarnOnce()
    run = partial(_fill_each, order, len(data.batch_axes), how, execution, empty)
    if not arrays.is_lazy(data.values):
        known = data.mask
        if mask is not None and (data.rescaled or data.labelled is not None):
            known = ~mask if known is None else known & ~mask
        replace(data, mask=known).warn_if_tiny()
        data.warn_of_fill_values(known)
        return run(mark(data.values if data.masked is None else data.masked, mask))

    import dask.array as da

    data.warn_if_tiny()
    values, axes = data.values, tuple(range(data.values.ndim))
    if mask is not None:
        mask = da.asarray(mask).rechunk(data.without_channels(values.chunks))
    inputs = values, axes, mask, None if mask is None else data.without_channels(axes)
    options = {"meta": np.empty((0,) * len(axes), data.dtype), "dtype": data.dtype}
    # Chunks are marked before they are joined, which can lose their masks.
    marked = da.blockwise(mark, axes, *inputs, token="skfed-holes", **options)
    whole: dict[int, Any] = {k: -1 for k in axes if k not in data.batch_axes}
    if any(marked.numblocks[k] > 1 for k in whole) and data.size:
        whole |= dict.fromkeys(data.batch_axes, "auto")
    images, task = marked.rechunk(whole, method="tasks"), partial(_on_copy, run)
    return da.blockwise(task, axes, images, axes, token="skfed-inpaint", **options)


def _marked(
    convert: Callable[[Array], Array],
    dtype: np.dtype,
    channel_axis: int | None,
    given: Any,
    mask: Array | None,
) -> Array:
    """Return a converted copy, with NaN where it is to be filled."""
    given = arrays.real_array("image", given)
    values = np.asarray(given)
    converted = convert(values) if values.size else values
    result = converted.astype(dtype, "C", copy=converted is values)
    if mask is not None:
        where = mask if channel_axis is None else np.expand_dims(mask, channel_axis)
        np.copyto(result, np.nan, where=where)
    if np.ma.is_masked(given):
        np.copyto(result, np.nan, where=np.ma.getmask(given))
    return result


def _fill_each(
    order: Shape,
    batch: int,
    how: Filling,
    execution: Execution,
    empty: Callable[[list[int], int], None],
    marked: Array,
) -> Array:
    """Fill in place. `order` has the `batch` axes first, and then any channel axis."""
    if not marked.size:
        return marked
    images = marked.transpose(order)
    if images.ndim == batch + len(how.wrap):
        images = np.expand_dims(images, batch)
    indices = list(np.ndindex(images.shape[:batch]))
    failures: list[list[int]] = []
    with metered(execution) as whole, Team(execution) as team:
        parts = side_by_side(whole, len(indices))

        def visit(_: int, k: int) -> None:
            if channels := holes.fill(images[indices[k]], how, parts[k]):
                failures.append(channels)

        team.each(visit, range(len(indices)))
    if failures:
        empty(failures[0], images.shape[batch])
    return marked


def _on_copy(run: Callable[[Array], Array], chunk: Array) -> Array:
    """A Dask task must leave its input alone."""
    return run(chunk.copy())


def _refuse(channels: list[int], count: int) -> None:
    where = "" if len(channels) == count else f" of channel {channels[0]}"
    raise ValueError(
        f"image must have a known pixel to fill the others from, but all{where} "
        "are NaN, masked, or true in mask. True in mask means a pixel to fill"
    )


class _WarnOnce:
    """The tasks of a lazy result share it, unless they run in other processes."""

    def __init__(self) -> None:
        self._pending = [True]

    def __call__(self, channels: list[int], count: int) -> None:
        try:
            self._pending.pop()
        except IndexError:
            return
        warn(
            "an image of the batch, or a channel of it, has no known pixel, and comes "
            "back as NaN. True in mask means a pixel to fill"
        )

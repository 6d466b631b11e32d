"""Apply a filter to a picture. The same code serves NumPy and Dask arrays."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

from .picture import CHANNEL, SPATIAL, Picture


def filter_picture(
    picture: Picture, function: Callable[..., Any], *, progress: bool
) -> Picture:
    """Return `picture` filtered by `function`, with its shape, dtype and alpha."""
    data, axes = picture.data, picture.axes
    if picture.alpha:
        before = (slice(None),) * axes.index("S")
        alpha = data[*before, -picture.alpha :]
        data = data[*before, : -picture.alpha]

    apart = [i for i, axis in enumerate(axes) if axis not in SPATIAL + CHANNEL]
    spatial = [i for i, axis in enumerate(axes) if axis in SPATIAL]
    channels = [i for i, axis in enumerate(axes) if axis in CHANNEL]
    order = apart + spatial + channels
    data = data.transpose(order)

    def filter_frame(frame: Any, progress: bool) -> Any:
        # A hyperstack can have channels of colour samples: all share one conductivity.
        merged = frame.reshape(*frame.shape[: len(spatial)], -1) if channels else frame
        result = function(
            merged,
            channel_axis=-1 if channels else None,
            preserve_range=True,
            progress=progress,
        )
        return _cast(result, frame.dtype).reshape(frame.shape)

    # A lazy picture is computed, and shows its progress, while it is written.
    progress = progress and not picture.is_lazy
    frames = data.shape[: len(apart)]
    count = math.prod(frames)
    if count == 1:
        result = filter_frame(data[(0,) * len(apart)], progress)[(None,) * len(apart)]
    elif picture.is_lazy:
        results = [filter_frame(data[index], False) for index in np.ndindex(frames)]
        result = np.stack(results).reshape(data.shape)
    else:
        result = np.empty_like(data)
        with tqdm(total=count, unit="frame", disable=not progress) as bar:
            for index in np.ndindex(frames):
                result[index] = filter_frame(data[index], False)
                bar.update()

    result = result.transpose(np.argsort(order).tolist())
    if picture.alpha:
        result = np.concatenate([result, alpha], axis=axes.index("S"))
    return replace(picture, data=result)


def _cast(values: Any, dtype: np.dtype) -> Any:
    """Round and clip float `values` to `dtype`, overwriting them if in memory."""
    if not isinstance(values, np.ndarray):
        return values.map_blocks(lambda block: _cast(block.copy(), dtype), dtype=dtype)
    if dtype.kind == "b":
        return values > 0.5
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        # The largest 64-bit integers round up to a float that would overflow.
        top = limits.max if dtype.itemsize < 8 else math.nextafter(limits.max, 0)
        np.rint(values, out=values).clip(limits.min, top, out=values)
    elif dtype.itemsize < values.itemsize:
        values.clip(np.finfo(dtype).min, np.finfo(dtype).max, out=values)
    return values.astype(dtype, copy=False)

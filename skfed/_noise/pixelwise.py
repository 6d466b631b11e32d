"""Maps of single pixels, applied in slabs so that their temporaries stay small."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._engine.source import Source
from .._engine.tiles import Shape
from .._typing import Array
from .curve import Curve

_SLAB = 1 << 15


def slabs(shape: Shape) -> Iterator[tuple[Any, ...]]:
    """Cut an array into parts of about `_SLAB` elements."""
    axis, inner = len(shape) - 1, 1
    while axis and inner * shape[axis] <= _SLAB:
        axis, inner = axis - 1, inner * shape[axis]
    step = _SLAB // inner
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            yield (*outer, slice(start, start + step))


def even(source: Source, channel: int, curve: Curve, out: Array) -> None:
    """Write one channel with noise of variance 1, and NaN at missing pixels."""
    for slab in slabs(source.shape):
        values = source.convert(source.values[channel][slab])
        if source.valid is not None:
            values = np.where(source.valid[0][slab], values, np.nan)
        out[slab] = curve.even(values.astype(out.dtype, copy=False))


def mix(channels: list[Array], weights: Array) -> None:
    """Replace the channels by their mixtures with each row of `weights`."""
    if len(channels) == 1:
        return
    weights = weights.astype(channels[0].dtype)
    for slab in slabs(channels[0].shape):
        mixed = np.einsum("ij,j...->i...", weights, [c[slab] for c in channels])
        for channel, values in zip(channels, mixed, strict=True):
            channel[slab] = values


def confine(source: Source, channel: int, result: Array, filtered: int) -> None:
    """Clip each slice to its range in `source`, and put the missing pixels back."""
    values, axes = source.values[channel], tuple(range(-filtered, 0))
    if source.valid is None:
        ends = values.min(axes, keepdims=True), values.max(axes, keepdims=True)
        low, high = (source.convert(end).astype(source.dtype) for end in ends)
        np.clip(result, low, high, out=result)
        return
    values = source.convert(values).astype(source.dtype, copy=False)
    valid = source.valid[0]
    low = values.min(axes, keepdims=True, where=valid, initial=np.inf)
    high = values.max(axes, keepdims=True, where=valid, initial=-np.inf)
    np.clip(result, low, high, out=result)
    np.copyto(result, values, where=~valid)

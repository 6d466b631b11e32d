"""One time point of a picture as the filters take it, and the way back."""

import math
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .picture import CHANNEL, SPATIAL, Picture, working_dtype

Region = tuple[slice, ...]


def axis_order(picture: Picture) -> list[int]:
    """Return the axes that are filtered apart, then the channels, then space."""
    axes = picture.axes
    return sorted(
        range(len(axes)), key=lambda i: (axes[i] in SPATIAL, axes[i] in CHANNEL)
    )


class Frame:
    """Floats with one channel axis in front, and NaN where the file has no data.

    Nothing is read or converted until a region is asked for, so that the tasks of a
    chunked filter can each fetch their own. A grey image has one channel: the filters
    then need not wonder whether a short last axis holds colours.
    """

    def __init__(self, picture: Picture, index: tuple[int, ...]) -> None:
        self._picture, self._index = picture, index
        # A hyperstack can have channels of colour samples: all share one conductivity.
        self.shape = (math.prod(picture.lengths(CHANNEL)), *picture.lengths(SPATIAL))
        self.dtype = working_dtype(picture.data.dtype)
        self.whole = (slice(None),) * len(self.shape)
        #: What is read or written in one piece, if that is less than the whole.
        self.chunks = None
        if picture.store is not None:
            self.chunks = (self.shape[0], *picture.spatial(picture.store.chunks))
        self._token = uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        """Spare Dask from hashing the pixels."""
        return self._token

    def __getitem__(self, region: Region) -> np.ndarray:
        picture, stored = self._picture, self._stored(region)
        if not picture.nodata and picture.valid is None:
            return stored.astype(self.dtype, copy=False)
        missing = picture.is_nodata(stored)
        if picture.valid is not None:
            valid = np.broadcast_to(picture.valid, picture.data.shape)
            missing |= ~self._cut(valid, region)
        values = stored.astype(self.dtype)
        values[missing] = np.nan
        return values

    def encode(self, values: np.ndarray, region: Region) -> np.ndarray:
        """Return the filtered `region` in the file's dtype, overwriting `values`."""
        dtype, nodata = self._picture.data.dtype, self._picture.nodata
        if not nodata and self._picture.valid is None:
            return cast(values, dtype)
        missing = np.isnan(values)
        values[missing] = 0
        above = [values > level for level in nodata]
        result = cast(values, dtype)
        for level, up in zip(nodata, above, strict=True):
            # Data that happen to round to the no-data value would become a hole.
            hit = (result == dtype.type(level)) & ~missing
            if hit.any():
                below, beyond = _neighbours(level, dtype)
                result[hit] = np.where(up[hit], beyond, below)
        if missing.any():
            result[missing] = self._stored(region)[missing]
        return result

    def _stored(self, region: Region) -> np.ndarray:
        picture = self._picture
        return self._cut(
            picture.data if picture.store is None else picture.store, region
        )

    def _cut(self, array: Any, region: Region) -> np.ndarray:
        channels, *space = region
        order = axis_order(self._picture)
        parts = [slice(i, i + 1) for i in self._index]
        parts += [slice(None)] * (len(order) - len(parts) - len(space)) + space
        block = array[tuple(parts[i] for i in np.argsort(order))].transpose(order)
        return block.reshape(self.shape[0], *block.shape[-len(space) :])[channels]


class Stack:
    """Frames side by side, along an axis after that of the channels."""

    def __init__(self, parts: Sequence[Frame]) -> None:
        self._parts, first = parts, parts[0]
        self.shape = (first.shape[0], len(parts), *first.shape[1:])
        self.dtype = first.dtype
        self.chunks = first.chunks and (first.chunks[0], 1, *first.chunks[1:])

    def __getitem__(self, region: Region) -> np.ndarray:
        channels, chosen, *space = region
        result = np.empty(np.broadcast_to(0, self.shape)[region].shape, self.dtype)
        for i, part in enumerate(self._parts[chosen]):
            result[:, i] = part[channels, *space]
        return result


def frames(picture: Picture) -> Iterator[Frame]:
    """Yield the parts of `picture` that are filtered apart."""
    return (Frame(picture, i) for i in np.ndindex(picture.lengths(picture.apart_axes)))


def cast(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Round and clip float `values` to `dtype`, overwriting them."""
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


def _neighbours(level: float, dtype: np.dtype) -> np.ndarray:
    """Return the values of `dtype` on either side of `level`, or the only one twice."""
    if dtype.kind == "f":
        return np.nextafter(dtype.type(level), np.array([-np.inf, np.inf], dtype))
    limits = np.iinfo(dtype)
    sides = [
        n for n in (int(level) - 1, int(level) + 1) if limits.min <= n <= limits.max
    ]
    return np.array([sides[0], sides[-1]], dtype)

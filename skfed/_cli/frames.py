"""One time point of a picture as the filters take it, and the way back."""

import math
import uuid
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .encoding import Encoding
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

    def __init__(
        self, picture: Picture, index: tuple[int, ...], dtype: DTypeLike
    ) -> None:
        self._picture, self._index = picture, index
        # A hyperstack can have channels of colour samples: all share one conductivity.
        self.shape = (math.prod(picture.lengths(CHANNEL)), *picture.lengths(SPATIAL))
        self.dtype = np.promote_types(working_dtype(picture.data.dtype), dtype)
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
        if not picture.any_nodata and picture.valid is None:
            return stored.astype(self.dtype, copy=False)
        missing = picture.is_nodata(stored, partial(self._spread, region=region))
        if picture.valid is not None:
            missing |= ~self._spread(picture.valid, region)
        values = stored.astype(self.dtype)
        values[missing] = np.nan
        return values

    def encode(self, values: np.ndarray, region: Region, way: Encoding) -> np.ndarray:
        """Return the filtered `region` as the output holds it, overwriting `values`."""
        picture, cut = self._picture, partial(self._spread, region=region)
        if not (picture.any_nodata or picture.valid is not None or way.converts):
            return way.filtered(values, None, cut, self._token)
        missing = np.isnan(values)
        result = way.filtered(values, missing, cut, self._token)
        if missing.any():
            result[missing] = way.unfiltered(self._stored(region), cut)[missing]
        return result

    def _spread(self, array: np.ndarray, region: Region) -> np.ndarray:
        """Return the `region` of an array that broadcasts to the picture."""
        if not array.ndim:
            return array
        return self._cut(spread(array, self._picture.data.shape), region)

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


def frames(picture: Picture, dtype: DTypeLike = np.float32) -> Iterator[Frame]:
    """Yield the parts of `picture` that are filtered apart, in `dtype` or finer."""
    indices = np.ndindex(picture.lengths(picture.apart_axes))
    return (Frame(picture, index, dtype) for index in indices)


def spread(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Broadcast `array` to `shape`, leaving out what it has for the alpha."""
    own = [slice(n) for n in shape[len(shape) - array.ndim :]]
    return np.broadcast_to(array[tuple(own)], shape)

"""The local operations that an image can be taken through."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._backends.planes import Planes
from .._typing import Array, Shape
from . import pieces


@dataclass(frozen=True)
class Pass:
    """A local operation, which treats whatever planes it gets as a whole image.

    Its result at a pixel must depend on nothing beyond its reach, and along an axis
    with the mode "wrap" it must wrap around. Otherwise a lazy image gets seams.
    """

    #: From planes and arguments to planes of the same pixels. It must be picklable.
    function: Callable[..., Planes]
    #: How far it looks along each of the last axes, at most.
    reach: Shape = ()
    #: How many rows the `coefficients` of its result have.
    carries: int = 0
    #: Returns the same operation in several passes, between which a halo can shrink.
    #: Only a lazy image asks for them, and then needs nothing else of this one.
    parts: Callable[[], Sequence["Pass"]] | None = None
    #: False for first passes that must see the image's own border, not its padding.
    padded: bool = True
    #: About how much memory it needs, over that of the planes that it overwrites.
    copies: float = 2
    #: Whether the function takes a batch whole, with an array for each argument that
    #: differs between the images.
    batched: bool = False
    #: Whether a channel's result needs only that channel, and the missing pixels.
    channels_apart: bool = False

    def __call__(self, planes: Planes, *arguments: Any) -> Planes:
        if self.batched or not planes.batch:
            return self.function(planes, *arguments)
        images = [pieces.cut(size, 1) for size in planes.shape[: planes.batch]]
        cuts = [[slice(None)], *images]
        return pieces.piecewise(self._on_one, planes, arguments, cuts)

    def _on_one(self, planes: Planes, *arguments: Any) -> Planes:
        """Apply the function to a batch of one image."""
        first = (0,) * planes.batch
        own = (x[first] if isinstance(x, np.ndarray) else x for x in arguments)
        result = self.function(planes.image(first), *own)
        values, rows = (
            None if array is None else array.reshape(len(array), *planes.shape)
            for array in (result.values, result.coefficients)
        )
        return replace(planes.holding(values), coefficients=rows)


def channels_apart(passes: Sequence[Pass]) -> bool:
    return all(each.channels_apart for each in passes)


def clip(
    result: Array, mask: Array | None, also: Sequence[float], limits: Sequence[Any]
) -> Array:
    """Clip a planar array in place, but for its missing pixels.

    The `limits` may have an entry for each image of a batch.
    """
    valid = ~np.isnan(result).any(axis=0, keepdims=True)
    if mask is not None:
        valid &= mask
    ones = (1,) * (result.ndim - 1 - np.ndim(limits[0]))
    low, high = (np.reshape(end, np.shape(end) + ones) for end in limits)
    for value in also:
        low, high = np.minimum(low, value), np.maximum(high, value)
    low, high = low.astype(result.dtype), high.astype(result.dtype)
    return np.clip(result, low, high, out=result, where=bool(valid.all()) or valid)

"""The fields that a program starts from, and the arrays behind them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels.stages import Field
from .._typing import Array
from .borders import gather
from .tiles import Shape

#: Fills an array with a field's values, from a corner that may lie outside the image.
Reader = Callable[[Array, Shape], None]


class Inputs(NamedTuple):
    """What a model is given to compute its links from."""

    #: The channels, as they were when the cycle began. Missing pixels hold 0.
    values: tuple[Field, ...]
    #: 1 at valid pixels and 0 at missing ones, or None if none is missing.
    valid: Field | None
    #: 1 at the pixels that may change and 0 at the others, or None if all may.
    free: Field | None = None
    #: The rows of the model's fixed field.
    fixed: tuple[Field, ...] = ()
    #: Per axis, `borders.orientation`: where the border shows the image reversed.
    signs: tuple[Field, ...] = ()


class Feed(NamedTuple):
    """An array that `mode` repeats without end. An axis of length 1 is broadcast."""

    array: Array
    mode: str

    def read(self, out: Array, corner: Shape, /) -> None:
        gather(out, self.array, corner, self.mode)


class Feeds(dict[Field, Feed]):
    """The input fields of a program with `ndim` filtered axes."""

    def __init__(self, ndim: int, dtype: np.dtype, compiled: bool) -> None:
        self.ndim, self.dtype, self.compiled = ndim, dtype, compiled

    def add(self, array: Array, mode: str) -> Field:
        if array.dtype not in (bool, self.dtype) or not array.flags.aligned:
            array = array.astype(self.dtype)
        self[field := Field(self.ndim, self.dtype, self.compiled)] = Feed(array, mode)
        return field

    def readers(self) -> dict[Field, Reader]:
        return {field: feed.read for field, feed in self.items()}

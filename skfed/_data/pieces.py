"""Work on planes piece by piece, where images, slices or channels are independent."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._backends.planes import Planes
from .._typing import AnyArray, Shape

#: For the channels, and then for each axis that follows them, the parts it is cut into.
Cuts = list[list[slice]]

#: So many values are padded at once, unless more must stay together.
PADDED_AT_ONCE = 1 << 22


def cut(size: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def for_padding(shape: Shape, padded: Shape, channels_apart: bool, room: int) -> Cuts:
    """Cut planar values of `shape`, whose last axes will grow to the `padded` shape.

    A padded piece has at most `room` values, if possible. Without padding, all is one.
    """
    outer = shape[: len(shape) - len(padded)]
    cuts = [[slice(0, size)] for size in outer]
    if padded == shape[len(outer) :]:
        return cuts
    values = math.prod(padded)
    # The channels are the last to be cut, as they share their missing pixels.
    for axis in (0, *range(len(outer) - 1, 0, -1)):
        step = outer[axis]
        if axis or channels_apart:
            step = min(step, max(room // values, 1))
        cuts[axis] = cut(outer[axis], step)
        values *= step
    return cuts


def count(cuts: Cuts) -> int:
    return math.prod(map(len, cuts))


def piecewise(
    work: Callable[..., Planes],
    planes: Planes,
    arguments: Sequence[Any],
    cuts: Cuts,
    xp: Any = np,
) -> Planes:
    """Call ``work(piece, *arguments)`` for each piece, and join what it returns.

    An argument with an entry for each image of a batch is cut as the planes are.
    """
    if count(cuts) == 1:
        return work(planes, *arguments)
    whole = planes
    if len(cuts[0]) > 1:
        # A pixel is missing in all channels if one of them holds a NaN.
        valid = ~xp.any(xp.isnan(planes.values), axis=0, keepdims=True)
        mask = valid if planes.mask is None else valid & planes.mask
        whole = replace(planes, mask=mask)
    values, coefficients = [], []
    for channels, *place in itertools.product(*cuts):
        images = (*place[: planes.batch], ...)
        own = [x[images] if getattr(x, "ndim", 0) else x for x in arguments]
        result = work(whole.piece(channels, place), *own)
        # Each is copied, as a view would keep its padding in memory.
        values.append(_concatenated([result.values], 0, xp))
        if result.coefficients is not None and channels == cuts[0][0]:
            coefficients.append(_concatenated([result.coefficients], 0, xp))
    shared = _joined(coefficients, [cuts[0][:1], *cuts[1:]], xp)
    return replace(planes.holding(_joined(values, cuts, xp)), coefficients=shared)


def _joined(parts: list[AnyArray], cuts: Cuts, xp: Any) -> AnyArray:
    """Join the `parts` in place, and return the whole, or None if there are none."""
    for axis in reversed(range(len(cuts))):
        if (run := len(cuts[axis])) > 1:
            parts[:] = [
                _concatenated(parts[each], axis, xp) for each in cut(len(parts), run)
            ]
    return parts[0] if parts else None


def _concatenated(parts: list[AnyArray], axis: int, xp: Any) -> AnyArray:
    # NumPy 1 lacks the name that the array API standard has.
    return (np.concatenate if xp is np else xp.concat)(parts, axis=axis)

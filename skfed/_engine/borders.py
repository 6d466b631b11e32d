"""Reading beyond the edge of an array, for the modes that repeat it periodically."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._typing import Array
from .tiles import Shape

PERIODIC = ("reflect", "mirror", "wrap")

# Below this many pixels per slice, one fancy index beats copying slice by slice.
_WORTH_A_SLICE = 100


def period(size: int, mode: str) -> int:
    """Return the period with which `mode` repeats an axis of `size` pixels."""
    return {"reflect": 2 * size, "mirror": max(2 * size - 2, 1), "wrap": size}[mode]


def _runs(start: int, length: int, size: int, mode: str) -> list[tuple[slice, slice]]:
    """Cut ``start:start + length`` into (target, source) runs of adjacent pixels."""
    if size == 1:
        return [(slice(0, length), slice(0, 1))]
    repeat = period(size, mode)
    runs, done = [], 0
    while done < length:
        phase = (start + done) % repeat
        if phase < size:
            count = min(size - phase, length - done)
            source = slice(phase, phase + count)
        else:
            count = min(repeat - phase, length - done)
            first = repeat - phase - (mode == "reflect")
            source = slice(first, first - count if first >= count else None, -1)
        runs.append((slice(done, done + count), source))
        done += count
    return runs


def indices(start: int, length: int, size: int, mode: str) -> Array:
    """Return the pixel that each of ``start:start + length`` repeats."""
    repeat = period(size, mode)
    phase = np.arange(start, start + length) % repeat
    return np.where(phase < size, phase, repeat - phase - (mode == "reflect"))


def gather(
    out: Array,
    array: Array,
    corner: Shape,
    mode: str,
    convert: Callable[[Array], Array] = np.asarray,
) -> None:
    """Fill `out` from the endlessly padded `array`, starting at `corner`."""
    for target, source in _pieces(corner, out.shape, array.shape, mode):
        out[target] = convert(array[source])


@functools.lru_cache(maxsize=1024)
def _pieces(
    corner: Shape, shape: Shape, sizes: Shape, mode: str
) -> list[tuple[tuple[Any, ...], tuple[Any, ...]]]:
    """Return the (target, source) indices that fill an array of `shape`."""
    runs = list(map(functools.partial(_runs, mode=mode), corner, shape, sizes))
    if math.prod(map(len, runs)) * _WORTH_A_SLICE > math.prod(shape):
        along = map(functools.partial(indices, mode=mode), corner, shape, sizes)
        return [((...,), np.ix_(*along))]
    return [
        (tuple(run[0] for run in piece), tuple(run[1] for run in piece))
        for piece in itertools.product(*runs)
    ]


def orientation(size: int, mode: str) -> Array:
    """Return, for one period, 1 where the axis runs forwards and -1 where backwards.

    On a pixel that is itself the mirror, it is 0.
    """
    signs = np.where(np.arange(period(size, mode)) < size, 1, -1)
    if mode == "mirror":
        signs[[0, size - 1]] = 0
    return signs

"""Shared kernels that write a row of weights per offset, as `stencil.Links` has it."""

from .._typing import Array
from .indexing import Value, at, points, wrap


def spell_out(
    links: Array,
    conductivity: Array | None,
    valid: Array | None,
    offsets: tuple[int, ...],
    scales: tuple[float, ...],
    lo: int,
    hi: int,
) -> None:
    """Write the links from the pixels ``lo:hi``, with 0 where an end is missing."""
    for k in range(len(offsets)):
        offset = wrap(links[k], lo, offsets[k])
        for i in points(lo, hi):
            weight: Value = scales[k]
            if conductivity is not None:
                weight = (conductivity[i] + at(conductivity, i, offset)) * weight
            if valid is not None:
                weight = valid[i] * at(valid, i, offset) * weight
            links[k, i] = weight


def cut(links: Array, valid: Array, offsets: tuple[int, ...], lo: int, hi: int) -> None:
    """Zero the links with a missing end, of those that a step over ``lo:hi`` reads."""
    for k in range(len(offsets)):
        offset = offsets[k]
        for i in points(lo - offset, hi):
            links[k, i] *= valid[i] * at(valid, i, offset)

"""Shared kernels for the weights of links between pixels.

``links[k, p]`` joins the pixels ``p`` and ``p + offsets[k]``. Each kernel fills in the
links that a step over ``lo:hi`` reads.
"""

from .._typing import Array
from .indexing import at, points


def sum_ends(
    links: Array,
    conductivity: Array,
    offsets: tuple[int, ...],
    scales: tuple[float, ...],
    lo: int,
    hi: int,
) -> None:
    """Weigh each link by the scaled sum of the conductivities at its two ends."""
    for k in range(len(offsets)):
        offset, scale = offsets[k], scales[k]
        for i in points(lo - offset, hi):
            links[k, i] = (conductivity[i] + at(conductivity, i, offset)) * scale


def cut(links: Array, valid: Array, offsets: tuple[int, ...], lo: int, hi: int) -> None:
    """Set to zero every link that has a missing pixel at either end."""
    for k in range(len(offsets)):
        offset = offsets[k]
        for i in points(lo - offset, hi):
            links[k, i] *= valid[i] * at(valid, i, offset)

"""Shared kernels that stop the flux to and from missing pixels.

``links[k, p]`` joins the pixels ``p`` and ``p + offsets[k]``. Each kernel writes the
links that a step over ``lo:hi`` reads.
"""

from .._typing import Array
from .indexing import at, points


def link_valid(
    links: Array,
    conductivity: Array | None,
    valid: Array,
    offsets: tuple[int, ...],
    scales: tuple[float, ...],
    lo: int,
    hi: int,
) -> None:
    """Spell out the weights of scalar `Links`, with 0 where an end is missing."""
    for k in range(len(offsets)):
        offset, scale = offsets[k], scales[k]
        for i in points(lo - offset, hi):
            weight = valid[i] * at(valid, i, offset)
            if conductivity is not None:
                weight *= conductivity[i] + at(conductivity, i, offset)
            links[k, i] = weight * scale


def cut(links: Array, valid: Array, offsets: tuple[int, ...], lo: int, hi: int) -> None:
    """Set to zero every link that has a missing pixel at either end."""
    for k in range(len(offsets)):
        offset = offsets[k]
        for i in points(lo - offset, hi):
            links[k, i] *= valid[i] * at(valid, i, offset)

"""The arguments of ``take_steps``: what links the pixels, and where a step writes."""

from typing import NamedTuple

from .._typing import Array


class Links(NamedTuple):
    """The off-diagonal entries of a symmetric matrix whose rows sum to zero.

    The pixels ``p`` and ``q = p + offsets[k]`` are joined by one of three weights. Less
    to read makes a faster step and leaves more of the cache to the tile.

    ================  ===================================================
    `weights`         Weight of the link
    ================  ===================================================
    None              ``scales[k]``
    one row           ``scales[k] * (weights[p] + weights[q])``
    a row per offset  ``weights[k, p]``
    ================  ===================================================
    """

    offsets: tuple[int, ...]
    weights: Array | None
    scales: tuple[float, ...] | None = None


class Spans(NamedTuple):
    """For each step, the positions that it must write; it may write those in between.

    A row ``(start, length, count)`` of `runs` stands for `count` runs of `length`
    positions, which begin `pitch` apart.
    """

    runs: Array
    pitch: int

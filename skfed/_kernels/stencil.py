"""Arguments of the kernels that take steps: what links the pixels, and where."""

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


class PeronaMalik(NamedTuple):
    """The default isotropic model as plain numbers, each given per axis."""

    #: The smoothing's weights from the centre outwards.
    taps: tuple[Array, ...]
    #: The factors from central differences to ``gradient / contrast``.
    slopes: tuple[float, ...]
    #: As in `Links`, for one row of conductivities.
    scales: tuple[float, ...]


class Column(NamedTuple):
    """Where a `tile` of a volume and its `halo` lie in the flattened image."""

    #: The pixel ``(i, j, k)`` of the block is at ``z[i] + y[j] + x[k]``.
    z: Array
    y: Array
    x: Array
    #: The range of `x` that lies inside the image, and so counts up by one.
    straight: tuple[int, int]
    halo: tuple[int, ...]
    tile: tuple[int, ...]

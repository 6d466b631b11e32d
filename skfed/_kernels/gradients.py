"""Shared kernels that measure the gradient.

`valid` is 1 at the pixels that take part and 0 at the others, or None if all do.
Differences are scaled by the contrast before they are squared, so that neither huge
nor tiny values leave the range of float32.
"""

import numpy as np

from .._typing import Array
from .indexing import Neighbours, at, points

# Far beyond any edge, yet the squares of the structure tensor still fit in float32.
_STEEPEST = 1e8


def normalise(total: Array, coverage: Array, lo: int, hi: int) -> None:
    """Turn a weighted sum over valid pixels into their mean, where there are any."""
    least = total.dtype.type(np.finfo(total.dtype).tiny)
    for i in points(lo, hi):
        total[i] /= coverage[i] + least


def squared_gradient(
    out: Array,
    u: Array,
    valid: Array | None,
    neighbours: Neighbours,
    scales: tuple[float, ...],
    add: bool,
    perona_malik: bool,
    lo: int,
    hi: int,
) -> None:
    """Store in `out`, or add to it, the sum of the squared central differences.

    A missing neighbour counts as equal to the centre, as at a reflecting border. The
    default conductivity can be applied in the same pass.
    """
    zero, one = u.dtype.type(0), u.dtype.type(1)
    for i in points(lo, hi):
        total = out[i] if add else zero
        for axis in range(len(scales)):
            ahead, behind = neighbours[0][axis], -neighbours[1][axis]
            if valid is None:
                slope = at(u, i, ahead) - at(u, i, behind)
            else:
                slope = (at(u, i, ahead) - u[i]) * at(valid, i, ahead)
                slope += (u[i] - at(u, i, behind)) * at(valid, i, behind)
            slope *= scales[axis]
            slope *= slope
            slope += total
            total = slope
        out[i] = one / (one + total) if perona_malik else total


def cell_slope(
    out: Array,
    u: Array,
    valid: Array | None,
    stride: int,
    edges: tuple[int, ...],
    scale: float,
    lo: int,
    hi: int,
) -> None:
    """Average a cell's parallel differences along one axis, skipping missing ones.

    Cell ``p`` has pixel ``p`` as its first corner, and `edges` holds the offsets at
    which its edges along the axis start.
    """
    real = u.dtype.type
    for i in points(lo, hi):
        total, count = real(0), real(0)
        for k in range(len(edges)):
            difference = at(u, i, edges[k] + stride) - at(u, i, edges[k])
            if valid is None:
                count += real(1)
            else:
                present = at(valid, i, edges[k] + stride) * at(valid, i, edges[k])
                difference *= present
                count += present
            total += difference
        slope = total * (scale / np.maximum(count, real(1)))
        out[i] = np.minimum(np.maximum(slope, real(-_STEEPEST)), real(_STEEPEST))


def outer_product(tensor: Array, slopes: Array, add: bool, lo: int, hi: int) -> None:
    """Store in `tensor`, or add to it, the upper triangle of ``slopes @ slopes.T``."""
    row = 0
    for a in range(len(slopes)):
        for b in range(a, len(slopes)):
            for i in points(lo, hi):
                product = slopes[a, i] * slopes[b, i]
                tensor[row, i] = tensor[row, i] + product if add else product
            row += 1

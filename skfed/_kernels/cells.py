"""Shared kernels that turn diffusion tensors on cells into links between pixels.

`skfed._models.tensor` defines a cell's energy. Like any quadratic form that vanishes on
constants, it is a weighted sum of squared differences between pairs of corners. Let
``K = 2**(d - 1)``, ``w`` be the damping weights times beta, and ``M = D - diag(w)``,
all divided by the spacings. Two corners that lie at ``s - e`` and ``s + e`` from the
centre, in half pixels, are then joined with the weight::

    (e @ M @ e - s @ M @ s) / K**2  +  (w[i] / K if they share an edge along axis i)

``weigh`` computes the distinct terms of that in place, and ``link`` sums them over the
cells that hold both ends of a link. `complete` is 1 for cells with no missing corner
and 0 for the rest (None if all are complete), which keep only their edges, weighted by
``rim * D[i, i] / K``.
"""

import numpy as np

from .._typing import Array
from .indexing import at, points

#: The steps from a pixel to those it is linked with, in the order of the links' rows.
DIRECTIONS = {
    2: ((1, 0), (0, 1), (1, 1), (1, -1)),
    3: (
        *((1, 0, 0), (0, 1, 0), (0, 0, 1)),
        *((0, 1, 1), (0, 1, -1), (1, 0, 1), (1, 0, -1), (1, 1, 0), (1, -1, 0)),
        *((1, 1, 1), (1, 1, -1), (1, -1, 1), (1, -1, -1)),
    ),
}


def weigh_2d(
    rows: Array,
    complete: Array | None,
    density: tuple[float, ...],
    beta: float,
    rim: float,
    lo: int,
    hi: int,
) -> None:
    """Replace the tensor by the weights of the two edges and the two diagonals."""
    real = rows.dtype.type
    quarter = real(0.25)
    for i in points(lo, hi):
        xx = rows[0, i] * (quarter * density[0] * density[0])
        xy = rows[1, i] * (real(0.5) * density[0] * density[1])
        yy = rows[2, i] * (quarter * density[1] * density[1])
        damping = beta * (xx + yy - np.abs(xy))
        x, y, both = damping + xx - yy, damping + yy - xx, xx + yy - damping
        if complete is not None:
            whole = complete[i]
            part = (real(1) - whole) * (real(2) * rim)
            x, y = whole * x + part * xx, whole * y + part * yy
            both, xy = whole * both, whole * xy
        rows[0, i], rows[1, i], rows[2, i], rows[3, i] = x, y, both + xy, both - xy


def link_2d(
    links: Array, rows: Array, strides: tuple[int, ...], lo: int, hi: int
) -> None:
    """Sum the output of `weigh_2d` into the links that a step over ``lo:hi`` reads."""
    x, y = strides
    for axis in range(2):
        edge, across = rows[axis], strides[1 - axis]
        for i in points(lo - strides[axis], hi):
            links[axis, i] = edge[i] + at(edge, i, -across)
    for i in points(lo - x - y, hi):
        links[2, i] = rows[2, i]
    rising = rows[3]
    for i in points(lo - x + y, hi):
        links[3, i] = at(rising, i, -y)


def weigh_3d(
    rows: Array,
    complete: Array | None,
    density: tuple[float, ...],
    beta: float,
    rim: float,
    lo: int,
    hi: int,
) -> None:
    """Replace the tensor by three terms per axis: edge, normal face, and its shear."""
    real = rows.dtype.type
    zero, two, four = real(0), real(2), real(4)
    hx, hy, hz = density[0] / four, density[1] / four, density[2] / four
    for i in points(lo, hi):
        xx, xy, xz = hx * hx * rows[0, i], hx * hy * rows[1, i], hx * hz * rows[2, i]
        yy, yz, zz = hy * hy * rows[3, i], hy * hz * rows[4, i], hz * hz * rows[5, i]
        wx = beta * np.maximum(xx - np.abs(xy) - np.abs(xz), zero)
        wy = beta * np.maximum(yy - np.abs(xy) - np.abs(yz), zero)
        wz = beta * np.maximum(zz - np.abs(xz) - np.abs(yz), zero)
        mx, my, mz = xx - wx, yy - wy, zz - wz
        fx, fy, fz = my + mz - mx, mx + mz - my, mx + my - mz
        ex, ey, ez = four * wx - fx, four * wy - fy, four * wz - fz
        shear = two
        if complete is not None:
            whole = complete[i]
            part = (real(1) - whole) * (four * rim)
            ex, ey = whole * ex + part * xx, whole * ey + part * yy
            ez = whole * ez + part * zz
            fx, fy, fz, shear = whole * fx, whole * fy, whole * fz, whole * two
        rows[0, i], rows[1, i], rows[2, i] = ex, ey, ez
        rows[3, i], rows[4, i], rows[5, i] = fx, fy, fz
        rows[6, i], rows[7, i], rows[8, i] = shear * yz, shear * xz, shear * xy


def link_3d(
    links: Array, rows: Array, strides: tuple[int, ...], lo: int, hi: int
) -> None:
    """Sum the output of `weigh_3d` into the links that a step over ``lo:hi`` reads."""
    real = rows.dtype.type
    for axis in range(3):
        a = strides[axis]
        b, c = strides[1 if axis == 0 else 0], strides[1 if axis == 2 else 2]
        edge, face, shear = rows[axis], rows[3 + axis], rows[6 + axis]
        for i in points(lo - a, hi):
            links[axis, i] = (
                (edge[i] - shear[i])
                + (at(edge, i, -b) + at(shear, i, -b))
                + (at(edge, i, -c) + at(shear, i, -c))
                + (at(edge, i, -b - c) - at(shear, i, -b - c))
            )
        for back in range(2):
            sign, cell = real(1 - 2 * back), -back * c
            for i in points(lo - b - c - 2 * cell, hi):
                links[3 + 2 * axis + back, i] = (
                    at(face, i, cell) + at(face, i, cell - a)
                ) + sign * (at(shear, i, cell) + at(shear, i, cell - a))
    fx, fy, fz, yz, xz, xy = rows[3], rows[4], rows[5], rows[6], rows[7], rows[8]
    for k in range(4):
        sign_y, sign_z = real(1 - 2 * (k // 2)), real(1 - 2 * (k % 2))
        cell = -(k // 2) * strides[1] - (k % 2) * strides[2]
        for i in points(lo - strides[0] - strides[1] - strides[2] - 2 * cell, hi):
            links[9 + k, i] = (
                (at(fx, i, cell) + at(fy, i, cell) + at(fz, i, cell))
                + sign_y * at(xy, i, cell)
                + sign_z * at(xz, i, cell)
                + sign_y * sign_z * at(yz, i, cell)
            )

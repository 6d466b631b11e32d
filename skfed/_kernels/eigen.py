"""Shared kernels that take symmetric 2x2 and 3x3 tensors apart, in closed form.

A tensor is stored as rows that hold its upper triangle. ``decompose`` turns it into
eigenvalues (in the first rows, unsorted) and a description of the eigenvectors (in the
rows after). ``compose`` is the inverse, in place. The eigenvectors are orthonormal by
construction, so whatever replaces the eigenvalues in between is the result's spectrum,
even where the tensor is degenerate.
"""

from typing import Any

import numpy as np

from .._typing import Array
from .indexing import Value, helper, points

Vector = tuple[Value, Value, Value]
# Guards divisions. Tensors are in units of the squared contrast, so it is negligible.
_TINY = 1e-18


@helper
def _dot(a: Vector, b: Vector) -> Value:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def _mix(p: Value, a: Vector, q: Value, b: Vector) -> Vector:
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@helper
def _split(aa: Value, ab: Value, bb: Value, real: Any) -> tuple[Value, ...]:
    """Return a 2x2 tensor's eigenvalues, and the cosine and sine of twice its angle."""
    mean, excess = real(0.5) * (aa + bb), real(0.5) * (aa - bb)
    radius = np.sqrt(excess * excess + ab * ab)
    inverse = real(1) / (radius + real(_TINY))
    return mean + radius, mean - radius, excess * inverse, ab * inverse


@helper
def _join(large: Value, small: Value, cos: Value, sin: Value, real: Any) -> Vector:
    """Undo `_split`."""
    mean, radius = real(0.5) * (large + small), real(0.5) * (large - small)
    return mean + radius * cos, radius * sin, mean - radius * cos


@helper
def _isolated_axis(x: Vector, y: Vector, z: Vector, real: Any) -> Vector:
    """Return the unit eigenvector whose eigenvalue is farthest from the other two.

    It is the one that is always well conditioned. `x`, `y`, `z` are the tensor's rows.
    """
    one, third = real(1), real(1 / 3)
    xx = ((x[0] - y[1]) + (x[0] - z[2])) * third
    yy = ((y[1] - x[0]) + (y[1] - z[2])) * third
    zz = -xx - yy
    spread = (xx * xx + yy * yy + zz * zz) * real(1 / 6)
    spread += (x[1] * x[1] + x[2] * x[2] + y[2] * y[2]) * third
    scale = one / (np.sqrt(spread) + real(_TINY))
    xx, yy, zz = xx * scale, yy * scale, zz * scale
    xy, xz, yz = x[1] * scale, x[2] * scale, y[2] * scale

    # Traceless and scaled, the eigenvalues solve t**3 - 3 t = det. The outermost root
    # lies between sqrt(3) and 2, where Newton's method replaces the usual arc cosine.
    det = xx * (yy * zz - yz * yz) + xy * (real(2) * xz * yz - xy * zz) - yy * xz * xz
    size = np.abs(det)
    root = real(1.7320508) + real(0.14) * size
    for _ in range(3):
        square = root * root
        root = (real(2) * square * root + size) / (real(3) * (square - one))
    root = np.copysign(root, det)
    xx, yy, zz = xx - root, yy - root, zz - root

    # Each column of the adjugate is a multiple of the eigenvector. Added with matching
    # signs they cannot cancel, and no branch has to pick the longest.
    axis = (yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy)
    second = (axis[1], xx * zz - xz * xz, xy * xz - xx * yz)
    last = (axis[2], second[2], xx * yy - xy * xy)
    axis = _mix(one, axis, np.copysign(one, _dot(axis, second)), second)
    axis = _mix(one, axis, np.copysign(one, _dot(axis, last)), last)
    scale = one / np.sqrt(_dot(axis, axis))
    return axis[0] * scale, axis[1] * scale, axis[2] * scale


@helper
def _plane(a: Vector, real: Any) -> tuple[Vector, Vector]:
    """Complete the unit vector `a` to an orthonormal basis, by a reflection."""
    sign = np.copysign(real(1), a[2])
    factor = real(-1) / (sign + a[2])
    cross = a[0] * a[1] * factor
    return (
        (sign + a[0] * a[0] * factor, cross, -a[0]),
        (cross, sign + a[1] * a[1] * factor, -a[1]),
    )


def decompose_2d(out: Array, tensor: Array, rounding: float, lo: int, hi: int) -> None:
    """Write two eigenvalues and two rows for their directions.

    Eigenvalues are lowered by `rounding` times the trace and kept from going negative,
    so that the rounding error of a large one does not pass for a small one.
    """
    real = tensor.dtype.type
    for i in points(lo, hi):
        large, small, cos, sin = _split(tensor[0, i], tensor[1, i], tensor[2, i], real)
        out[0, i] = large
        out[1, i] = np.maximum(small - rounding * (large + small), real(0))
        out[2, i] = cos
        out[3, i] = sin


def compose_2d(rows: Array, lo: int, hi: int) -> None:
    """Undo `decompose_2d`."""
    real = rows.dtype.type
    for i in points(lo, hi):
        rows[0, i], rows[1, i], rows[2, i] = _join(
            rows[0, i], rows[1, i], rows[2, i], rows[3, i], real
        )


def decompose_3d(out: Array, tensor: Array, rounding: float, lo: int, hi: int) -> None:
    """Write three eigenvalues, the isolated axis, and the angle in its normal plane."""
    real = tensor.dtype.type
    for i in points(lo, hi):
        x = (tensor[0, i], tensor[1, i], tensor[2, i])
        y = (x[1], tensor[3, i], tensor[4, i])
        z = (x[2], y[2], tensor[5, i])
        a = _isolated_axis(x, y, z, real)
        b, c = _plane(a, real)
        image_b = (_dot(x, b), _dot(y, b), _dot(z, b))
        image_c = (_dot(x, c), _dot(y, c), _dot(z, c))
        bb, cc = _dot(b, image_b), _dot(c, image_c)
        large, small, cos, sin = _split(bb, _dot(b, image_c), cc, real)
        trace = x[0] + y[1] + z[2]
        error = rounding * trace
        out[0, i] = np.maximum(trace - bb - cc - error, real(0))
        out[1, i] = np.maximum(large - error, real(0))
        out[2, i] = np.maximum(small - error, real(0))
        out[3, i], out[4, i], out[5, i] = a
        out[6, i], out[7, i] = cos, sin


def compose_3d(rows: Array, lo: int, hi: int) -> None:
    """Undo `decompose_3d`."""
    real = rows.dtype.type
    for i in points(lo, hi):
        a = (rows[3, i], rows[4, i], rows[5, i])
        b, c = _plane(a, real)
        bb, bc, cc = _join(rows[1, i], rows[2, i], rows[6, i], rows[7, i], real)
        p = (rows[0, i] * a[0], rows[0, i] * a[1], rows[0, i] * a[2])
        q, r = _mix(bb, b, bc, c), _mix(bc, b, cc, c)
        xx = p[0] * a[0] + q[0] * b[0] + r[0] * c[0]
        xy = p[0] * a[1] + q[0] * b[1] + r[0] * c[1]
        xz = p[0] * a[2] + q[0] * b[2] + r[0] * c[2]
        yy = p[1] * a[1] + q[1] * b[1] + r[1] * c[1]
        yz = p[1] * a[2] + q[1] * b[2] + r[1] * c[2]
        zz = p[2] * a[2] + q[2] * b[2] + r[2] * c[2]
        rows[0, i], rows[1, i], rows[2, i] = xx, xy, xz
        rows[3, i], rows[4, i], rows[5, i] = yy, yz, zz

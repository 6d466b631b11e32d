"""A whole cycle of Perona-Malik diffusion on a column of a volume, plane by plane.

The column passes through a ring of planes. Each stage runs the ordinary kernels on one
plane, just far enough behind the stage before it. With the radius 4, as plane ``z`` is
loaded, ``z - 4`` is smoothed, ``z - 5`` gets its conductivities, ``z - 6`` its links
if there is a mask, ``z - 7`` takes the first step, ``z - 8`` the second, and so on.
Nothing is computed twice along the column, and rings leave the memory for wide planes.

Only Numba has this kernel. NumPy would spend its time passing the GIL between threads.
"""

from .._typing import Array
from . import gradients
from .indexing import Neighbours, points, wrap
from .links import spell_out
from .numba_backend import inner, prepare, smooth, step
from .stencil import Column, PeronaMalik

_normalise = prepare(gradients.normalise)
_squared_gradient = prepare(gradients.squared_gradient)
_spell_out = inner(spell_out)


@inner
def _load(
    plane: Array, source: Array, z: int, column: Column, gain: float, lift: float
) -> None:
    """Fill `plane` with ``gain * source + lift``, from the column's plane `z`."""
    width, first, last = len(column.x), column.straight[0], column.straight[1]
    for y in range(len(column.y)):
        row, line = plane[y * width :], source[column.z[z] + column.y[y] :]
        for x in range(first):
            row[x] = line[column.x[x]] * gain + lift
        for x in range(last, width):
            row[x] = line[column.x[x]] * gain + lift
        row, line = row[first:], line[column.x[first] :]
        for i in points(0, last - first):
            row[i] = line[i] * gain + lift


@inner
def _store(
    target: Array,
    source: Array,
    present: Array | None,
    plane: Array,
    z: int,
    column: Column,
    gain: float,
    lift: float,
) -> None:
    """Undo `_load` for the tile's own pixels. Missing ones keep the source's value."""
    (_, top, left), (_, height, width) = column.halo, column.tile
    inverse = target.dtype.type(1) / gain
    for y in range(top, top + height):
        start = column.z[z] + column.y[y] + column.x[left]
        line, row = target[start:], plane[y * len(column.x) + left :]
        for i in points(0, width):
            line[i] = (row[i] - lift) * inverse
        if present is not None:
            kept, there = source[start:], present[start:]
            for i in points(0, width):
                new, old = line[i], kept[i]
                line[i] = new if there[i] else old


@inner
def _around(ring: Array, lo: int, strides: tuple[int, ...]) -> Neighbours:
    """Return the neighbours of the plane that holds `lo`."""
    ahead, behind = wrap(ring, lo, strides[0]), -wrap(ring, lo, -strides[0])
    return (ahead, strides[1], strides[2]), (behind, strides[1], strides[2])


@inner
def _blur(
    out: Array,
    ring: Array,
    spare: Array,
    taps: tuple[Array, ...],
    strides: tuple[int, ...],
    lo: int,
    hi: int,
) -> None:
    """Smooth the plane ``lo:hi`` of `ring` along all three axes."""
    smooth(out, ring, taps[0], strides[0], lo, hi)
    margin = (len(taps[1]) - 1) * strides[1]
    smooth(spare, out, taps[1], strides[1], lo + margin, hi - margin)
    margin += len(taps[2]) - 1
    smooth(out, spare, taps[2], strides[2], lo + margin, hi - margin)


@prepare
def roll(
    target: Array,
    source: Array,
    present: Array | None,
    column: Column,
    model: PeronaMalik,
    steps: Array,
    gain: float,
    lift: float,
    u: Array,
    v: Array,
    g: Array,
    valid: Array | None,
    weights: Array,
    scales: tuple[float, ...] | None,
    pitch: int,
    lag: int,
) -> None:
    """Take `steps` from `source` to `target`, both of shape (channels, pixels).

    `u` and `v` hold a ring per channel, and `g` is one ring. So is `valid`, if there is
    a mask `present`. `weights` and `scales` are those of the `Links`: `g` itself with
    the model's scales, or under a mask three rings of their own.

    A ring has ``lag + len(steps) + 1`` planes, `pitch` apart, and `lag` is how far the
    first step trails the plane being loaded.
    """
    real, channels = u.dtype.type, len(u)
    width, area = len(column.x), len(column.x) * len(column.y)
    strides, taps = (pitch, width, 1), model.taps
    radius = len(taps[0]) - 1
    smoothed = (len(taps[1]) - 1) * width + len(taps[2]) - 1
    sloped = smoothed + width + 1
    end = len(column.z)

    for z in range(end + lag - radius - 2):
        if z < end:
            lo = z * pitch % len(g)
            if valid is not None and present is not None:
                _load(valid[lo:], present, z, column, real(1), real(0))
            for c in range(channels):
                ring = u[c]
                _load(ring[lo:], source[c], z, column, gain, lift)
                if valid is not None:
                    for i in points(lo, lo + area):
                        ring[i] = ring[i] if valid[i] > 0 else real(0)

        if 2 * radius <= z < end:
            lo = (z - radius) * pitch % len(g)
            hi = lo + area
            if valid is not None:
                _blur(weights[0], valid, g, taps, strides, lo, hi)
            for c in range(channels):
                _blur(v[c], u[c], g, taps, strides, lo, hi)
                if valid is not None:
                    _normalise(v[c], weights[0], lo + smoothed, hi - smoothed)

        if 2 * radius + 2 <= z < end:
            lo = (z - radius - 1) * pitch % len(g)
            lo, hi, near = lo + sloped, lo + area - sloped, _around(g, lo, strides)
            for c in range(channels):
                add, finish = c > 0, c + 1 == channels
                _squared_gradient(
                    g, v[c], valid, near, model.slopes, add, finish, lo, hi
                )

        if valid is not None and 2 * radius + 3 <= z < end:
            lo = (z - radius - 2) * pitch % len(g)
            lo, hi = lo + sloped, lo + area - sloped - width - 1
            _spell_out(weights, g, valid, strides, model.scales, lo, hi)

        for c in range(channels):
            old, new = u[c], v[c]
            for taken in range(len(steps)):
                plane, used = z - lag - taken, radius + 2 + taken
                if plane < used:
                    break
                margin = sloped + (taken + 1) * (width + 1)
                lo = plane * pitch % len(g)
                start, stop, tau = lo + margin, lo + area - margin, steps[taken]
                near = _around(g, lo, strides)
                step(new, old, near, None, weights, scales, tau, start, stop)
                if taken + 1 == len(steps):
                    done = new[lo:]
                    _store(
                        target[c], source[c], present, done, plane, column, gain, lift
                    )
                old, new = new, old

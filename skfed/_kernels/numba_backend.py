"""The Numba kernels. `numpy_backend` documents what they compute.

They release the GIL and run under an ordinary thread pool, because ``parallel=True``
can abort the process when several threads call it at once.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from .._typing import Array
from . import eigen, indexing  # noqa: F401  (fill HELPERS)
from .indexing import Neighbours, at, helper, points, wrap
from .stencil import Links, Spans

# "contract" allows fused multiply-add and nothing else; the NumPy error model drops the
# test for division by zero that would keep loops from being vectorised.
_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}}
# Positions per pass where a sum takes several passes: they stay in the L1 cache.
_RUN = 2048
_VECTOR = 16


@functools.cache
def prepare(kernel: Any) -> Any:
    """Compile `kernel` on first use, cached on disk if any folder can be written."""
    try:
        return numba.njit(kernel, nogil=True, cache=True, **_OPTIONS)
    except RuntimeError:
        return numba.njit(kernel, nogil=True, **_OPTIONS)


def inner(kernel: Any) -> Any:
    """Let other kernels call `kernel`. With no entry from Python, it compiles fast."""
    return register_jitable(**_OPTIONS)(kernel)


# Unsigned indices spare the test for negative ones, which would also block SIMD.
# Numba requires the typing function and its implementation to have one signature.
@overload(points, inline="always")
def _points(lo, hi):  # type: ignore[no-untyped-def]
    return lambda lo, hi: range(np.uint64(lo), np.uint64(hi))


@overload(at, jit_options={"forceinline": True})
def _at(u, i, offset):  # type: ignore[no-untyped-def]
    return lambda u, i, offset: u[i + np.uint64(offset)]


@helper
def _run_end(start: int, hi: int, longest: int) -> int:
    """End a run so that the next one starts on a cache line."""
    beyond = start % _VECTOR
    return min(start + (_VECTOR - beyond if beyond else longest), hi)


@helper
def _tap(u: Array, lo: int, taps: Array, k: int, stride: int) -> tuple[Any, int, int]:
    """Return the weight and offsets of tap `k`; past the last tap, a harmless zero."""
    if k < len(taps):
        return taps[k], wrap(u, lo, k * stride), wrap(u, lo, -k * stride)
    return taps.dtype.type(0), 0, 0


@helper
def _pair(u: Array, i: Any, tap: tuple[Any, int, int]) -> Any:
    return tap[0] * (at(u, i, tap[1]) + at(u, i, tap[2]))


@prepare
def smooth(out: Array, u: Array, taps: Array, stride: int, lo: int, hi: int) -> None:
    # Four pairs of taps per pass serve every radius with a single compilation.
    start = lo
    while start < hi:
        stop = _run_end(start, hi, _RUN if len(taps) > 5 else hi)
        centre = taps[0]
        for k in range(1, max(len(taps), 2), 4):
            a, b = _tap(u, lo, taps, k, stride), _tap(u, lo, taps, k + 1, stride)
            c, d = _tap(u, lo, taps, k + 2, stride), _tap(u, lo, taps, k + 3, stride)
            for i in points(start, stop):
                total = centre * u[i] if k == 1 else out[i]
                total = total + _pair(u, i, a) + _pair(u, i, b)
                out[i] = total + _pair(u, i, c) + _pair(u, i, d)
        start = stop


# The flux into pixel i from the two neighbours along offset k, for each kind of Links.
def _uniform(u, i, ahead, behind, k, weights, scales):  # type: ignore[no-untyped-def]
    return scales[k] * ((u[ahead] - u[i]) + (u[behind] - u[i]))


def _by_pixel(u, i, ahead, behind, k, weights, scales):  # type: ignore[no-untyped-def]
    front, back = weights[i] + weights[ahead], weights[i] + weights[behind]
    return scales[k] * (front * (u[ahead] - u[i]) + back * (u[behind] - u[i]))


def _by_link(u, i, ahead, behind, k, weights, scales):  # type: ignore[no-untyped-def]
    return weights[k, i] * (u[ahead] - u[i]) + weights[k, behind] * (u[behind] - u[i])


def _flux(*arguments: Any) -> Any:
    """Stand for one of the three, which `_pick` chooses while compiling."""


@overload(_flux, jit_options=_OPTIONS | {"forceinline": True})
def _pick(u, i, ahead, behind, k, weights, scales):  # type: ignore[no-untyped-def]
    return (_uniform, _by_pixel, _by_link)[getattr(weights, "ndim", 0)]


@helper
def _inflow(u: Array, i: Any, neighbours: Any, weights: Any, scales: Any) -> Any:
    total = u.dtype.type(-0.0)  # Unlike +0, adding this is optimised away.
    for k in range(len(neighbours[0])):
        ahead, behind = i + np.uint64(neighbours[0][k]), i - np.uint64(neighbours[1][k])
        total += _flux(u, i, ahead, behind, k, weights, scales)
    return total


@inner
def step(
    new: Array,
    old: Array,
    neighbours: Neighbours,
    triples: Array | None,
    weights: Any,
    scales: tuple[float, ...] | None,
    tau: float,
    lo: int,
    hi: int,
) -> None:
    """Write one step into ``new[lo:hi]``. `triples` holds any further offsets."""
    start = lo
    while start < hi:
        stop = _run_end(start, hi, hi if triples is None else _RUN)
        for i in points(start, stop):
            new[i] = old[i] + tau * _inflow(old, i, neighbours, weights, scales)
        if triples is not None:
            for k in range(0, len(triples), 3):
                more = (triples[k], triples[k + 1], triples[k + 2])
                rows = weights[len(neighbours[0]) + k :]
                for i in points(start, stop):
                    new[i] += tau * _inflow(old, i, (more, more), rows, None)
        start = stop


@prepare
def _take_steps(
    u: Array,
    v: Array,
    offsets: tuple[int, ...],
    triples: Array | None,
    weights: Array | None,
    scales: tuple[float, ...] | None,
    steps: Array,
    runs: Array,
    pitch: int,
) -> None:
    both = offsets, offsets
    for channel in range(len(u)):
        old, new = u[channel], v[channel]
        for taken in range(len(steps)):
            for plane in range(runs[taken, 2]):
                lo = runs[taken, 0] + plane * pitch
                hi = lo + runs[taken, 1]
                step(new, old, both, triples, weights, scales, steps[taken], lo, hi)
            old, new = new, old


def take_steps(u: Array, v: Array, links: Links, steps: Array, spans: Spans) -> None:
    offsets, weights, scales = links
    triples = None
    if scales is None and len(offsets) > 4:
        # LLVM vectorises a loop over at most four rows; the rest follow in threes.
        first = 2 + (len(offsets) - 2) % 3
        offsets, triples = offsets[:first], np.array(offsets[first:], np.int64)
    _take_steps(u, v, offsets, triples, weights, scales, steps, *spans)


_register: Callable[..., Any] = register_jitable(forceinline=True, **_OPTIONS)
for _function in indexing.HELPERS:
    _register(_function)

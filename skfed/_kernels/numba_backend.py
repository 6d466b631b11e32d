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
from .indexing import at, helper, points
from .stencil import Links, Spans

# "contract" allows fused multiply-add and nothing else; the NumPy error model drops the
# test for division by zero that would keep loops from being vectorised.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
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
def _pair(u: Array, i: Any, offset: int) -> Any:
    return at(u, i, -offset) + at(u, i, offset)


@helper
def _tap(taps: Array, k: int, stride: int) -> tuple[Any, int]:
    """Return the weight and offset of tap `k`; past the last tap, a harmless zero."""
    if k < len(taps):
        return taps[k], k * stride
    return taps.dtype.type(0), 0


@prepare
def smooth(out: Array, u: Array, taps: Array, stride: int, lo: int, hi: int) -> None:
    # Four pairs of taps per pass serve every radius with a single compilation.
    start = lo
    while start < hi:
        stop = _run_end(start, hi, _RUN if len(taps) > 5 else hi)
        centre = taps[0]
        for k in range(1, len(taps), 4):
            a, at_a = _tap(taps, k, stride)
            b, at_b = _tap(taps, k + 1, stride)
            c, at_c = _tap(taps, k + 2, stride)
            d, at_d = _tap(taps, k + 3, stride)
            for i in points(start, stop):
                total = centre * u[i] if k == 1 else out[i]
                total += a * _pair(u, i, at_a)
                total += b * _pair(u, i, at_b)
                total += c * _pair(u, i, at_c)
                total += d * _pair(u, i, at_d)
                out[i] = total
        start = stop


def _uniform(u: Array, i: Any, k: int, offset: Any, weights: Any, scales: Any) -> Any:
    return scales[k] * ((u[i + offset] - u[i]) + (u[i - offset] - u[i]))


def _by_pixel(u: Array, i: Any, k: int, offset: Any, weights: Any, scales: Any) -> Any:
    ahead, behind = weights[i] + weights[i + offset], weights[i] + weights[i - offset]
    flux = ahead * (u[i + offset] - u[i]) + behind * (u[i - offset] - u[i])
    return scales[k] * flux


def _by_link(u: Array, i: Any, k: int, offset: Any, weights: Any, scales: Any) -> Any:
    ahead, behind = weights[k, i], weights[k, i - offset]
    return ahead * (u[i + offset] - u[i]) + behind * (u[i - offset] - u[i])


def _flux(*arguments: Any) -> Any:
    """Stand for one of the three above, picked while compiling."""


@overload(_flux, jit_options={"forceinline": True, **_OPTIONS})
def _pick(u: Array, i: Any, k: int, offset: Any, weights: Any, scales: Any) -> Any:
    return (_uniform, _by_pixel, _by_link)[getattr(weights, "ndim", 0)]


@helper
def _inflow(u: Array, i: Any, offsets: Any, weights: Any, scales: Any) -> Any:
    total = u.dtype.type(-0.0)  # Unlike +0, adding this is optimised away.
    for k in range(len(offsets)):
        total += _flux(u, i, k, np.uint64(offsets[k]), weights, scales)
    return total


@prepare
def _take_steps(
    u: Array,
    v: Array,
    offsets: tuple[int, ...],
    triples: Array | None,
    weights: Any,
    scales: tuple[float, ...] | None,
    steps: Array,
    runs: Array,
    pitch: int,
) -> None:
    for channel in range(len(u)):
        old, new = u[channel], v[channel]
        for taken in range(len(steps)):
            tau = steps[taken]
            for plane in range(runs[taken, 2]):
                start = runs[taken, 0] + plane * pitch
                end = start + runs[taken, 1]
                while start < end:
                    stop = _run_end(start, end, end if triples is None else _RUN)
                    for i in points(start, stop):
                        change = _inflow(old, i, offsets, weights, scales)
                        new[i] = old[i] + tau * change
                    if triples is not None:
                        for k in range(0, len(triples), 3):
                            more = (triples[k], triples[k + 1], triples[k + 2])
                            rows = weights[len(offsets) + k :]
                            for i in points(start, stop):
                                new[i] += tau * _inflow(old, i, more, rows, None)
                    start = stop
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

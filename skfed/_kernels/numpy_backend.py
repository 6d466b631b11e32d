"""The vectorised NumPy stencils. They write in place, as temporaries cost threefold."""

import itertools
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from .._typing import Array
from .stencil import Links, Spans

Kernel = TypeVar("Kernel")

# Positions per NumPy call. Fewer would stay in the cache, but pass the GIL too often.
_RUN = 1 << 18


def prepare(kernel: Kernel) -> Kernel:
    """Return a shared kernel as it is: it is vectorised NumPy already."""
    return kernel


def smooth(out: Array, u: Array, taps: Array, stride: int, lo: int, hi: int) -> None:
    """Convolve `u` along one axis with a symmetric kernel, into ``out[lo:hi]``.

    ``taps[k]`` weighs the two samples ``k * stride`` away.
    """
    scratch = np.empty(min(hi - lo, _RUN), u.dtype)
    for start, stop in _runs(lo, hi):
        total, pair = out[start:stop], scratch[: stop - start]
        np.multiply(u[start:stop], taps[0], out=total)
        for k in range(1, len(taps)):
            far = k * stride
            np.add(u[start - far : stop - far], u[start + far : stop + far], out=pair)
            pair *= taps[k]
            total += pair


def take_steps(u: Array, v: Array, links: Links, steps: Array, spans: Spans) -> None:
    """Take explicit steps ``u <- u + tau * A @ u``, alternating between two arrays.

    Parameters
    ----------
    u, v : ndarray of shape (channels, size)
        The values, and room for them. The result is in `v` after an odd number of
        steps, and in `u` after an even number.
    links : Links
        The matrix ``A``.
    steps : ndarray
        The step sizes ``tau``.
    spans : Spans
        What each step writes, which shrinks as the halo is used up.
    """
    ranges = [
        (start, start + (count - 1) * spans.pitch + length)
        for start, length, count in spans.runs.tolist()
    ]
    offsets, weights, scales = links
    # The largest scale joins the step size, which spares a square grid all the others.
    common = max(scales) if scales else 1
    scratch = np.empty(min(u.shape[1], _RUN) + max(offsets), u.dtype)
    for old, new in zip(u, v, strict=True):
        for tau, (lo, hi) in zip(steps, ranges, strict=True):
            for start, stop in _runs(lo, hi):
                change = new[start:stop]
                for k, offset in enumerate(offsets):
                    flux = scratch[: stop - start + offset]
                    back = slice(start - offset, stop)
                    front = slice(start, stop + offset)
                    np.subtract(old[front], old[back], out=flux)
                    if weights is not None and weights.ndim == 2:
                        flux *= weights[k, back]
                    elif weights is not None:
                        flux *= weights[front] + weights[back]
                    if scales and scales[k] != common:
                        flux *= scales[k] / common
                    if k == 0:
                        np.subtract(flux[offset:], flux[:-offset], out=change)
                    else:
                        change += flux[offset:]
                        change -= flux[:-offset]
                change *= tau * common
                change += old[start:stop]
            old, new = new, old


def _runs(lo: int, hi: int) -> Iterator[tuple[int, int]]:
    """Cut ``lo:hi`` into the fewest equal runs."""
    count = max(-(-(hi - lo) // _RUN), 1)
    return itertools.pairwise(lo + (hi - lo) * k // count for k in range(count + 1))

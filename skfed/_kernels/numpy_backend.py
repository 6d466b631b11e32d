"""The vectorised NumPy stencils. They write in place, as temporaries cost threefold."""

from typing import TypeVar

import numpy as np

from .._typing import Array

Kernel = TypeVar("Kernel")


def prepare(kernel: Kernel) -> Kernel:
    """Return a shared kernel as it is: it is vectorised NumPy already."""
    return kernel


def smooth(out: Array, u: Array, taps: Array, stride: int, lo: int, hi: int) -> None:
    """Convolve `u` along one axis with a symmetric kernel, into ``out[lo:hi]``.

    ``taps[k]`` weighs the two samples ``k * stride`` away.
    """
    total = out[lo:hi]
    pair = np.empty_like(total)
    np.multiply(u[lo:hi], taps[0], out=total)
    for k in range(1, len(taps)):
        offset = k * stride
        np.add(u[lo - offset : hi - offset], u[lo + offset : hi + offset], out=pair)
        pair *= taps[k]
        total += pair


def take_steps(
    u: Array,
    v: Array,
    links: Array,
    offsets: tuple[int, ...],
    steps: Array,
    lo: int,
    hi: int,
    shrink: int,
) -> None:
    """Take explicit steps ``u <- u + tau * A @ u``, alternating between two arrays.

    Parameters
    ----------
    u, v : ndarray of shape (channels, size)
        The values, and room for them. The result is in `v` after an odd number of
        steps, and in `u` after an even number.
    links : ndarray of shape (len(offsets), size)
        The off-diagonal entries of ``A``: ``links[k, p]`` joins the pixels ``p`` and
        ``p + offsets[k]``. The rows of ``A`` sum to zero.
    offsets : tuple of int
        Positive distances between linked pixels.
    steps : ndarray
        The step sizes ``tau``.
    lo, hi : int
        The range that the first step writes.
    shrink : int
        How much each end of the range retreats per step, as the halo is used up.
    """
    scratch = np.empty(hi - lo + max(offsets), u.dtype)
    for old, new in zip(u, v, strict=True):
        for taken, tau in enumerate(steps):
            start, stop = lo + taken * shrink, hi - taken * shrink
            change = new[start:stop]
            for k, offset in enumerate(offsets):
                flux = scratch[: stop - start + offset]
                behind = slice(start - offset, stop)
                np.subtract(old[start : stop + offset], old[behind], out=flux)
                flux *= links[k, behind]
                if k == 0:
                    np.subtract(flux[offset:], flux[:-offset], out=change)
                else:
                    change += flux[offset:]
                    change -= flux[:-offset]
            change *= tau
            change += old[start:stop]
            old, new = new, old

"""The step sizes of Fast Explicit Diffusion.

A *cycle* is ``n`` explicit steps ``u <- u + tau_i * A @ u`` of varying size. Up to
half of them exceed the stability limit ``tau_max`` of a single step, yet the cycle as
a whole is stable. In 1-D it equals a convolution, which gives each kernel its name:

======================  =============================  ==========================
Kernel                  Time of a cycle                In 1-D
======================  =============================  ==========================
``"box"``               ``tau_max * (n**2 + n) / 3``   mean of ``2n + 1`` samples
``"binomial"``          ``tau_max * n / 2``            (1, 2, 1) / 4, ``n`` times
``"maximum-variance"``  ``tau_max * n**2``             1/2 at ``-n`` and at ``n``
======================  =============================  ==========================
"""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _checks

__all__ = ["cycle_length", "cycle_steps", "cycle_time", "stability_limit", "step_sizes"]

_KERNELS = ("box", "binomial", "maximum-variance")


def step_sizes(
    n: int, tau_max: float = 0.5, *, kernel: str = "box"
) -> NDArray[np.float64]:
    """Return the step sizes of a cycle of `n` steps, in ascending order.

    Taken in this order, more than about ten steps amplify rounding errors.
    `cycle_steps` gives an order that is safe.

    Parameters
    ----------
    n : int
        Number of steps.
    tau_max : float, optional
        Largest stable size of a single step.
    kernel : {"box", "binomial", "maximum-variance"}, optional
        The filter that the cycle factorises.

    Returns
    -------
    ndarray of shape (n,)
        Step sizes that sum to ``cycle_time(n, tau_max)``.

    Examples
    --------
    >>> from skfed import steps
    >>> steps.step_sizes(3).round(3)
    array([0.263, 0.409, 1.328])
    """
    n = _checks.integer("n", n, 0)
    tau_max = _checks.positive("tau_max", tau_max)
    _checks.room("n", (n,), np.float64)
    if _checks.one_of("kernel", kernel, _KERNELS) == "binomial":
        return np.full(n, tau_max / 2)
    angles = np.pi * (2 * np.arange(n) + 1) / _period(n, kernel)
    return tau_max / (2 * np.cos(angles) ** 2)


def cycle_time(n: int, tau_max: float = 0.5, *, kernel: str = "box") -> float:
    """Return the diffusion time that a cycle of `n` steps covers.

    Parameters
    ----------
    n : int
        Number of steps.
    tau_max : float, optional
        Largest stable size of a single step.
    kernel : {"box", "binomial", "maximum-variance"}, optional
        The filter that the cycle factorises.

    Returns
    -------
    float
        The sum of the step sizes.

    Examples
    --------
    >>> from skfed import steps
    >>> steps.cycle_time(50)
    425.0
    """
    n = _checks.integer("n", n, 0)
    tau_max = _checks.positive("tau_max", tau_max)
    if n * n + n > sys.float_info.max:
        raise ValueError(f"n must have a square that fits in float64, got {n:.3g}")
    if _checks.one_of("kernel", kernel, _KERNELS) == "box":
        return tau_max * (n * n + n) / 3
    return tau_max * n / 2 if kernel == "binomial" else tau_max * n * n


def cycle_length(
    time: float, cycles: int, tau_max: float = 0.5, *, kernel: str = "box"
) -> int:
    """Return the fewest steps per cycle that reach `time` in `cycles` cycles.

    Parameters
    ----------
    time : float
        Total diffusion time.
    cycles : int
        Number of cycles.
    tau_max : float, optional
        Largest stable size of a single step.
    kernel : {"box", "binomial", "maximum-variance"}, optional
        The filter that the cycle factorises.

    Returns
    -------
    int
        Steps per cycle; 0 if `time` is 0.

    Examples
    --------
    >>> from skfed import steps
    >>> steps.cycle_length(6, 3), steps.cycle_length(6, 3, kernel="binomial")
    (3, 8)
    """
    time = _checks.non_negative("time", time)
    cycles = _checks.integer("cycles", cycles, 1)
    ratio = time / cycles / _checks.positive("tau_max", tau_max)
    if not math.isfinite(12 * ratio):
        raise ValueError(
            f"time={time} is too long to count steps of tau_max="
            f"{_checks.shown(tau_max)}"
        )
    if _checks.one_of("kernel", kernel, _KERNELS) == "box":
        n = (math.sqrt(1 + 12 * ratio) - 1) / 2
    else:
        n = 2 * ratio if kernel == "binomial" else math.sqrt(ratio)
    # The allowance keeps rounding from pushing an exact fit to n + 1.
    return max(math.ceil(n * (1 - 1e-14)), int(time > 0))


def cycle_steps(
    time: float, cycles: int, tau_max: float = 0.5, *, kernel: str = "box"
) -> NDArray[np.float64]:
    """Return the steps of one of `cycles` equal cycles, in a safe order.

    Parameters
    ----------
    time : float
        Total diffusion time.
    cycles : int
        Number of cycles.
    tau_max : float, optional
        Largest stable size of a single step.
    kernel : {"box", "binomial", "maximum-variance"}, optional
        The filter that the cycle factorises.

    Returns
    -------
    ndarray
        Step sizes that sum to ``time / cycles``. They are in Leja order, which keeps
        rounding errors small even for thousands of steps in float32.

    Raises
    ------
    ValueError
        If a cycle would have more than a million steps.

    Examples
    --------
    >>> from skfed import steps
    >>> steps.cycle_steps(6, 3).round(3)
    array([0.263, 1.328, 0.409])
    """
    n = cycle_length(time, cycles, tau_max, kernel=kernel)
    if n > _checks.MAX_STEPS:
        raise ValueError(
            f"time={_checks.shown(time)} with tau_max={_checks.shown(tau_max)} needs "
            f"{_checks.count(n)} steps per cycle, and the limit is "
            f"{_checks.MAX_STEPS:,}"
        )
    sizes = step_sizes(n, tau_max, kernel=kernel)
    if n == 0:
        return sizes
    sizes *= float(time) / int(cycles) / cycle_time(n, tau_max, kernel=kernel)
    return sizes if kernel == "binomial" else sizes[_leja_order(n, _period(n, kernel))]


def stability_limit(matrix: Any) -> float:
    """Return a stable step size for ``du/dt = matrix @ u``, by Gershgorin's theorem.

    Parameters
    ----------
    matrix : array_like or sparse array of shape (n, n)
        A symmetric, negative semidefinite matrix.

    Returns
    -------
    float
        2 over the largest absolute row sum; infinite for a matrix of zeros.

    Examples
    --------
    >>> from skfed import steps
    >>> steps.stability_limit([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])
    0.5
    """
    from scipy import sparse

    matrix = sparse.csr_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(
            f"matrix must be a dense or sparse array of real numbers, got "
            f"{matrix.dtype}"
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"matrix must be square, got shape {matrix.shape}")
    if not sparse.issparse(matrix):
        _checks.room("matrix", matrix.shape, np.float64)
    radius = float(abs(matrix.astype(np.float64)).sum(axis=1).max(initial=0))
    if not math.isfinite(radius):
        raise ValueError("matrix must be finite, got NaN or infinite entries")
    return 2 / radius if radius else math.inf


def _period(n: int, kernel: str) -> int:
    return 4 * n + 2 if kernel == "box" else 4 * n


def _leja_order(n: int, period: int) -> NDArray[np.intp]:
    """Order the roots ``cos(pi (2i + 1) / period)**2``, each far from those before.

    The distance of two roots is ``sin(a + b) * sin(a - b)`` of their angles, so one
    table holds every logarithm that is needed.
    """
    with np.errstate(divide="ignore"):
        log_sine = np.log(np.abs(np.sin(2 * np.pi / period * np.arange(-n, 2 * n))))
    order = np.zeros(n, np.intp)
    log_distance = np.zeros(n)
    for k in range(1, n):
        last = order[k - 1]
        log_distance += log_sine[n - last : 2 * n - last]
        log_distance += log_sine[n + last + 1 : 2 * n + last + 1]
        order[k] = log_distance.argmax()
    return order

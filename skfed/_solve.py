"""Fast Explicit Diffusion for any symmetric, negative semidefinite operator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks, steps
from ._data.arrays import complete_array
from ._data.eager import uncompiled


@uncompiled
def fed_solve(
    operator: Any,
    u: ArrayLike,
    time: float,
    *,
    cycles: int = 10,
    tau_max: float | None = None,
    kernel: str = "box",
) -> NDArray[np.floating]:
    """Solve ``du/dt = A @ u`` by Fast Explicit Diffusion.

    Only products with ``A`` are needed, and with the default kernel their number grows
    with the square root of `time`.

    Parameters
    ----------
    operator : array_like, sparse array, LinearOperator or callable
        The symmetric, negative semidefinite ``A``, of shape (n, n), such as minus a
        graph Laplacian. For a nonlinear problem, pass a function that takes the current
        state and returns ``A``. It is called once per cycle, with a read-only float64
        array of the shape of `u`.
    u : array_like of shape (n,) or (n, k)
        The state at time 0. All columns evolve under the same operator.
    time : float
        The time to evolve for.
    cycles : int, optional
        Number of cycles. The error falls roughly as ``1 / cycles``.
    tau_max : float, optional
        Largest stable size of a single step: 2 over the largest absolute eigenvalue, or
        less. By default `skfed.steps.stability_limit` finds one for each matrix.
        A `~scipy.sparse.linalg.LinearOperator` needs it to be given.
    kernel : {"box", "binomial", "maximum-variance"}, optional
        The family of step sizes; see `skfed.steps`. The binomial kernel is the ordinary
        explicit scheme. The maximum-variance kernel takes the fewest steps but does not
        damp fast modes, so it is mainly of use in teaching.

    Returns
    -------
    ndarray
        The state at `time`, of the shape of `u`. It is computed in float64, and
        returned as float32 if `u` is float16 or float32. Integers are not rescaled.

    Raises
    ------
    ValueError
        If a matrix is not symmetric or has a positive diagonal entry, if the run needs
        more than a million steps, or if a cycle raises the norm of a column. The last
        means that `tau_max` is too large or that ``A`` has a positive eigenvalue.

    See Also
    --------
    diffusion_matrix : The operator of isotropic diffusion on a grid.

    References
    ----------
    .. [1] S. Grewenig, J. Weickert and A. Bruhn, "From Box Filtering to Fast Explicit
           Diffusion", 2010.

    Examples
    --------
    Heat spreads from one end of a chain of three nodes:

    >>> from skfed import diffusion_matrix, fed_solve
    >>> chain = [[-1, 1, 0], [1, -2, 1], [0, 1, -1]]
    >>> fed_solve(chain, [3, 0, 0], time=1).round(1)
    array([1.5, 1. , 0.5])

    A function makes the problem nonlinear. Here a high step blocks the flow:

    >>> import numpy as np
    >>> def perona_malik(u):
    ...     return diffusion_matrix(1 / (1 + (np.gradient(u) / 0.1) ** 2))
    >>> fed_solve(perona_malik, [0.1, 0, 0.2, 9.1, 8.9, 9], time=5).round(1)
    array([0.1, 0.1, 0.1, 9. , 9. , 9. ])
    """
    from scipy.sparse.linalg import LinearOperator

    start = complete_array("u", u)
    if start.ndim not in (1, 2):
        raise ValueError(
            f"u must have shape (n,) or (n, k), got {start.shape}; flatten an image "
            f"with ravel()"
        )
    _checks.room("u", start.shape, np.float64)
    if not np.isfinite(start).all():
        raise ValueError("u must be finite, got NaN or infinite entries")
    time = _checks.non_negative("time", time)
    cycles = _checks.integer("cycles", cycles, 1)
    if tau_max is not None:
        tau_max = _checks.positive("tau_max", tau_max)

    @lru_cache(maxsize=1)
    def step_sizes(limit: float) -> NDArray[np.float64]:
        return _cycle_steps(time, cycles, limit, kernel)

    # This refuses a bad kernel or too many steps before a function is first called.
    step_sizes(tau_max or math.inf)
    nonlinear = callable(operator) and not isinstance(operator, LinearOperator)
    fixed = None if nonlinear else _Operator.checked(operator, start.shape, tau_max)

    state = start.astype(np.float64)
    for _ in range(cycles if time and state.size else 0):
        state.flags.writeable = False
        current = fixed or _Operator.checked(operator(state), start.shape, tau_max)
        state = _cycle(current, state, step_sizes(current.tau_max))

    single = start.dtype.kind == "f" and start.dtype.itemsize <= 4
    return state.astype(np.float32 if single else np.float64, copy=False)


@dataclass(frozen=True)
class _Operator:
    """A checked operator, its stable step, and the precision of its entries."""

    matrix: Any
    tau_max: float
    eps: float

    @classmethod
    def checked(
        cls, matrix: Any, shape: tuple[int, ...], tau_max: float | None
    ) -> _Operator:
        """Check `matrix` for a state of `shape`, as far as that is cheap."""
        from scipy import sparse
        from scipy.sparse.linalg import LinearOperator

        if not (sparse.issparse(matrix) or isinstance(matrix, LinearOperator)):
            matrix = complete_array("operator", matrix)
        dtype = np.dtype(matrix.dtype)
        if dtype.kind not in "biuf":
            raise TypeError(f"operator must hold real numbers, got dtype {dtype}")
        if matrix.shape != (shape[0], shape[0]):
            raise ValueError(
                f"operator must have shape {(shape[0], shape[0])} to act on u of shape "
                f"{shape}, got {matrix.shape}"
            )
        coarse = dtype.kind == "f" and dtype.itemsize < 8
        eps = float(np.finfo(dtype if coarse else np.float64).eps)

        if isinstance(matrix, LinearOperator):
            if tau_max is None:
                raise ValueError(
                    "tau_max must be given for a LinearOperator, got None; use 2 over "
                    "its largest absolute eigenvalue, or less"
                )
            return cls(matrix, tau_max, eps)
        if sparse.issparse(matrix):
            # A copy, because SciPy sorts and merges the entries of its operands.
            matrix = sparse.csr_array(matrix, dtype=np.float64, copy=True)
        else:
            matrix = matrix.astype(np.float64, copy=False)
        if shape[0]:
            _check_entries(matrix, eps)
        return cls(matrix, tau_max or steps.stability_limit(matrix), eps)


def _cycle(
    operator: _Operator, u: NDArray[np.float64], sizes: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return `u` after one cycle, and raise an error if that was unstable."""
    result = u.copy()
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        for tau in sizes:
            result += tau * (operator.matrix @ result)
        # Scaled, so that the squares of very large or small values stay in range.
        scale = np.abs(u).max(axis=0, initial=np.finfo(np.float64).tiny)
        before, after = (np.linalg.norm(v / scale, axis=0) for v in (u, result))

    # Rounding the entries can lift a zero eigenvalue to about eps / tau_max.
    allowance = 1e-10 + 4 * operator.eps * (1 + sizes.sum() / operator.tau_max)
    if not np.all(after <= before * (1 + allowance)):
        raise ValueError(
            f"the norm of u grew during a cycle: either tau_max={operator.tau_max:g} "
            f"is above 2 over the operator's largest absolute eigenvalue, or the "
            f"operator is not symmetric and negative semidefinite"
        )
    return result


def _cycle_steps(
    time: float, cycles: int, tau_max: float, kernel: str
) -> NDArray[np.float64]:
    # An operator of zeros has no stability limit, and one step does for a cycle.
    tau_max = tau_max if math.isfinite(tau_max) else max(2 * time, 1.0)
    count = cycles * steps.cycle_length(time, cycles, tau_max, kernel=kernel)
    if count > _checks.MAX_STEPS:
        raise ValueError(
            f"time={time:g} with cycles={_checks.shown(cycles)} and tau_max="
            f"{tau_max:g} needs {_checks.count(count)} steps, and the limit is "
            f"{_checks.MAX_STEPS:,}; check that time and the operator are in the same "
            "units"
        )
    return steps.cycle_steps(time, cycles, tau_max, kernel=kernel)


def _check_entries(matrix: Any, eps: float) -> None:
    largest = abs(matrix).max()
    if not math.isfinite(largest):
        raise ValueError("operator must be finite, got NaN or infinite entries")
    rounding = max(1e-12, 4 * eps) * largest
    asymmetry = abs(matrix - matrix.T).max()
    if asymmetry > rounding:
        raise ValueError(
            f"operator must be symmetric, got entries that differ from their "
            f"transposes by up to {asymmetry:g}"
        )
    diagonal = matrix.diagonal()
    if diagonal.max() > rounding:
        raise ValueError(
            f"operator must be negative semidefinite, got the positive diagonal entry "
            f"{diagonal.max():g} in row {diagonal.argmax()}; for a graph Laplacian L, "
            f"pass -L"
        )

"""Isotropic diffusion on a grid, written out as a sparse matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from . import _checks
from ._data.arrays import complete_array
from ._data.eager import uncompiled


@uncompiled
def diffusion_matrix(
    conductivity: ArrayLike,
    *,
    spacing: float | Sequence[float] | None = None,
    axis: int | None = None,
) -> sparse.csr_array:
    r"""Return the matrix of ``div(g grad u)`` on a grid with no flux at its border.

    Parameters
    ----------
    conductivity : array_like
        The conductivity ``g`` at each pixel, 0 or greater. Its shape is the grid's,
        with any number of axes.
    spacing : float or sequence of float, optional
        Size of a pixel, for all axes or for each. The default is 1.
    axis : int, optional
        Return only the term for this axis. The terms sum to the whole matrix.

    Returns
    -------
    scipy.sparse.csr_array
        A symmetric, negative semidefinite float64 matrix with one row per pixel, in
        the order of ``conductivity.ravel()``. Every row sums to zero.

    See Also
    --------
    fed_solve : Evolves a vector under this matrix.
    fed_isotropic : Applies the same operator without building it, which is faster.

    Notes
    -----
    With :math:`q` running over the neighbours of pixel :math:`p` along the axes, and
    :math:`h` the spacing between the two,

    .. math:: (A u)_p = \sum_q \frac{g_p + g_q}{2} \, \frac{u_q - u_p}{h^2} .

    Examples
    --------
    >>> from skfed import diffusion_matrix
    >>> diffusion_matrix([1, 1, 0.5, 0]).toarray()
    array([[-1.  ,  1.  ,  0.  ,  0.  ],
           [ 1.  , -1.75,  0.75,  0.  ],
           [ 0.  ,  0.75, -1.  ,  0.25],
           [ 0.  ,  0.  ,  0.25, -0.25]])

    A conductivity of 1 gives the Laplacian:

    >>> import numpy as np
    >>> impulse = np.pad([[1]], 1)
    >>> (diffusion_matrix(np.ones((3, 3))) @ impulse.ravel()).reshape(3, 3)
    array([[ 0.,  1.,  0.],
           [ 1., -4.,  1.],
           [ 0.,  1.,  0.]])
    """
    g = _checked_conductivity(conductivity)
    sizes = _checks.per_axis("spacing", 1 if spacing is None else spacing, g.ndim)
    h = [_checks.positive("spacing", size) for size in sizes]
    axes = range(g.ndim) if axis is None else [_checked_axis(axis, g.ndim)]

    pixels = np.arange(g.size).reshape(g.shape)
    g = g.ravel()
    links = sparse.csr_array((g.size, g.size))
    for i in axes:
        along = np.moveaxis(pixels, i, 0)
        p, q = along[:-1].ravel(), along[1:].ravel()
        with np.errstate(over="ignore"):
            weights = (g[p] / 2 + g[q] / 2) / h[i] / h[i]
        if not math.isfinite(2 * len(h) * float(weights.max(initial=0))):
            raise ValueError(
                f"conductivity / spacing**2 must fit in float64, got a conductivity of "
                f"{g.max()} with spacing={_checks.shown(spacing)}"
            )
        links += sparse.csr_array((weights, (p, q)), shape=links.shape)
    links += links.T
    diagonal = sparse.dia_array(([links.sum(axis=1)], [0]), shape=links.shape)
    return links - diagonal


def _checked_conductivity(conductivity: ArrayLike) -> NDArray[np.float64]:
    g = complete_array("conductivity", conductivity)
    if g.ndim == 0:
        raise ValueError(
            f"conductivity must have one value per pixel, as np.full(shape, {g}) has, "
            f"got the scalar {g}"
        )
    _checks.room("conductivity", g.shape, np.float64)
    g = g.astype(np.float64)
    invalid = ~np.isfinite(g) | (g < 0)
    if invalid.any():
        raise ValueError(
            f"conductivity must be finite and 0 or greater, got {g[invalid][0]}"
        )
    return g


def _checked_axis(axis: object, ndim: int) -> int:
    index = _checks.integer("axis", axis)
    if not -ndim <= index < ndim:
        raise ValueError(
            f"axis must be from {-ndim} to {ndim - 1}, got {_checks.shown(axis)}"
        )
    return index

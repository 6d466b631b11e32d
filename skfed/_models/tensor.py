"""Diffusion with a tensor: ``du/dt = div(D grad u)``, in two and three dimensions.

Gradients and tensors live on the *cells* between ``2**d`` pixels. A component of the
gradient is the mean of the cell's parallel differences, and the operator is minus half
the derivative of the sum over all cells of the energy::

    grad(u) @ D @ grad(u)  +  BETA * sum_i w[i] * variance(differences along axis i)

with ``w[i] = D[i, i] - sum_{j != i} |D[i, j]| h[i] / h[j]``, in 3-D no less than 0. The
operator is thus symmetric and negative semidefinite. The second term damps the
checkerboard, which the first cannot see.

**The bound on the spectrum.** As ``D <= I`` and ``w <= 1``, no cell has more energy
than with ``D = I`` and ``w = 1``. That form is diagonal in the Walsh basis of the
cell's corners: the pattern that alternates along one axis ``i`` has the energy
``4 / h[i]**2`` times its mean square, and one that alternates along several has
``BETA`` times the sum of theirs. Each pixel is a corner of ``2**d`` cells, so::

    |eigenvalue| <= 4 * max(max_i 1 / h[i]**2, BETA * sum_i 1 / h[i]**2)

A cell with a missing corner keeps only its edges. Those alone could reach
``4 * sum_i 1 / h[i]**2``, so they are scaled down to the same bound.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._engine.block import Block, unflatten
from .._engine.borders import orientation
from .._engine.tiles import Frame
from .._kernels import cells, eigen, gradients
from .._kernels.links import cut
from .._kernels.stencil import Links
from .._typing import Array
from .conductivities import InPlace
from .scalar import slope_scales
from .smoothing import Smoothing

BETA = 0.4
#: The diffusivity across a coherent structure.
ALPHA = 0.001

_DECOMPOSE = {2: eigen.decompose_2d, 3: eigen.decompose_3d}
_COMPOSE = {2: eigen.compose_2d, 3: eigen.compose_3d}
_WEIGH = {2: cells.weigh_2d, 3: cells.weigh_3d}
_LINK = {2: cells.link_2d, 3: cells.link_3d}


def along_edges(conductivity: InPlace, eigenvalues: Array) -> None:
    """Replace each eigenvalue of the structure tensor by its conductivity."""
    for row in eigenvalues:
        conductivity(row)


def along_coherence(eigenvalues: Array) -> None:
    """Replace the eigenvalues so that only the smallest one's direction conducts.

    Where the smallest two are equal to rounding, as on a flat sheet, both conduct.
    """
    pairs = itertools.combinations(eigenvalues, 2)
    coherence = sum(np.square(a - b) for a, b in pairs)
    # The limit keeps the exponential from reaching subnormal numbers.
    gain = (1 - ALPHA) * np.exp(-1 / np.maximum(coherence, 1 / 40))
    tolerance = 32 * np.finfo(eigenvalues.dtype).eps * eigenvalues.max(axis=0)
    np.multiply(eigenvalues <= eigenvalues.min(axis=0) + tolerance, gain, eigenvalues)
    eigenvalues += ALPHA


@dataclass(frozen=True)
class FixedTensor:
    """A fixed field of tensors on the pixels, as rows with their upper triangles."""

    density: tuple[float, ...]

    nonlinear = False
    share = 1 / 7

    @property
    def reach(self) -> tuple[int, ...]:
        return (0,) * len(self.density)

    @cached_property
    def tau_max(self) -> float:
        squares = [along**2 for along in self.density]
        return 1 / (2 * max(*squares, BETA * sum(squares)))

    def links(self, block: Block, rows: Array | None, contrast: float) -> Links:
        assert rows is not None
        ndim, narrow = len(self.density), block.narrow
        lo, hi = block.lo - narrow.diagonal, block.hi
        tensors = block.buffer("cells", ndim**2, narrow)
        self.fill(tensors, block, rows, contrast)
        complete = None
        if (valid := block.valid(narrow)) is not None:
            complete = _over_corners(np.minimum, valid, narrow)
        rim = 1 / (2 * self.tau_max * sum(along**2 for along in self.density))
        density = tuple(map(block.real, self.density))
        weigh = block.kernels.prepare(_WEIGH[ndim])
        weigh(tensors, complete, density, block.real(BETA), block.real(rim), lo, hi)
        offsets = tuple(map(narrow.offset, cells.DIRECTIONS[ndim]))
        links = block.buffer("links", len(offsets), narrow)
        block.kernels.prepare(_LINK[ndim])(links, tensors, narrow.strides, block.lo, hi)
        if valid is not None:
            block.kernels.prepare(cut)(links, valid, offsets, block.lo, hi)
        return Links(offsets, links)

    def fill(self, tensors: Array, block: Block, rows: Array, contrast: float) -> None:
        """Write the diffusion tensor of each cell: the mean over its valid corners."""
        frame, ndim = block.wide, len(self.density)
        extents = zip(block.start(frame), frame.shape, block.tiling.shape, strict=True)
        # In a mirror image of the field, the off-diagonal entries change their sign.
        signs = np.ix_(*(orientation(*extent, block.mode) for extent in extents))[
            -ndim:
        ]
        valid = block.valid(frame)
        count = 2**ndim
        if valid is not None:
            rows *= valid
            count = np.maximum(_over_corners(np.add, valid, frame), 1)
        pairs = itertools.combinations_with_replacement(range(ndim), 2)
        for k, (a, b) in enumerate(pairs):
            if a != b:
                unflatten(rows, frame)[k] *= (signs[a] * signs[b]).astype(rows.dtype)
            total = _over_corners(np.add, rows[k], frame)
            np.divide(total, count, out=tensors[k, : len(total)])


@dataclass(frozen=True)
class Anisotropic(FixedTensor):
    """A tensor that has the eigenvectors of the image's structure tensor."""

    gradient_smoothing: Smoothing
    tensor_smoothing: Smoothing
    #: Overwrites the structure tensor's eigenvalues, over contrast squared, with D's.
    diffusivities: InPlace

    nonlinear = True

    @cached_property
    def reach(self) -> tuple[int, ...]:
        reaches = self.gradient_smoothing.reach, self.tensor_smoothing.reach
        return tuple(map(sum, zip(*reaches, strict=True)))

    def fill(self, tensors: Array, block: Block, rows: Array, contrast: float) -> None:
        ndim, prepare = len(self.density), block.kernels.prepare
        lo, hi = block.lo - block.narrow.diagonal, block.hi
        structure = block.crop("links", self._structure(block, rows, contrast))
        rounding = 2 * np.finfo(rows.dtype).eps
        prepare(_DECOMPOSE[ndim])(tensors, structure, block.real(rounding), lo, hi)
        self.diffusivities(tensors[:ndim, lo:hi])
        prepare(_COMPOSE[ndim])(tensors, lo, hi)

    def _structure(self, block: Block, rows: Array, contrast: float) -> Array:
        """Return the structure tensor over the squared contrast, in the wide frame."""
        wide, ndim = block.wide, len(self.density)
        slope = block.kernels.prepare(gradients.cell_slope)
        outer_product = block.kernels.prepare(gradients.outer_product)
        scales = slope_scales(rows.dtype, self.density, contrast, len(rows))
        valid = block.valid(wide)
        lo = wide.offset(self.gradient_smoothing.reach)
        hi = wide.size - lo - wide.diagonal

        # One row more than the tensor has lets smoothing move each up by one.
        room = block.buffer("structure", ndim * (ndim + 1) // 2 + 1, wide)
        slopes = block.buffer("links", ndim, wide)
        for channel, row in enumerate(self.gradient_smoothing.channels(block, rows)):
            for out, stride, scale in zip(slopes, wide.strides, scales, strict=True):
                slope(out, row, valid, stride, _edges(wide, stride), scale, lo, hi)
            outer_product(room[1:], slopes, channel > 0, lo, hi)

        smoothing = self.tensor_smoothing
        if not any(smoothing.reach):
            return room[1:]
        for out, row in itertools.pairwise(room):
            smoothing.apply(block, row, out, lo, hi)
        if valid is not None:
            touched = _over_corners(np.maximum, valid, wide)
            coverage = smoothing.apply(block, touched, room[-1], lo, hi)
            margin = wide.offset(smoothing.reach)
            normalise = block.kernels.prepare(gradients.normalise)
            for row in room[:-1]:
                normalise(row, coverage, lo + margin, hi - margin)
        return room[:-1]


def _edges(frame: Frame, stride: int) -> tuple[int, ...]:
    """Return the offsets at which a cell's edges along one axis start."""
    across = [(0, other) for other in frame.strides if other != stride]
    return tuple(map(sum, itertools.product(*across)))


def _over_corners(combine: Callable[..., Array], row: Array, frame: Frame) -> Array:
    """Reduce a row of pixels over the corners of each cell."""
    row = row[: frame.size]
    for stride in frame.strides:
        row = combine(row[:-stride], row[stride:])
    return row

"""Diffusion with a scalar conductivity: ``du/dt = div(g grad u)``.

Pixels are linked with their neighbours along the axes, by the mean of the two
conductivities over the squared spacing.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._engine.block import Block
from .._kernels import gradients
from .._kernels import links as link_kernels
from .._typing import Array
from .conductivities import InPlace
from .smoothing import Smoothing


def slope_scales(
    block: Block, density: tuple[float, ...], contrast: float, channels: int
) -> tuple[float, ...]:
    """Return the factors from differences to ``gradient / contrast``, per axis.

    They also turn the sum of squares over the channels into their mean.
    """
    largest = float(np.finfo(block.real).max)
    inverse = min(1 / max(contrast, 1 / largest), largest) / math.sqrt(channels)
    return tuple(block.real(inverse * along) for along in density)


@dataclass(frozen=True)
class Gradient:
    """The magnitude of the smoothed image's gradient, by central differences."""

    density: tuple[float, ...]
    smoothing: Smoothing

    @cached_property
    def reach(self) -> tuple[int, ...]:
        return tuple(reach + 1 for reach in self.smoothing.reach)

    def squared(self, block: Block, rows: Array, contrast: float) -> Array:
        """Return ``(gradient / contrast)**2`` as one row of the wide frame."""
        wide = block.wide
        scales = slope_scales(block, self.density, 2 * contrast, len(rows))
        kernel = block.kernels.prepare(gradients.squared_gradient)
        # A single channel is done with the spare row once it is smoothed.
        out = block.buffer("spare" if len(rows) == 1 else "squared", 1, wide)
        lo = wide.offset(self.reach)
        valid, hi = block.valid(wide), wide.size - lo
        for channel, row in enumerate(self.smoothing.channels(block, rows)):
            kernel(out[0], row, valid, wide.strides, scales, channel > 0, lo, hi)
        return out


@dataclass(frozen=True)
class Linear:
    """A conductivity of 1, or a fixed field of conductivities."""

    density: tuple[float, ...]

    nonlinear = False
    share = 1 / 16

    @cached_property
    def directions(self) -> tuple[tuple[int, ...], ...]:
        return tuple(map(tuple, np.eye(len(self.density), dtype=int).tolist()))

    @property
    def reach(self) -> tuple[int, ...]:
        return (0,) * len(self.density)

    @property
    def tau_max(self) -> float:
        return 1 / (2 * sum(along**2 for along in self.density))

    def links(self, block: Block, rows: Array | None, contrast: float) -> Array:
        narrow = block.narrow
        links = block.buffer("links", len(self.density), narrow)
        if rows is None:
            links[...] = np.square(self.density).astype(links.dtype)[:, np.newaxis]
        else:
            scales = tuple(block.real(along**2 / 2) for along in self.density)
            kernel = block.kernels.prepare(link_kernels.sum_ends)
            kernel(links, rows[0], narrow.strides, scales, block.lo, block.hi)
        return links


@dataclass(frozen=True)
class Isotropic(Linear):
    """A conductivity that falls with the gradient."""

    gradient: Gradient
    conductivity: InPlace

    nonlinear = True

    @property
    def reach(self) -> tuple[int, ...]:
        return self.gradient.reach

    def conductivities(self, block: Block, rows: Array, contrast: float) -> Array:
        """Return g as one row of the narrow frame."""
        field = block.crop("smoothed", self.gradient.squared(block, rows, contrast))
        margin = block.lo - block.narrow.diagonal
        self.conductivity(field[0, margin : block.narrow.size - margin])
        return field

    def links(self, block: Block, rows: Array | None, contrast: float) -> Array:
        assert rows is not None
        field = self.conductivities(block, rows, contrast)
        return super().links(block, field, contrast)

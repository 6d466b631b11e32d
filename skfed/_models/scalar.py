"""Diffusion with a scalar conductivity: ``du/dt = div(g grad u)``.

Pixels are linked with their neighbours along the axes, by the mean of the two
conductivities over the squared spacing.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._engine.block import Block
from .._engine.source import Source
from .._engine.threads import Execution, sweeper
from .._engine.tiles import plan_tiles
from .._kernels import gradients
from .._kernels.links import spell_out
from .._kernels.stencil import Links, PeronaMalik
from .._typing import Array
from .conductivities import InPlace, perona_malik
from .smoothing import Smoothing


@lru_cache(maxsize=64)
def slope_scales(
    dtype: np.dtype, density: tuple[float, ...], contrast: float, channels: int
) -> tuple[float, ...]:
    """Return the factors from differences to ``gradient / contrast``, per axis.

    They also turn the sum of squares over the channels into their mean.
    """
    largest = float(np.finfo(dtype).max)
    inverse = min(1 / max(contrast, 1 / largest), largest) / math.sqrt(channels)
    return tuple(dtype.type(inverse * along) for along in density)


@lru_cache(maxsize=64)
def link_scales(
    dtype: np.dtype, density: tuple[float, ...], ends: int
) -> tuple[float, ...]:
    """Return the factors from a sum of `ends` conductivities to a link's weight."""
    return tuple(dtype.type(along**2 / ends) for along in density)


@dataclass(frozen=True)
class Gradient:
    """The magnitude of the smoothed image's gradient, by central differences."""

    density: tuple[float, ...]
    smoothing: Smoothing

    @cached_property
    def reach(self) -> tuple[int, ...]:
        return tuple(reach + 1 for reach in self.smoothing.reach)

    def squared(
        self, block: Block, rows: Array, contrast: float, conduct: bool = False
    ) -> Array:
        """Return ``(gradient / contrast)**2`` as one row of the wide frame.

        With `conduct`, return its Perona-Malik conductivity instead.
        """
        wide = block.wide
        scales = slope_scales(rows.dtype, self.density, 2 * contrast, len(rows))
        kernel = block.kernels.prepare(gradients.squared_gradient)
        # A single channel is done with the spare row once it is smoothed.
        out = block.buffer("spare" if len(rows) == 1 else "squared", 1, wide)
        lo = wide.offset(self.reach)
        neighbours = wide.strides, wide.strides
        valid, hi = block.valid(wide), wide.size - lo
        for channel, row in enumerate(self.smoothing.channels(block, rows)):
            add, finish = channel > 0, conduct and channel + 1 == len(rows)
            kernel(out[0], row, valid, neighbours, scales, add, finish, lo, hi)
        return out


@dataclass(frozen=True)
class Linear:
    """A conductivity of 1, or a fixed field of conductivities."""

    density: tuple[float, ...]

    nonlinear = False

    @property
    def share(self) -> float:
        # Halos cost a volume so much that it gets all the memory it may have.
        return 1 / 16 if len(self.density) < 3 else 1 / 7

    @property
    def reach(self) -> tuple[int, ...]:
        return (0,) * len(self.density)

    @property
    def tau_max(self) -> float:
        return 1 / (2 * sum(along**2 for along in self.density))

    def links(self, block: Block, rows: Array | None, contrast: float) -> Links:
        narrow = block.narrow
        field, ends = (None, 1) if rows is None else (rows[0], 2)
        scales = link_scales(block.source.dtype, self.density, ends)
        valid = block.valid(narrow)
        # Summing the ends once pays over many steps, but a volume lacks the memory.
        reused = block.tiling.depth > 2 and len(scales) < 3
        if valid is None and (field is None or not reused):
            return Links(narrow.strides, field, scales)
        links = block.buffer("links", len(scales), narrow)
        lo, kernel = block.lo - narrow.diagonal, block.kernels.prepare(spell_out)
        kernel(links, field, valid, narrow.strides, scales, lo, block.hi)
        return Links(narrow.strides, links)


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
        fused = self.conductivity is perona_malik
        field = self.gradient.squared(block, rows, contrast, fused)
        field = block.crop("smoothed", field)
        if not fused:
            margin = block.lo - block.narrow.diagonal
            self.conductivity(field[0, margin : block.narrow.size - margin])
        return field

    def links(self, block: Block, rows: Array | None, contrast: float) -> Links:
        assert rows is not None
        field = self.conductivities(block, rows, contrast)
        return super().links(block, field, contrast)

    def conductivity_map(
        self, source: Source, contrast: float, execution: Execution
    ) -> Array:
        """Return g at every pixel, as a planar array of one row."""
        result = np.empty((1, *source.shape), source.dtype)

        def visit(block: Block) -> None:
            rows = block.load(None, block.wide)
            field = self.conductivities(block, rows, contrast * source.gain)
            block.store(field, result)

        tiling = plan_tiles(source.shape, self.reach, 0, self.share)
        with sweeper(source, tiling, "reflect", execution) as sweep:
            sweep(visit)
        return result

    def plain(self, source: Source, contrast: float) -> PeronaMalik | None:
        """Return the model in the form that one kernel can run whole, if it has one."""
        if self.conductivity is not perona_malik:
            return None
        real, channels = source.dtype.type, len(source.values)
        return PeronaMalik(
            tuple(taps.astype(real) for taps in self.gradient.smoothing.taps),
            slope_scales(source.dtype, self.density, 2 * contrast, channels),
            link_scales(source.dtype, self.density, 2),
        )

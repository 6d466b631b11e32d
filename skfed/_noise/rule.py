"""How long, and with what contrast, noise is diffused."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import steps
from .._engine.cycles import Problem
from .._input.grid import Grid
from .channels import Group
from .diffusion import Denoising, diffusivities
from .spectrum import slope_gain


class Phase(NamedTuple):
    """Some cycles of diffusion. Lengths are in pixels, and the contrast in stds."""

    time: float
    cycles: int
    contrast: float
    gradient_sigma: float
    tensor_sigma: float


#: By the number of axes: a phase that keeps fine detail, then one for long edges.
PHASES = {
    1: (Phase(16, 4, 0.26, 0.55, 0.7), Phase(45, 4, 0.1, 0, 2.7)),
    2: (Phase(22, 3, 0.123, 0.56, 0.87), Phase(38, 4, 0.037, 0.53, 3.3)),
    3: (Phase(10, 3, 0.145, 0.6, 0.7), Phase(11, 2, 0.04, 0, 1.85)),
}
#: The contrast of the differences between channels, over that of their brightness.
COLOUR = 1.2
#: Lengths along an axis grow by this times the noise's correlation along it.
GRAIN = 0.7


def phases(grid: Grid) -> list[Phase]:
    """Return the phases. An axis with a coarse spacing counts as part of one."""
    densities = [along for along in grid.density if along]
    full, fewer = PHASES[len(densities)], PHASES[max(len(densities) - 1, 1)]
    blend = min(densities) * np.array(full) + (1 - min(densities)) * np.array(fewer)
    return [Phase(time, round(n), *rest) for time, n, *rest in blend.tolist()]


def problem(grid: Grid, phase: Phase, group: Group, strength: float) -> Problem:
    """Return one phase for a group. Its lengths grow with the grain of the noise."""
    correlation = ((0.0,) * 3 + group.correlation)[-len(grid.filtered) :]
    pairs = zip(grid.density, correlation, strict=True)
    coarse = replace(grid, density=tuple(along * (1 + r * GRAIN) for along, r in pairs))
    contrast = strength * phase.contrast * slope_gain(correlation)
    model = Denoising(
        coarse.density,
        grid.smoothing(phase.gradient_sigma),
        coarse.smoothing(phase.tensor_sigma),
        diffusivities,
        group.curve,
        (contrast * group.noise[0], contrast * group.noise[1] * COLOUR),
    )
    cycle = steps.cycle_steps(phase.time, phase.cycles, model.tau_max)
    return Problem(model, cycle, phase.cycles, grid.mode)

"""The diffusion that suits noise of variance 1: a few phases, in pixels."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import steps
from .._engine.cycles import Model, Problem
from .._input.grid import Grid
from .._models.conductivities import perona_malik
from .._models.scalar import Gradient, Isotropic
from .._models.smoothing import Smoothing
from .._models.tensor import Anisotropic, along_edges


@dataclass(frozen=True)
class Phase:
    """Edge-enhancing diffusion, with a contrast in units of the noise."""

    time: float
    cycles: int
    contrast: float
    gradient_sigma: float
    tensor_sigma: float

    def problem(self, grid: Grid) -> Problem:
        model = self.model(grid)
        cycle = steps.cycle_steps(self.time, self.cycles, model.tau_max)
        return Problem(model, cycle, self.cycles, grid.mode)

    def model(self, grid: Grid) -> Model:
        smoothing: Smoothing = grid.smoothing(self.gradient_sigma)
        if len(grid.filtered) == 1:
            return Isotropic(
                grid.density, Gradient(grid.density, smoothing), perona_malik
            )
        edges = partial(along_edges, perona_malik)
        return Anisotropic(
            grid.density, smoothing, grid.smoothing(self.tensor_sigma), edges
        )


#: By the number of axes.
PHASES = {
    1: (Phase(60, 8, 0.1, 1.5, 0),),
    2: (Phase(32, 3, 0.096, 0.5, 0.65), Phase(62, 5, 0.025, 0.52, 2.6)),
    3: (Phase(20, 6, 0.06, 0.55, 1),),
}
#: After each phase, this share of what was removed is put back.
PULL = 0.03
TUNE = [1.0, 0.0]


def phases(grid: Grid, std: float, correlation: tuple[float, ...]) -> list[Phase]:
    """Return the phases for noise of this strength, and correlation per axis."""
    ndim = max(sum(along > 0 for along in grid.density), 1)
    gain = math.prod(
        math.sqrt(1 + 2 * np.sum(r ** np.arange(1, 20) ** 2)) for r in correlation
    )
    level = float(std * gain ** TUNE[0])
    return [replace(p, contrast=p.contrast * level) for p in PHASES[ndim]]


def reach(grid: Grid) -> tuple[int, ...]:
    """Return how far any phases carry information along each filtered axis."""
    problems = [p.problem(grid) for p in phases(grid, 1, ())]
    return tuple(np.dot([p.cycles for p in problems], [p.reach for p in problems]))

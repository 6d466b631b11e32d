"""The cycle loop, shared by every filter."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .._kernels.program import Program
from .._kernels.stages import Field
from .._typing import Array
from . import blocks, borders
from .inputs import Feeds, Inputs
from .source import Source
from .state import State
from .stepping import Model
from .threads import Execution, Team, progress
from .tiles import Shape

if TYPE_CHECKING:
    from . import streams

# The most steps that a tile takes in one go, by the number of filtered axes. Each step
# costs a pixel of halo, so a longer cycle is run in several legs.
_LONGEST_LEG = {1: 256, 2: 32, 3: 12}
_LONGEST_LEG_BEYOND = 3
# Without weights to compute again for each leg, shorter ones are faster.
_LINEAR_LEG = {1: 64, 2: 16}


@dataclass(frozen=True)
class Problem:
    """`cycles` cycles of `steps` of a model, with a border that repeats the image."""

    model: Model
    steps: Array
    cycles: int
    mode: str

    @property
    def reach(self) -> Shape:
        """How far one cycle carries information along each filtered axis."""
        stepped = len(self.steps) * self.model.step_reach
        return tuple(reach + stepped for reach in self.model.reach)

    def first(self, cycles: int) -> "Problem":
        """Return the same problem, stopped after `cycles` cycles."""
        return replace(self, cycles=cycles)

    def legs(self) -> tuple[Array, int]:
        """Cut the steps that share their weights into rows, and count their repeats.

        Steps of size 0 fill the last row, so that one program serves all.
        """
        steps, repeats = self.steps, self.cycles
        if not self.model.nonlinear:
            steps, repeats = np.tile(steps, repeats), 1
        longest = _LONGEST_LEG.get(ndim := len(self.model.reach), _LONGEST_LEG_BEYOND)
        if not self.model.nonlinear:
            longest = min(longest, _LINEAR_LEG.get(ndim, longest))
        count = -(-len(steps) // max(longest // self.model.step_reach, 1))
        return np.append(steps, np.zeros(-len(steps) % count)).reshape(
            count, -1
        ), repeats


def evolve(
    source: Source,
    field: Array | None,
    contrast: float,
    problem: Problem,
    execution: Execution,
    *,
    free: Array | None = None,
    overwrite: bool = False,
) -> Array:
    """Run all cycles, and return the planar result.

    If `free` is given, of shape ``(1, ...)``, only its true pixels change. With
    `overwrite`, the result may take the place of the source's values.
    """
    if not contrast:  # Every gradient is an edge.
        return source.convert(source.values).astype(source.dtype)
    model, mode = problem.model, problem.mode
    legs, repeats = problem.legs()
    taus = np.empty(legs.shape[1], source.dtype)
    apart = not model.nonlinear and field is None
    state = State(source, free, apart, overwrite)
    feeds = Feeds(len(model.reach), source.dtype, execution.compiled)

    def rows(planar: Array | None, lead: int = state.array.ndim) -> tuple[Field, ...]:
        found = () if planar is None else planar[(np.newaxis,) * (lead - planar.ndim)]
        return tuple(feeds.add(row, mode) for row in found)

    moving = rows(state.array)
    # Every leg of a cycle takes its weights from the values at its beginning.
    began = np.empty_like(state.array) if model.nonlinear and len(legs) > 1 else None
    (valid,), (loose,) = rows(source.valid) or [None], rows(free) or [None]
    signs = () if field is None else _signs(feeds, source.shape, mode)
    inputs = Inputs(rows(began) or moving, valid, loose, rows(field), signs)
    step = model.stepper(inputs, contrast * source.gain)
    outputs = []
    for channel, u in enumerate(moving):
        for k in range(len(taus)):
            u = step(channel, u, taus[k, ...])
        outputs.append(u)

    sweep = _sweep(Program(outputs), feeds, moving, state, execution)
    total = repeats * len(legs) * len(sweep.tiling.corners)
    with Team(execution) as team, progress(execution, total) as tick:
        # Blocks copy their tiles anyway, and in simple cases can do so from the source.
        simple = began is None and source.valid is None and not overwrite
        if not (simple and isinstance(sweep, blocks.Sweep)):
            state.fill(team)
        for _ in range(repeats):
            if began is not None:
                began[...] = state.array
            for taus[:] in legs:
                sweep(team, tick)
        return state.leave(team)


def _signs(feeds: Feeds, shape: Shape, mode: str) -> tuple[Field, ...]:
    signs = np.ix_(*(borders.orientation(size, mode) for size in shape))
    return tuple(feeds.add(along, "wrap") for along in signs[-feeds.ndim :])


def _sweep(
    program: Program,
    feeds: Feeds,
    moving: tuple[Field, ...],
    state: State,
    execution: Execution,
) -> "blocks.Sweep | streams.Sweep":
    if execution.compiled:
        from . import streams

        if streams.suits(program, state.array.shape):
            return streams.Sweep(program, feeds, moving, state.array, execution.threads)
    return blocks.Sweep(program, feeds, moving, state)

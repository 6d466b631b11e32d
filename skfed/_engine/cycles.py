"""The cycle loop, shared by every filter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np

from .._kernels import default_backend
from .._kernels.stencil import Links, PeronaMalik
from .._typing import Array
from . import rolling
from .block import Block
from .source import Source
from .threads import Execution, sweeper
from .tiles import Shape, plan_tiles

# The most steps that a tile takes in one go, by the number of filtered axes. Each step
# costs a pixel of halo, so a longer cycle is run in several legs.
_LONGEST_LEG = {1: 512, 2: 32, 3: 12}
_LONGEST_LEG_BEYOND = 3


class Model(Protocol):
    """How a filter turns the image into the weights of links between pixels."""

    @property
    def reach(self) -> Shape:
        """How far beyond a step's own stencil the weights look, per filtered axis."""

    @property
    def nonlinear(self) -> bool:
        """Whether the weights depend on the values, and need a contrast."""

    @property
    def tau_max(self) -> float:
        """The largest stable step, whatever the values and the mask."""

    @property
    def share(self) -> float:
        """The fraction of the image that one block may cover."""

    def links(self, block: Block, rows: Array | None, contrast: float) -> Links:
        """Return the links of the block's narrow frame, with none to a missing pixel.

        `rows` holds, in the wide frame, the values if the model is nonlinear, and
        otherwise its fixed field if it has one. The steps overwrite the buffer
        "smoothed" if the two frames are the same, and otherwise "spare".
        """


@runtime_checkable
class Rollable(Protocol):
    """A model that `rolling` may be able to run."""

    def plain(self, source: Source, contrast: float) -> PeronaMalik | None: ...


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
        return tuple(reach + len(self.steps) for reach in self.model.reach)

    def first(self, cycles: int) -> "Problem":
        """Return the same problem, stopped after `cycles` cycles."""
        return replace(self, cycles=cycles)

    def legs(self, dtype: np.dtype) -> tuple[list[Array], int]:
        """Cut the steps that share their weights into legs, and count their repeats."""
        steps, repeats = self.steps.astype(dtype), self.cycles
        if not self.model.nonlinear:
            steps, repeats = np.tile(steps, repeats), 1
        longest = _LONGEST_LEG.get(len(self.model.reach), _LONGEST_LEG_BEYOND)
        return np.array_split(steps, -(-len(steps) // longest)), repeats


def evolve(
    source: Source,
    field: Array | None,
    contrast: float,
    problem: Problem,
    execution: Execution,
) -> Array:
    """Run all cycles, and return the planar result.

    Each sweep reads one whole array and writes another, so tiles never see each
    other's progress. A nonlinear cycle of several legs needs a third array, as every
    leg takes its weights from the values with which the cycle began.
    """
    if not contrast:  # Every gradient is an edge.
        return source.convert(source.values).astype(source.dtype)
    model = problem.model
    if (
        rolling.suits(source.shape, model.reach, len(problem.steps))
        and (execution.backend or default_backend()) == "numba"
        and isinstance(model, Rollable)
        and (plain := model.plain(source, contrast * source.gain))
    ):
        steps, cycles = problem.steps.astype(source.dtype), problem.cycles
        return rolling.evolve(source, plain, steps, cycles, problem.mode, execution)
    legs, repeats = problem.legs(source.dtype)
    tiling = plan_tiles(source.shape, model.reach, len(legs[0]), model.share)
    total = repeats * len(legs)

    def advance(
        began: Array | None,
        state: Array | None,
        target: Array,
        steps: Array,
        last: bool,
        block: Block,
    ) -> None:
        wide, narrow = block.wide, block.narrow
        rows: Array | None
        if model.nonlinear:
            rows = block.load(began, wide)
        else:
            rows = None if field is None else block.gather("field", field, wide)
        links = model.links(block, rows, contrast * source.gain)
        loaded = model.nonlinear and narrow is wide and state is began
        u = rows if loaded and rows is not None else block.load(state, narrow)
        v = block.buffer("smoothed" if narrow is wide else "spare", len(u), narrow)
        block.kernels.take_steps(u, v, links, steps, tiling.spans(len(steps)))
        (block.deliver if last else block.store)(v if len(steps) % 2 else u, target)

    arrays: list[Array] = []
    state = None
    with sweeper(source, tiling, problem.mode, execution, total) as sweep:
        for done in range(total):
            if done % len(legs) == 0 or not model.nonlinear:
                began = state
            target = next(_unused(arrays, source, began, state))
            steps, last = legs[done % len(legs)], done + 1 == total
            if last and abs(source.values.strides[0]) < abs(source.values.strides[-1]):
                # Interleave the channels like the input's, while tiles are in cache.
                target = np.moveaxis(target.reshape(*source.shape, -1), -1, 0)
            sweep(partial(advance, began, state, target, steps, last))
            state = target
    return target


def _unused(
    arrays: list[Array], source: Source, *busy: Array | None
) -> Iterator[Array]:
    """Yield those of `arrays` that are not `busy`, and then a new one."""
    yield from (array for array in arrays if all(array is not other for other in busy))
    arrays.append(np.empty(source.values.shape, source.dtype))
    yield arrays[-1]

"""The cycle loop, shared by every filter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from .._kernels import links as link_kernels
from .._typing import Array
from .block import Block
from .source import Source
from .threads import Execution, sweeper
from .tiles import Shape, Tiling, plan_tiles

# The most steps that a tile takes in one go, by the number of filtered axes. Each step
# costs a pixel of halo, so a longer cycle is run in several legs.
_LONGEST_LEG = {1: 512, 2: 32, 3: 12}
_LONGEST_LEG_BEYOND = 3


class Model(Protocol):
    """How a filter turns the image into the weights of links between pixels."""

    @property
    def directions(self) -> tuple[Shape, ...]:
        """The steps from a pixel to those it is linked with, one of each +/- pair."""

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

    def links(self, block: Block, rows: Array | None, contrast: float) -> Array:
        """Return one row of weights per direction, in the block's narrow frame.

        `rows` holds, in the wide frame, the values if the model is nonlinear, and
        otherwise its fixed field if it has one.
        """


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

    def tiling(self, shape: Shape) -> Tiling:
        model = self.model
        longest = _LONGEST_LEG.get(len(model.reach), _LONGEST_LEG_BEYOND)
        legs = -(-len(self.steps) // longest)
        return plan_tiles(shape, model.reach, -(-len(self.steps) // legs), model.share)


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
    tiling = problem.tiling(source.shape)
    legs = _legs(problem.steps.astype(source.dtype), tiling.depth)
    total = problem.cycles * len(legs)
    offsets = tuple(map(tiling.narrow.offset, model.directions))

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
        if (valid := block.valid(narrow)) is not None:
            cut = block.kernels.prepare(link_kernels.cut)
            cut(links, valid, offsets, block.lo, block.hi)
        loaded = model.nonlinear and narrow is wide and state is began
        u = rows if loaded and rows is not None else block.load(state, narrow)
        v = block.buffer("spare", len(u), narrow)
        block.kernels.take_steps(
            u, v, links, offsets, steps, block.lo, block.hi, narrow.diagonal
        )
        (block.deliver if last else block.store)(v if len(steps) % 2 else u, target)

    arrays: list[Array] = []
    state = None
    with sweeper(source, tiling, problem.mode, execution, total) as sweep:
        for done in range(total):
            if done % len(legs) == 0 or not model.nonlinear:
                began = state
            target = next(_unused(arrays, source, began, state))
            steps = legs[done % len(legs)]
            sweep(partial(advance, began, state, target, steps, done + 1 == total))
            state = target
    return target


def _legs(steps: Array, depth: int) -> list[Array]:
    return [steps[start : start + depth] for start in range(0, len(steps), depth)]


def _unused(
    arrays: list[Array], source: Source, *busy: Array | None
) -> Iterator[Array]:
    """Yield those of `arrays` that are not `busy`, and then a new one."""
    yield from (array for array in arrays if all(array is not other for other in busy))
    arrays.append(np.empty(source.values.shape, source.dtype))
    yield arrays[-1]

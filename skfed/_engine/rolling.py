"""Large volumes under Numba: tiles become long columns that roll through the cache.

In three dimensions a block that fits in memory is mostly halo. A column has none to
speak of along its length, and is only held a few planes at a time.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._kernels.stencil import Column, PeronaMalik
from .._typing import Array
from . import borders
from .block import Block
from .source import Source
from .threads import Execution, sweeper
from .tiles import Frame, Shape, Tiling, plan_columns

# For a deeper halo, tiles are as good: they run a long cycle in legs.
_DEEPEST = 40
# So are they where the planes are narrower than this many halos.
_NARROWEST = 4


def suits(shape: Shape, reach: Shape, steps: int) -> bool:
    """Tell whether columns pay off for a cycle of so many `steps`."""
    if len(reach) != 3 or max(reach) + steps > _DEEPEST:
        return False
    sides = zip(shape[-2:], reach[-2:], strict=True)
    return all(size >= _NARROWEST * (r + steps) for size, r in sides)


def evolve(
    source: Source,
    model: PeronaMalik,
    steps: Array,
    cycles: int,
    mode: str,
    execution: Execution,
) -> Array:
    """Run all cycles, and return the planar result."""
    from .._kernels.numba_rolling import roll

    reach = tuple(map(len, model.taps))
    # The second step overwrites a plane, which smoothing must be done with by then.
    lag = max(reach[0] + 2, 2 * reach[0] - 3)
    planes = lag + len(steps) + 1
    tiling = plan_columns(source.shape, reach, len(steps), planes, execution.threads)
    plane = Frame(tiling.wide.tile[-2:], tiling.wide.halo[-2:])
    channels, real = len(source.values), source.dtype.type
    present = None if source.valid is None else source.valid.ravel()

    def advance(state: Array, target: Array, block: Block) -> None:
        def rings(name: str, count: int) -> Array:
            return block.buffer(name, count * planes, plane).reshape(count, -1)

        u, v, g = rings("values", channels), rings("spare", channels), rings("g", 1)[0]
        links: tuple[Any, ...] = None, g, model.scales
        if present is not None:
            links = rings("valid", 1)[0], rings("links", 3), None
        column = _column(tiling, block.corner, mode)
        scale = real(source.gain), real(source.lift)
        scratch = u, v, g, *links, len(g) // planes, lag
        roll(target, state, present, column, model, steps, *scale, *scratch)

    state = _flat(source.values, source.convert, source.dtype)
    free = None
    with sweeper(source, tiling, mode, execution, cycles) as sweep:
        for _ in range(cycles):
            target = np.empty_like(state) if free is None else free
            sweep(partial(advance, state, target))
            free = None if np.may_share_memory(state, source.values) else state
            state = target
    return state.reshape(source.values.shape)


def _flat(values: Array, convert: Callable[[Array], Array], dtype: np.dtype) -> Array:
    """Return one contiguous row per channel, uncopied if the image is like that."""
    # To Numba, a read-only or misaligned array is another type to compile for.
    return np.require(convert(values), dtype, ("C", "A", "W")).reshape(len(values), -1)


def _column(tiling: Tiling, corner: Shape, mode: str) -> Column:
    frame, shape = tiling.wide, tiling.shape
    tile = tuple(map(min, frame.tile[-3:], np.subtract(shape, corner)[-3:].tolist()))
    lengths = (tile[0] + 2 * frame.halo[0], *frame.shape[-2:])
    z, y, x = (
        borders.indices(first - halo, length, size, mode)
        for first, halo, length, size in zip(
            corner[-3:], frame.halo, lengths, shape[-3:], strict=True
        )
    )
    origin = np.ravel_multi_index((*corner[:-3], 0, 0, 0), shape)
    left = corner[-1] - frame.halo[-1]
    straight = max(-left, 0), min(shape[-1] - left, len(x))
    z = origin + z * math.prod(shape[-2:])
    return Column(z, y * shape[-1], x, straight, frame.halo, tile)

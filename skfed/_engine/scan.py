"""Computing one field of an image, which itself stays as it is."""

import functools
from collections.abc import Callable

import numpy as np

from .._kernels.program import Program
from .._kernels.stages import Field, Value, light_stage
from .._typing import Array
from . import blocks, tiles
from .inputs import Feed, Feeds, Inputs
from .source import Source
from .threads import Execution, Team
from .tiles import Shape

# Streaming takes too long to plan for fewer pixels. And it holds the whole field, for
# which a large image, or a block on a small worker, may leave no room.
_SMALL, _LARGE = 1 << 18, 1 << 23


def scan(
    source: Source,
    ndim: int,
    measure: Callable[[Inputs], Field],
    receive: Callable[[tuple[slice, ...], Array], None],
    execution: Execution,
) -> None:
    """Pass each tile's place and its part of the `measure` to `receive`."""
    feeds = Feeds(ndim, source.dtype, execution.compiled)
    valid = None if source.valid is None else feeds.add(source.valid[0], "reflect")
    channels = [Field(ndim, source.dtype, feeds.compiled) for _ in source.values]
    values = tuple(_scaled(u, source.gain, source.lift, valid) for u in channels)
    program = Program([measure(Inputs(values, valid))])

    if feeds.compiled and source.plain and _SMALL < source.values[0].size <= _LARGE:
        from . import streams

        if streams.suits(program, source.shape):
            for u, row in zip(channels, source.values, strict=True):
                feeds[u] = Feed(row, "reflect")
            result = np.empty((1, *source.shape), source.dtype)
            with Team(execution) as team:
                streams.Sweep(program, feeds, (), result, team.size)(team, bool)
            return receive(tuple(slice(0, size) for size in source.shape), result[0])

    tiling = tiles.blocks(source.shape, program.halo)
    block, readers = blocks.per_worker(program, tiling), feeds.readers()
    for k, u in enumerate(channels):
        readers[u] = functools.partial(source.read, k, "reflect")

    def visit(worker: int, corner: Shape) -> None:
        place = tiling.place(corner)
        receive(place, *block(worker).run(program, readers, place))

    # A second thread would need longer to set up its block than to wait for the first.
    with Team(execution if len(tiling.corners) > 3 else Execution(1)) as team:
        team.each(visit, tiling.corners)


@light_stage
def _scaled(u: Value, gain: Value, lift: Value, valid: Value | None) -> Value:
    return gain * u + lift * (1 if valid is None else valid)

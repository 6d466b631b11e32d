"""The engine on Dask arrays: chunks are tiles one size up, each with its own halo.

A task runs the in-memory engine on a chunk and its halo, and crops the result. What the
border mode makes up beyond the halo cannot reach the chunk within the cycles that the
task runs. Halos are exchanged anew after every few cycles, as one halo deep enough for
all of them would be larger than most chunks.
"""

import bisect
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize, overlap

from .._typing import AnyArray, Array
from . import cycles, sample
from .planes import Planes
from .reread import ESTIMATE, reread
from .threads import Execution
from .tiles import Shape

# Cycles share a task while their halo grows a chunk by at most this factor. An exchange
# of halos costs far more than the copy, once chunks cross workers or spill to disk.
_GROWTH = 1.7
_FAN_IN = 16


def evolve(
    planes: Planes, contrast: AnyArray, problem: cycles.Problem, execution: Execution
) -> AnyArray:
    """Return the lazy equivalent of `cycles.evolve`."""
    planes = _aligned(planes, problem.reach)
    together = _cycles_per_task(planes.values.chunks, problem)
    for done in range(0, problem.cycles, together):
        part = problem.first(min(together, problem.cycles - done))
        # A mirror alters the tensors of the halo's outermost pixels.
        extra = planes.field is not None and problem.mode == "mirror"
        depth = tuple(part.cycles * reach + extra for reach in problem.reach)
        function = partial(_evolve, part, execution)
        values = apply(function, planes, contrast, depth, problem.mode)
        planes = replace(planes, values=values, convert=np.asarray)
    return planes.values


def apply(
    function: Callable[[Planes, Any], Array],
    planes: Planes,
    contrast: AnyArray,
    depth: Shape,
    mode: str,
    rows: int | None = None,
) -> AnyArray:
    """Map a `function` of planes in memory that looks `depth` pixels around it."""
    planes = _aligned(planes, depth)
    chunks = planes.values.chunks
    halos = _halos(chunks, depth, mode)
    task = partial(_filter_chunk, function, planes.convert, planes.dtype, halos)
    return da.map_blocks(
        task,
        *_overlapping(planes, depth, mode),
        contrast,
        chunks=(chunks[0] if rows is None else (rows,), *chunks[1:]),
        meta=np.empty((0,) * len(chunks), planes.dtype),
    )


def estimate(
    planes: Planes, statistic: sample.Statistic, execution: Execution
) -> AnyArray:
    """Return the lazy equivalent of `sample.estimate`, as a Dask scalar."""
    values = reread(planes.values)
    mask = reread(planes.mask) if isinstance(planes.mask, da.Array) else planes.mask
    planes = _aligned(replace(planes, values=values, mask=mask), statistic.reach)
    chunks, shape = planes.values.chunks, planes.values.shape[1:]
    halos = _halos(chunks, statistic.reach, "reflect")
    starts = [np.cumsum((0, *sizes)) for sizes in chunks]
    task = partial(
        _sample_chunk, statistic, execution, planes.convert, planes.dtype, halos, starts
    )
    samples = da.map_blocks(
        task,
        *_overlapping(planes, statistic.reach, "reflect"),
        chunks=(1,) * len(chunks),
        meta=np.empty((0,) * len(chunks), object),
    )
    parts = list(samples.to_delayed().flat)
    merge = dask.delayed(partial(_merge, shape), pure=True, name="skfed-merge")
    while len(parts) > 1:
        parts = [merge(*parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
    name = f"{ESTIMATE}-{dask.base.tokenize(parts[0].key)}"
    number = dask.delayed(_summarise)(statistic.summarise, parts[0], dask_key_name=name)
    return da.from_delayed(number, (), meta=np.empty(()))


def _cycles_per_task(chunks: tuple[Shape, ...], problem: cycles.Problem) -> int:
    """Spread the cycles evenly over as few exchanges of halos as `_GROWTH` allows."""
    axes = zip(chunks[-len(problem.reach) :], problem.reach, strict=True)
    shares = [2 * reach / max(sizes) for sizes, reach in axes if len(sizes) > 1]
    most = bisect.bisect(
        range(1, problem.cycles + 1),
        _GROWTH,
        key=lambda count: math.prod(1 + count * share for share in shares),
    )
    return math.ceil(problem.cycles / math.ceil(problem.cycles / max(most, 1)))


def _aligned(planes: Planes, depth: Shape) -> Planes:
    """Chunk all arrays alike: rows together, and no chunk thinner than two halos."""
    old = planes.values.chunks[1:]
    least = (1,) * (len(old) - len(depth)) + tuple(2 * halo for halo in depth)
    new = [
        ensure_minimum_chunksize(min(max(size, 1), sum(sizes)), sizes)
        for size, sizes in zip(least, old, strict=True)
    ]

    def chunked(array: AnyArray | None) -> AnyArray | None:
        if array is None:
            return None
        if isinstance(array, np.ndarray):
            return da.from_array(array, (-1, *new))
        return array.rechunk((-1, *new))

    values, mask, field = map(chunked, (planes.values, planes.mask, planes.field))
    return replace(planes, values=values, mask=mask, field=field)


def _halos(chunks: tuple[Shape, ...], depth: Shape, mode: str) -> list[list[Shape]]:
    """Return the halo before and after each chunk, per axis."""
    halos = []
    for sizes, halo in zip(chunks, _depths(chunks, depth), strict=True):
        outer = halo if mode == "wrap" else 0
        seams = [outer, *[halo] * (len(sizes) - 1), outer]
        halos.append([tuple(pair) for pair in itertools.pairwise(seams)])
    return halos


def _depths(chunks: tuple[Shape, ...], depth: Shape) -> list[int]:
    """An axis of a single chunk needs no halo: the engine sees its real borders."""
    padded = (0,) * (len(chunks) - len(depth)) + depth
    return [halo * (len(sizes) > 1) for sizes, halo in zip(chunks, padded, strict=True)]


def _overlapping(planes: Planes, depth: Shape, mode: str) -> list[AnyArray | None]:
    depths = dict(enumerate(_depths(planes.values.chunks, depth)))
    boundary = "periodic" if mode == "wrap" else "none"
    return [
        overlap(array, depths, boundary, allow_rechunk=False)
        if array is not None and any(depths.values())
        else array
        for array in (planes.values, planes.mask, planes.field)
    ]


def _evolve(
    problem: cycles.Problem, execution: Execution, planes: Planes, contrast: Any
) -> Array:
    source = planes.survey()
    return cycles.evolve(source, planes.field, float(contrast), problem, execution)


def _filter_chunk(
    function: Callable[[Planes, Any], Array],
    convert: Callable[[Array], Array],
    dtype: np.dtype,
    halos: list[list[Shape]],
    values: Array,
    mask: Array | None,
    field: Array | None,
    contrast: Any,
    block_id: Shape = (),
) -> Array:
    result = function(Planes(values, mask, field, convert, dtype), contrast)
    around = (halo[index] for halo, index in zip(halos, block_id, strict=True))
    crop = result[*(slice(before, -after or None) for before, after in around)]
    # A view would keep the halo in memory, unseen by the scheduler.
    return crop.copy() if crop.size < result.size else result


def _sample_chunk(
    statistic: sample.Statistic,
    execution: Execution,
    convert: Callable[[Array], Array],
    dtype: np.dtype,
    halos: list[list[Shape]],
    starts: list[Array],
    values: Array,
    mask: Array | None,
    field: None,
    block_id: Shape = (),
) -> Array:
    axes = list(zip(starts, halos, block_id, strict=True))[1:]
    shape = tuple(int(start[-1]) for start, _, _ in axes)
    origin = tuple(int(start[k]) - halo[k][0] for start, halo, k in axes)
    window = tuple(range(start[k], start[k + 1]) for start, _, k in axes)
    source = Planes(values, mask, field, convert, dtype).survey()
    drawn = sample.draw(source, statistic, execution, shape, origin, window)
    return np.full((1,) * values.ndim, drawn, object)


def _merge(shape: Shape, *parts: Array) -> Array:
    return np.array(sample.merge((part.item() for part in parts), shape), object)


def _summarise(summarise: Callable[[Array], float], part: Array) -> Array:
    return np.array(summarise(part.item().values))

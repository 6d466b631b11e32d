"""The loop that moves a tile through its stages line by line, compiled by Numba.

It knows no model and no float type: it copies lines, and calls kernels by address. So
it has one signature and calls nothing outside this file, and its cache on disk cannot
mix up variants or outlive a change. `skfed._engine.schedule` explains its tables.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

from .._typing import Array
from .simd import processor

_ROW, _TABLE, _STACK = types.int64[::1], types.int64[:, ::1], types.int64[:, :, ::1]
_SIGNATURE = types.void(
    _TABLE, _TABLE, types.boolean[:, ::1], _TABLE, _STACK, _TABLE, _TABLE, _ROW
)
# An intrinsic is called without its first parameter, which no annotation can say.
_intrinsic: Callable[..., Any] = intrinsic


@_intrinsic
def _pointer(context: Any, address: Any, kind: Any) -> Any:
    def build(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        return code.inttoptr(
            arguments[0], context.get_value_type(signature.return_type)
        )

    return types.CPointer(kind.dtype)(types.int64, kind), build


@_intrinsic
def _call(context: Any, function: Any, table: Any, size: Any, upcoming: Any) -> Any:
    def build(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        address, *rest = arguments
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in rest])
        code.call(code.inttoptr(address, kind.as_pointer()), rest)

    return types.void(*[types.int64] * 4), build


@register_jitable
def _copy(target: int, source: int, count: int, kind: Any, real: Any) -> None:
    new, old = _pointer(target, real), _pointer(source, kind)
    for x in range(count):
        new[x] = old[x]


@register_jitable
def _load(
    target: int, line: Any, columns: Any, sizes: Any, kind: Any, real: Any
) -> None:
    """Copy a line of input `k`: the tile's own pixels, and those on either side."""
    (own, sides, itemsize, step), (left, width, size, halo) = line, sizes
    new, places = _pointer(target, real), _pointer(columns, np.int64)
    for x in range(left):
        new[x] = _pointer(sides + places[x], kind)[0]
    if step == itemsize:
        _copy(target + left * size, own, width, kind, real)
    else:
        for x in range(width):
            new[left + x] = _pointer(own + x * step, kind)[0]
    for x in range(left, halo):
        new[width + x] = _pointer(sides + places[x], kind)[0]


def _convey(
    rings: Array,
    calls: Array,
    active: Array,
    layouts: Array,
    sources: Array,
    columns: Array,
    targets: Array,
    sizes: Array,
) -> None:
    """In each beat, load some lines, let each stage compute some, and store some.

    Parameters
    ----------
    rings : ndarray of shape (3, slots)
        For each slot its address, and the end and size of the ring through which that
        moves. The slots of the loads come first, then those of the stores.
    calls : ndarray of shape (calls, 4)
        The kernel's address, first slot and size, and its column in `active`.
    active : ndarray of shape (beats, columns)
        Whether anything needs the lines that a stage has before it.
    layouts : ndarray of shape (loads, 2)
        The bytes of a pixel, which is boolean or of the float type, and to the next.
    sources : ndarray of shape (beats, loads, 2)
        The address of the line, and the one that its halo's `columns` count from.
    columns : ndarray of shape (loads, left + right)
        The place of each pixel of the halo, in bytes.
    targets : ndarray of shape (beats, stores)
        Where the finished line goes, or 0 for nowhere.
    sizes : ndarray
        The pixels left of the tile and across it, and the bytes of the float type and
        of a ring's line.
    """
    slots, end, size, pitch = rings[0], rings[1], rings[2], sizes[3]
    table, extent = (
        np.int64(slots.ctypes.data),
        (sizes[0], sizes[1], sizes[2], columns.shape[1]),
    )
    for beat in range(len(active)):
        for k in range(len(layouts)):
            at = sources[beat, k, 0], sources[beat, k, 1], layouts[k, 0], layouts[k, 1]
            places = np.int64(columns.ctypes.data) + k * columns.strides[0]
            if layouts[k, 0] == 4:
                _load(slots[k], at, places, extent, np.float32, np.float32)
            elif layouts[k, 0] == 8:
                _load(slots[k], at, places, extent, np.float64, np.float64)
            elif sizes[2] == 4:
                _load(slots[k], at, places, extent, np.bool_, np.float32)
            else:
                _load(slots[k], at, places, extent, np.bool_, np.float64)
        following = min(beat + 1, len(active) - 1)
        for k in range(len(calls)):
            if active[beat, calls[k, 3]]:
                first = table + 8 * calls[k, 1]
                upcoming = sources[following, min(k, len(layouts) - 1), 0]
                _call(calls[k, 0], first, calls[k, 2], upcoming)
        for k in range(targets.shape[1]):
            if targets[beat, k]:
                words = sizes[1] * sizes[2] // 4
                finished = slots[len(layouts) + k]
                _copy(targets[beat, k], finished, words, np.uint32, np.uint32)
        for k in range(len(slots)):
            moved = slots[k] + pitch
            slots[k] = moved - size[k] if moved >= end[k] else moved


@functools.cache
def compiled() -> Callable[..., None]:
    """Return `_convey` as machine code, from the cache on disk if that works.

    It releases the GIL and runs on ordinary threads, because ``parallel=True`` can
    abort the process when several threads call it at once.
    """
    jit = functools.partial(numba.njit, nogil=True, boundscheck=False)
    # A folder may be missing, read-only or full, and a file cut short in any way.
    with contextlib.suppress(Exception):
        # Numba names its files after the function. With a name for each source and
        # processor, whoever writes a file writes the same, so a race does no harm.
        key = Path(__file__).read_bytes() + repr(processor()).encode()
        _convey.__qualname__ = f"convey_{hashlib.sha256(key).hexdigest()[:16]}"
        try:
            return jit(_SIGNATURE, cache=True)(_convey)
        except OSError:
            raise
        except Exception:
            jit(cache=True)(_convey).recompile()  # Empties the damaged cache.
            return jit(_SIGNATURE, cache=True)(_convey)
    return jit(_SIGNATURE)(_convey)

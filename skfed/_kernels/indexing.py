"""The idiom that lets one kernel serve both back ends.

A shared kernel loops ``for i in points(lo, hi)`` and reads ``u[i]`` or, for a
neighbour, ``at(u, i, offset)``. As plain Python, `i` is a slice and the body is
vectorised NumPy. Under Numba, `i` is an integer and the body is one fused SIMD loop.

Two rules follow. With NumPy ``u[i]`` is a view, so compute every output before storing
any. With Numba a bare literal is a float64, so wrap constants in the array's own type.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

from .._typing import Array

#: An array under NumPy, a scalar under Numba.
Value: TypeAlias = Any
#: How far ahead each neighbour is, and how far behind. They differ only in a ring.
Neighbours: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]
Function = TypeVar("Function", bound=Callable[..., Any])

# Each call of NumPy hands over the GIL, which is slow. This bounds the temporaries.
_SLICE = 1 << 16

HELPERS: list[Callable[..., Any]] = []


def helper(function: Function) -> Function:
    """Mark a function that shared kernels call, so that Numba compiles it into them."""
    HELPERS.append(function)
    return function


def points(lo: int, hi: int) -> Iterator[Any]:
    """Cover the flat positions ``lo:hi``."""
    return (slice(start, min(start + _SLICE, hi)) for start in range(lo, hi, _SLICE))


def at(u: Array, i: Any, offset: int) -> Value:
    """Read `u` at `offset` from the positions `i`."""
    return u[i.start + offset : i.stop + offset]


@helper
def wrap(u: Array, lo: int, offset: int) -> int:
    """Return `offset` for the positions from `lo` on, where `u` is a ring of planes.

    In an ordinary block nothing reaches past either end, and it is `offset` itself.
    """
    return offset + len(u) * ((lo + offset < 0) - (lo + offset >= len(u)))

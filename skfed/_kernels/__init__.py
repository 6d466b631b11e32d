"""Arithmetic on plain arrays, and the choice of the back end that runs it.

Kernels see a block of the image as one flat row. A neighbour along an axis is then a
constant offset away, whatever the number of dimensions, and every loop is a single
contiguous run over ``lo:hi``. At the ends of the block's rows the offsets reach into
the next row, which spoils only the halo.

The two hottest kernels, ``smooth`` and ``take_steps``, are written for each back end.
All others are written once, in the style that `indexing` describes. `numba_rolling`
chains them for large volumes.
"""

import functools
import importlib
import warnings
from collections.abc import Callable
from typing import Protocol, TypeVar

from .. import _checks
from .._typing import Array
from . import numpy_backend
from .stencil import Links, Spans

Kernel = TypeVar("Kernel", bound=Callable[..., None])


class Backend(Protocol):
    """What the modules `numpy_backend` and `numba_backend` provide."""

    def prepare(self, kernel: Kernel) -> Kernel: ...

    def smooth(
        self, out: Array, u: Array, taps: Array, stride: int, lo: int, hi: int
    ) -> None: ...

    def take_steps(
        self, u: Array, v: Array, links: Links, steps: Array, spans: Spans
    ) -> None: ...


@functools.cache
def _import_numba() -> Backend | Exception:
    try:
        return importlib.import_module(".numba_backend", __name__)
    except Exception as error:  # A broken LLVM raises OSError, among others.
        return error


@functools.cache
def default_backend() -> str:
    """Return the back end that ``backend=None`` selects.

    Returns
    -------
    {"numba", "numpy"}
        ``"numba"`` if Numba is installed and imports, otherwise ``"numpy"``.

    Examples
    --------
    >>> import skfed
    >>> skfed.default_backend() in ("numba", "numpy")
    True
    """
    found = _import_numba()
    if not isinstance(found, Exception):
        return "numba"
    if not (isinstance(found, ModuleNotFoundError) and found.name == "numba"):
        warnings.warn(
            f"Numba is installed but fails to import ({found!r}), so skfed uses its "
            "slower NumPy back end",
            RuntimeWarning,
            stacklevel=2,
        )
    return "numpy"


def load_backend(name: str | None) -> Backend:
    """Return the kernels of the back end `name`, or of the fastest one."""
    if name is None:
        name = default_backend()
    if _checks.one_of("backend", name, ("numpy", "numba")) == "numpy":
        return numpy_backend
    found = _import_numba()
    if isinstance(found, Exception):
        raise MissingBackendError(
            f"backend='numba' needs Numba, which cannot be imported ({found}). Install "
            "it with `pip install numba` (skfed's `fast` extra), or use backend='numpy'"
        ) from found
    return found


class MissingBackendError(ImportError, ValueError):
    """A bad argument that is also a missing package: either `except` catches it."""

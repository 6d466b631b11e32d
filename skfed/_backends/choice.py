"""What a back end must do, and which one runs."""

import functools
import os
import warnings
from collections.abc import Callable
from typing import Any, Protocol

from .. import _checks
from .._scheme.cycle import Measure, Problem
from .._typing import AnyArray, Window
from .llvm.shield import shielded
from .planes import Planes
from .plans import Tools
from .threads import Execution
from .tiled import Tiled

NAMES = ("numpy", "numba", "array-api")
_NUMPY = Tiled(Tools())


class Backend(Protocol):
    """A `contrast` is per pixel. In a batch it may have one entry for each image."""

    def evolve(
        self, planes: Planes, problem: Problem, contrast: Any, execution: Execution
    ) -> AnyArray:
        """Run all cycles, and return the new values."""

    def scan(
        self,
        planes: Planes,
        measure: Measure,
        modes: tuple[str, ...],
        contrast: Any,
        execution: Execution,
        receive: Callable[[Window, AnyArray], None] | None = None,
    ) -> AnyArray:
        """Return a `measure` of the image, or pass it to `receive` part by part.

        It sees the values and the contrast times the gain of the planes' survey.
        """


def evolve(
    planes: Planes, problem: Problem, contrast: Any, execution: Execution
) -> Planes:
    """Run the cycles of `problem`. Values that are owned do not survive that."""
    if isinstance(contrast, float | int) and not contrast:  # Every gradient is an edge.
        return planes if planes.owned else planes.holding(planes.converted())
    values = load(execution.backend).evolve(planes, problem, contrast, execution)
    # Diffusion changes neither the gaps nor the scale.
    return planes.holding(values, planes.surveyed)


def load(name: str | None) -> Backend:
    """Return the back end `name`, or the fastest."""
    if name is not None:
        _checks.one_of("backend", name, NAMES)
    if name == "array-api":
        from .plain import Plain

        return Plain()
    if name == "numba" and isinstance(found := _compiled(), Exception):
        raise MissingBackendError(
            f"backend='numba' needs llvmlite to compile and run code, which failed "
            f"({found}). Use backend='numpy', or install llvmlite 0.45 or later. "
            + _checks.how_to_install("fast")
        ) from found
    return _NUMPY if name == "numpy" or default_backend() == "numpy" else _compiled()


@functools.cache
def default_backend() -> str:
    """Return the back end that ``backend=None`` selects for NumPy arrays.

    Returns
    -------
    {"numba", "numpy"}
        ``"numba"`` names the compiled back end. It needs only llvmlite, which is
        Numba's compiler, and not Numba itself. It is chosen if llvmlite works and
        ``NUMBA_DISABLE_JIT`` is not set.

    Examples
    --------
    >>> import skfed
    >>> skfed.default_backend() in ("numba", "numpy")
    True
    """
    if not isinstance(found := _compiled(), Exception):
        return "numpy" if found is _NUMPY else "numba"
    missing = isinstance(found, ModuleNotFoundError) and "llvmlite" in str(found.name)
    if not missing:
        warnings.warn(
            f"llvmlite is installed but cannot compile or run code ({found!r}), so "
            "skfed uses its slower NumPy back end",
            RuntimeWarning,
            stacklevel=2,
        )
    return "numpy"


@functools.cache
def _compiled() -> Any:
    """Return the compiled back end, or the exception that keeps it from working."""
    if os.environ.get("NUMBA_DISABLE_JIT", "").strip("0 "):
        return _NUMPY
    return shielded(_start_llvm)


def _start_llvm() -> Tiled | Exception:
    try:
        from .llvm.backend import tools

        return Tiled(tools())
    except Exception as error:  # A broken LLVM raises OSError, among others.
        return error


class MissingBackendError(ImportError, ValueError):
    """A bad argument that is also a missing package: either `except` catches it."""

"""Stages, the two ways to evaluate them, and the choice between those back ends."""

import functools
import importlib
import warnings

from .. import _checks


@functools.cache
def _numba_failure() -> Exception | None:
    try:
        importlib.import_module("numba")
        importlib.import_module(".conveyor", __name__)
    except Exception as error:  # A broken LLVM raises OSError, among others.
        return error
    return None


def _jit_is_disabled() -> bool:
    return bool(importlib.import_module("numba").config.DISABLE_JIT)


@functools.cache
def default_backend() -> str:
    """Return the back end that ``backend=None`` selects.

    Returns
    -------
    {"numba", "numpy"}
        ``"numba"`` if Numba imports and ``NUMBA_DISABLE_JIT`` is not set, otherwise
        ``"numpy"``.

    Examples
    --------
    >>> import skfed
    >>> skfed.default_backend() in ("numba", "numpy")
    True
    """
    found = _numba_failure()
    if found is None:
        return "numpy" if _jit_is_disabled() else "numba"
    if not (isinstance(found, ModuleNotFoundError) and found.name == "numba"):
        warnings.warn(
            f"Numba is installed but fails to import ({found!r}), so skfed uses its "
            "slower NumPy back end",
            RuntimeWarning,
            stacklevel=2,
        )
    return "numpy"


def load_backend(name: str | None) -> str:
    """Import the back end `name`, or the fastest, and return the one that will run."""
    if name is None:
        return default_backend()
    if _checks.one_of("backend", name, ("numpy", "numba")) == "numpy":
        return "numpy"
    if (found := _numba_failure()) is not None:
        raise MissingBackendError(
            f"backend='numba' needs Numba, which cannot be imported ({found}). Install "
            "it with `pip install numba` (skfed's `fast` extra), or use backend='numpy'"
        ) from found
    return default_backend()


class MissingBackendError(ImportError, ValueError):
    """A bad argument that is also a missing package: either `except` catches it."""

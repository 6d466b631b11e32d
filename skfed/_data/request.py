"""Everything that the filters have in common, checked in one place."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._backends import choice
from .._backends.cores import usable_cores
from .._backends.threads import Execution
from .grid import Grid
from .image import Image

# More threads than this and than the cores gain nothing, and may fail to start.
_MANY_THREADS = 256


@dataclass(frozen=True)
class Request:
    """A call of a filter, all but its model."""

    image: Image
    grid: Grid
    cycles: int
    cval: float
    out: Any
    execution: Execution
    clip: bool = False


def check_execution(
    image: Image, workers: Any = None, backend: Any = None, progress: Any = False
) -> Execution:
    if workers is not None:
        workers = _checks.integer("workers", workers, 1)
        if workers > _MANY_THREADS:
            workers = min(workers, max(_MANY_THREADS, usable_cores()))
    if backend is not None:
        choice.load(backend)
    if not callable(progress) or _checks.is_delayed(progress):
        progress = _checks.flag("progress", progress, " or a function of (done, total)")
    return image.execution(Execution(workers, backend, progress))


def check_cval(cval: Any, image: Image, grid: Grid) -> float:
    number = _checks.finite("cval", cval)
    if number and abs(number) > float(np.finfo(image.dtype).max):
        raise ValueError(f"cval must fit in {image.dtype}, got {number}")
    if "constant" in grid.modes:
        image.warn_if_raw("cval", number, number)
    return number


def check_request(
    image: Image,
    grid: Grid,
    cycles: Any,
    cval: Any,
    out: Any,
    execution: Execution,
    clip: Any = False,
) -> Request:
    cycles = _checks.integer("cycles", cycles, 1)
    image.check_out(out, image.values.shape)
    image.check_room(image.values.shape)
    clip = _checks.flag("clip", clip)
    cval = check_cval(cval, image, grid)
    return Request(image.arranged(grid.order), grid, cycles, cval, out, execution, clip)

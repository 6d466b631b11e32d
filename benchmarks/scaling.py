"""skfed against itself: the bare stencil, size, sigma, precision, threads and masks."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from skfed._kernels.stencil import Links, Spans

import skfed
from skfed._engine.cores import usable_cores
from skfed._kernels import load_backend

from . import images
from .report import Report, duration, ratio
from .timing import BACKENDS, race

# Two arrays of values and two of links, of this many float32 each, fill 25 kB.
_ROW, _ROWS = 64, 24
_BARE_STEPS = 50_000


def run(report: Report) -> None:
    columns = [_variations(backend) for backend in BACKENDS]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    report.table("scaling", ["Change", *BACKENDS.values()], rows)
    report.table("limit", ["Per pixel and step", "Time", "Ratio"], _limit())


def _variations(backend: str) -> dict[str, str]:
    photo, large = images.grey(2048), images.grey(6480)
    disk = np.hypot(*np.ogrid[-1024:1024, -1024:1024]) < 1000
    call = partial(skfed.fed_isotropic, backend=backend)
    per_pixel = "Ten times the pixels, per pixel"
    seconds = race(
        {
            "base": partial(call, photo, 10),
            per_pixel: partial(call, large, 10),
            "sigma=20": partial(call, photo, 20),
            "sigma=40": partial(call, photo, 40),
            "sigma=100": partial(call, photo, 100),
            "float64": partial(call, photo.astype(np.float64), 10),
            "One thread": partial(call, photo, 10, workers=1),
            "A mask": partial(call, photo, 10, mask=disk),
            "tiny": partial(call, images.grey(64)),
        }
    )
    seconds[per_pixel] *= photo.size / large.size
    base, tiny = seconds.pop("base"), seconds.pop("tiny")
    column = {name: ratio(value / base) for name, value in seconds.items()}
    return column | {"A 64² image with the defaults, per call": duration(tiny)}


def _limit() -> list[list[str]]:
    """Compare the whole filter with its innermost loop, on as many threads."""
    photo, threads = images.grey(2048), usable_cores()
    steps = 10 * skfed.steps.cycle_length(50, 10, 0.25)
    loops = [_bare_stencil() for _ in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        seconds = race(
            {
                "bare": lambda: list(pool.map(lambda loop: loop(), loops)),
                "whole": partial(skfed.fed_isotropic, photo, 10, backend="numba"),
            }
        )
    bare = seconds["bare"] / (threads * _BARE_STEPS * _ROW * (_ROWS - 2))
    whole = seconds["whole"] / (steps * photo.size)
    return [
        [name, f"{1e9 * cost:.3f} ns", ratio(cost / bare)]
        for name, cost in [
            ("The stencil alone, in L1", bare),
            ("The whole filter", whole),
        ]
    ]


def _bare_stencil() -> Callable[[], None]:
    size = _ROW * _ROWS
    memory = np.empty(4 * (size + 16) + 16, np.float32)
    aligned = memory[-memory.ctypes.data % 64 // 4 :][: 4 * (size + 16)].reshape(4, -1)
    aligned[...] = np.random.default_rng(0).uniform(0.5, 1, aligned.shape)
    u, v, links = aligned[:1], aligned[1:2], Links((_ROW, 1), aligned[2:])
    spans = Spans(np.tile([_ROW, size - 2 * _ROW, 1], (_BARE_STEPS, 1)), size)
    steps = np.full(_BARE_STEPS, 0.2, np.float32)
    take_steps = load_backend("numba").take_steps
    return partial(take_steps, u, v, links, steps, spans)

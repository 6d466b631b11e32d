"""The time of inpainting: beside scikit-image, and as the image grows."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from skimage import draw
from skimage.restoration import inpaint_biharmonic

import skfed
from skfed._typing import Array

from . import images
from .report import Report, duration, ratio
from .timing import once

_METHODS = ("edges", "harmonic")
# A call is timed up to so many times, until it has used so many seconds.
_REPEATS, _PATIENCE = 7, 3


def run(report: Report) -> None:
    for image in images.grey(128), images.volume(32):  # Compile outside the clock.
        for method in _METHODS:
            skfed.inpaint_fed(image, _scattered(image), method=method)
    _beside_peer(report)
    _growth(report)
    report.setup("inpainting_speed", [])


def _beside_peer(report: Report) -> None:
    rows = []
    for name, side, holes in [
        ("90 % at random", 512, _scattered),
        ("10 discs, 11 across", 512, _discs),
        ("10 discs, 11 across", 2048, _discs),
        ("10 discs, 11 across", 4096, _discs),
        ("A diagonal scratch", 2048, _scratch),
    ]:
        mask = holes(image := images.grey(side).astype(float))
        peer = np.median(_times(partial(inpaint_biharmonic, image, mask)))
        row = [f"{side}²", name, duration(peer)]
        for options in {}, {"backend": "numpy"}, {"method": "harmonic"}:
            times = _times(partial(skfed.inpaint_fed, image, mask, **options))
            row.append(f"{ratio(peer / max(times))} to {ratio(peer / min(times))}")
        rows.append(row)
    header = ["Image", "Holes", "inpaint_biharmonic", "edges", "edges, NumPy"]
    report.table("inpainting_speed", [*header, "harmonic"], rows)


def _growth(report: Report) -> None:
    rows = []
    for make, sides, power in [
        (images.grey, (1024, 2048, 4096), "²"),
        (images.volume, (64, 128, 256), "³"),
    ]:
        for side in sides:
            mask, row = _scattered(image := make(side)), [f"{side}{power}"]
            for method in _METHODS:
                # One run serves both: on images this large, tracing costs little.
                tracemalloc.start()
                seconds = once(partial(skfed.inpaint_fed, image, mask, method=method))
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
                row += [f"{1e9 * seconds / image.size:.0f}", ratio(peak / image.nbytes)]
            rows.append(row)
    header = [f"{m}, {what}" for m in _METHODS for what in ("ns a pixel", "memory")]
    report.table("inpainting_growth", ["Image", *header], rows)


def _times(call: Callable[[], object]) -> list[float]:
    """Time a call several times. The first counts only if there is no other."""
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _PATIENCE:
        times.append(once(call))
    return times[1:] or times


def _scattered(image: Array) -> Array:
    return np.random.default_rng(0).random(image.shape) < 0.9


def _discs(image: Array) -> Array:
    mask = np.zeros(image.shape, bool)
    for centre in np.random.default_rng(0).integers(6, len(image) - 6, (10, 2)):
        mask[draw.disk(tuple(centre), 5.5)] = True
    return mask


def _scratch(image: Array) -> Array:
    rows, columns = np.indices(image.shape, sparse=True)
    return abs(rows - 0.8 * columns) < 2

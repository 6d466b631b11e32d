"""What importing and compiling cost, each in a new process."""

import os
import statistics
import subprocess
import sys
import tempfile

from .report import Report, duration

_IMPORT = """
import time, numpy, scipy, skimage
start = time.perf_counter()
from skfed import fed_isotropic
print(time.perf_counter() - start)
"""
_EXTRA = """
import time, numpy
from skfed import {function}
image = numpy.random.default_rng(0).random({shape}, "float32")
marks = []
for _ in range(3):
    marks.append(time.perf_counter())
    {function}(image)
print((marks[1] - marks[0]) - (marks[2] - marks[1]))
"""
_CALLS = {
    "fed_isotropic, 2-D": ("fed_isotropic", (256, 256)),
    "fed_isotropic, 3-D": ("fed_isotropic", (64, 64, 64)),
    "fed_anisotropic, 3-D": ("fed_anisotropic", (32, 32, 32)),
    "denoise_fed, 2-D": ("denoise_fed", (256, 256)),
    "denoise_fed, 3-D": ("denoise_fed", (32, 32, 32)),
}


def run(report: Report) -> None:
    rows = []
    for name, (function, shape) in _CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            code = _EXTRA.format(function=function, shape=shape)
            first = _seconds(code, cache, repeats=1)
            rows.append([name, duration(first), duration(_seconds(code, cache))])
    with tempfile.TemporaryDirectory() as cache:
        rows.append(
            [
                "Importing a filter, beyond the dependencies",
                "",
                duration(_seconds(_IMPORT, cache)),
            ]
        )
    report.table(
        "first_use", ["Extra time of", "First ever", "In a later process"], rows
    )


def _seconds(code: str, cache: str, repeats: int = 3) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installation has byte code.
    return statistics.median(
        float(subprocess.check_output([sys.executable, "-c", code], env=environment))
        for _ in range(repeats)
    )

"""From Zarr to Zarr on small worker processes."""

import logging
import resource
import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr
from distributed import Client, LocalCluster

import skfed
from skfed._typing import Array

from . import images
from .report import Report, duration, spread
from .timing import once, separately

_WORKERS = 2
_MEMORY_LIMIT = 10**9
_CHUNK = 200
_ISOTROPIC = partial(skfed.fed_isotropic, sigma=3)
# Each function, with the side of its cube in a store and of its cube in memory.
_RUNS = {
    "fed_isotropic": (_ISOTROPIC, 1000, 400),
    "denoise_fed": (skfed.denoise_fed, 600, 250),
}


def run(report: Report) -> None:
    header = ["Function", "Cube", "Time", "Against memory", "Peak of a worker"]
    rows = []
    for name, (function, side, small) in _RUNS.items():
        # A cluster sets OMP_NUM_THREADS=1 in the process that starts it, for good.
        runs = separately(partial(measure, function, side, small))
        seconds, relative, peaks, spills = zip(*runs, strict=True)
        memory = f"{max(peaks) / 1e6:.0f} MB", f"{max(spills) / 1e3:,.0f} kB"
        times = spread(seconds, duration), spread(relative)
        rows.append([name, _cube(side), *times, *memory])
    report.table("large_data", [*header, "Spilled"], rows)
    report.setup("large_data", ["dask", "zarr"])


def measure(function: Callable[..., Any], side: int, small: int) -> tuple[float, ...]:
    """Return the seconds, their ratio to those in memory, the peak and the spill."""
    function(images.volume(64))
    sample = _scene((small,) * 3, (0, 0, 0))
    in_memory = statistics.median(once(partial(function, sample)) for _ in range(3))
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak, spilled = _through_zarr(function, side, Path(folder))
    return seconds, seconds / side**3 / (in_memory / sample.size), peak, spilled


def _cube(side: int) -> str:
    return f"{side}³, {4 * side**3 / 1e9:,.1f} GB"


def _scene(shape: tuple[int, ...], block_id: tuple[int, ...]) -> Array:
    """Return a pan across a photograph with noise, which keeps it from compressing."""
    depth, height, width = shape
    photo = images.grey(depth + max(height, width))
    planes = [photo[k : k + height, k : k + width] for k in range(depth)]
    return images.noisy(np.stack(planes), 0.05, seed=abs(hash(block_id)))


def _through_zarr(
    function: Callable[..., Any], side: int, folder: Path
) -> tuple[float, int, float]:
    """Return the seconds taken, a worker's peak memory, and the bytes spilled."""
    volume = da.map_blocks(
        lambda block_id: _scene((_CHUNK,) * 3, block_id),
        chunks=da.core.normalize_chunks(_CHUNK, (side,) * 3),
        meta=np.empty((0, 0, 0), np.float32),
    )
    volume.to_zarr(folder / "noisy.zarr")
    cluster = LocalCluster(
        n_workers=_WORKERS,
        threads_per_worker=1,
        memory_limit=_MEMORY_LIMIT,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=folder,
        silence_logs=logging.ERROR,
    )

    def call() -> None:
        store = zarr.open_array(folder / "noisy.zarr", mode="r")
        function(store, chunks="auto").to_zarr(folder / "smooth.zarr")

    with cluster, Client(cluster) as client:
        workers = client.run(_warm_up, function, images.volume(64)).keys()
        seconds = once(call)
        peaks, spills = client.run(_peak_memory), client.run(_spilled)
    if peaks.keys() != workers:
        raise RuntimeError(f"a worker was killed while filtering {_cube(side)}")
    return seconds, max(peaks.values()), sum(spills.values())


def _warm_up(function: Callable[..., Any], volume: Array) -> None:
    function(volume)


def _spilled(dask_worker: Any) -> float:
    return float(dask_worker.data.cumulative_metrics.get(("disk-write", "bytes"), 0))


def _peak_memory() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would include the parent's peak.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

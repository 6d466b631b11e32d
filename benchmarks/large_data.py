"""A Zarr volume through worker processes whose memory holds half of it."""

import logging
import math
import resource
import tempfile
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import skfed
from skfed._typing import Array

from . import images
from .report import Report, duration, ratio
from .timing import once, race

_SIGMA = 3
_WORKERS = 2
_MEMORY_LIMIT = 10**9
# Shapes with their chunks. The wider the planes, the more Dask must hold at once.
_VOLUMES = (
    ((1536, 256, 256), (128, 256, 256)),
    ((15360, 256, 256), (128, 256, 256)),
    ((1000, 1000, 1000), (200, 200, 200)),
)


def run(report: Report) -> None:
    rows = []
    for shape, chunk in _VOLUMES:
        sample = _scene((10**8 // math.prod(shape[1:]), *shape[1:]), (0, 0, 0))
        in_memory = race({0: partial(skfed.fed_isotropic, sample, _SIGMA)})[0]
        with tempfile.TemporaryDirectory() as folder:
            seconds, tasks, peak = _through_zarr(shape, chunk, Path(folder))
        rates = _rates(math.prod(shape), seconds, in_memory / sample.size)
        sizes = ("×".join(map(str, sides)) for sides in (shape, chunk))
        rows.append([*sizes, *rates, f"{tasks:,}", f"{peak / 1e9:.2f} GB"])
    header = ["Volume", "Chunks", "Size", "Time", "Rate", "Against memory", "Tasks"]
    report.table("large_data", [*header, "Peak of a worker"], rows)
    report.setup("large_data", ["dask", "zarr"])


def _rates(voxels: int, seconds: float, in_memory: float) -> list[str]:
    size, relative = 4 * voxels, seconds / voxels / in_memory
    throughput = f"{size / seconds / 1e6:.0f} MB/s"
    return [f"{size / 1e9:.1f} GB", duration(seconds), throughput, ratio(relative)]


def _scene(shape: tuple[int, ...], block_id: tuple[int, ...]) -> Array:
    """Return a pan across a photograph with noise, which keeps it from compressing."""
    depth, height, width = shape
    photo = images.grey(depth + max(height, width))
    planes = [photo[k : k + height, k : k + width] for k in range(depth)]
    return images.noisy(np.stack(planes), 0.05, seed=abs(hash(block_id)))


def _through_zarr(
    shape: tuple[int, ...], chunk: tuple[int, ...], folder: Path
) -> tuple[float, int, int]:
    """Return the seconds taken, the number of tasks, and a worker's peak memory."""
    volume = da.map_blocks(
        lambda block_id: _scene(chunk, block_id),
        chunks=da.core.normalize_chunks(chunk, shape),
        meta=np.empty((0, 0, 0), np.float32),
    )
    volume.to_zarr(folder / "noisy.zarr")
    cluster = LocalCluster(
        n_workers=_WORKERS,
        threads_per_worker=1,
        memory_limit=_MEMORY_LIMIT,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=folder,
        silence_logs=logging.ERROR,
    )
    with cluster, Client(cluster) as client:
        client.run(_warm_up)
        workers = client.run(_peak_memory).keys()
        result = skfed.fed_isotropic(da.from_zarr(folder / "noisy.zarr"), _SIGMA)
        seconds = once(lambda: result.to_zarr(folder / "smooth.zarr"))
        peaks = client.run(_peak_memory)
    if peaks.keys() != workers:
        raise RuntimeError(f"a worker was killed while filtering {shape}")
    return seconds, len(result.dask), max(peaks.values())


def _warm_up() -> None:
    skfed.fed_isotropic(images.volume(64), _SIGMA)


def _peak_memory() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would include the parent's peak.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

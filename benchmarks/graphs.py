"""The size of Dask graphs for large volumes, and the time to build them."""

import time

import dask.array as da
import zarr

import skfed

from .report import Report, duration

_CHUNK = 256


def run(report: Report) -> None:
    rows = []
    for side, contrast in ((2048, 0.01), (6300, None)):
        store = zarr.zeros((side,) * 3, chunks=(_CHUNK,) * 3, dtype="f4")
        inputs = {"Dask array": (da.from_zarr(store), None), "Store": (store, _CHUNK)}
        for name, (image, chunks) in inputs.items():
            start = time.process_time()
            result = skfed.fed_isotropic(image, 3, contrast=contrast, chunks=chunks)
            call = duration(time.process_time() - start)
            tasks = len(dict(result.dask)) / result.npartitions
            whole = duration(time.process_time() - start)
            cube = f"{side}³, {4 * side**3 / 1e9:,.0f} GB"
            given = "given" if contrast else "estimated"
            rows.append([cube, name, given, f"{tasks:.1f}", call, whole])
    header = ["Cube", "Input", "Contrast", "Tasks per chunk", "Call", "With every task"]
    report.table("graphs", header, rows)

"""A folder of numbered slices, read as one volume."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import CommandError, reading
from ..memory import require_memory
from ..picture import CHANNEL, Picture
from . import grids, sidecars, signatures

_SHARED = ("compressed", "geotiff", "nan_is_nodata")


def read(
    path: Path, read_file: Callable[[Path], Picture], extensions: tuple[str, ...]
) -> Picture:
    """Stack the files with one of `extensions` whose names differ only in a number."""
    entries = sorted(f for f in path.iterdir() if f.is_file() and f.name[0] != ".")
    files, notes = _slices(entries, extensions)
    first = read_file(files[0])
    if first.axes.strip(CHANNEL) != "YX":
        raise CommandError(
            f"{files[0].name} has the axes {first.axes}, so it is not a slice; to "
            "filter each file alone, name them all and add --output-dir"
        )
    shape, axes = (len(files), *first.data.shape), "Z" + first.axes
    require_memory(shape, first.data.dtype, axes)
    data, valid = np.empty(shape, first.data.dtype), None
    found = [("neighbouring files", name) for name in sidecars.strays(files, entries)]
    grid = grids.of_map(first)
    for i, file in enumerate(files):
        picture = read_file(file) if i else first
        if _kind(picture) != _kind(first):
            raise CommandError(
                f"its slices differ: {files[0].name} is {_kind(first)}, and "
                f"{file.name} is {_kind(picture)}"
            )
        if grids.map_difference(grids.of_map(picture), grid, first):
            notes += (f"not all slices lie where {files[0].name} does on the map",)
        data[i] = picture.data
        found += picture.found
        found += [("colour table", "")] * ("colormap" in picture.native)
        notes += picture.notes
        if picture.valid is not None:
            if valid is None:
                valid = np.ones((len(files), *picture.valid.shape), bool)
            valid[i] = picture.valid
    # The other details describe one plane.
    native = {k: v for k, v in first.native.items() if k in _SHARED} | {"grid": grid}
    if first.native.keys() & {"imagej", "ome"} and "S" not in axes:
        native["imagej"] = {}  # so that a TIFF output states its unit
    return replace(
        replace(first, exif=None, xmp=None, comment=None),
        data=data,
        axes=axes,
        valid=valid,
        notes=tuple(dict.fromkeys(notes)),
        found=tuple(dict.fromkeys(found)),
        native=native,
    )


def _kind(picture: Picture) -> str:
    shape = " x ".join(map(str, picture.data.shape))
    nodata = f" with {picture.nodata_text()}" if picture.any_nodata else ""
    kind = f"{shape} {picture.data.dtype.name} {picture.colour}{nodata}"
    if packing := picture.packing:
        kind += " with scale {} and offset {}".format(*(a.tolist() for a in packing))
    return kind


def _slices(
    files: list[Path], extensions: tuple[str, ...]
) -> tuple[list[Path], tuple[str, ...]]:
    """Return the longest run of numbered images in order, and notes on it."""
    images = [file for file in files if file.name.lower().endswith(extensions)]
    groups = defaultdict(list)
    for file in images:
        name = file.name.lower().replace(".tiff", ".tif").replace(".jpeg", ".jpg")
        groups[re.sub(r"\d+", "#", name)].append(file)
    run, *rest = sorted([*groups.values(), [], []], key=len, reverse=True)
    if len(run) < 2:
        for file in [file for file in files if _numbers(file)][:1]:
            with reading(file):
                signatures.identify(file)  # It may have advice, as on DICOM.
        raise CommandError("it is a folder, but not a Zarr array or numbered slices")

    run.sort(key=_numbers)
    columns = [set(column) for column in zip(*map(_numbers, run), strict=True)]
    counters = [column for column in columns if len(column) > 1]
    # Two counters that go through nearly all their pairs are channels, tiles or times.
    grid = len(counters) > 1 and math.prod(map(len, counters)) <= 1.25 * len(run)
    if grid or len(rest[0]) == len(run):
        other = run[-1] if grid else rest[0][0]
        raise CommandError(
            f"it holds more than one run of slices, as {run[0].name} and {other.name} "
            "show; put each run into a folder of its own"
        )

    notes = [f"the slices are {run[0].name} to {run[-1].name}"]
    if others := sorted(set(images) - set(run)):
        notes[0] += f"; other images, such as {others[0].name}, are left out"
    if len(counters) != 1:
        notes.append("no single number counts the slices; check their order")
    elif len(counters[0]) < len(run) or np.ptp(np.diff(sorted(counters[0]))):
        notes.append("the slices' numbers are not evenly spaced; some may be missing")
    return run, tuple(notes)


def _numbers(file: Path) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", file.name)]

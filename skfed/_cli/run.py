"""Filter one file into another, making every check before the work."""

import argparse
import math
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import skfed

from . import formats
from .encoding import Encoding
from .errors import CommandError, note, reading, writing
from .filtering import filter_picture, has_small_frames, without_alpha
from .inventory import lost, spelled
from .layout import (
    describe,
    override_axes,
    override_chunks,
    override_nodata,
    relative_spacing,
)
from .masks import read_mask
from .memory import require_memory
from .parser import FILTERS
from .picture import CHANNEL, Picture
from .restoring import Denoiser, Inpainter, revealed
from .scheduling import dask_threads
from .staging import staged


def run_filter(source: Path, target: Path, arguments: argparse.Namespace) -> None:
    """Carry out one of the filter commands."""
    writer = formats.for_output(target)
    if writer is formats.zarr_store:
        if arguments.pyramid or formats.for_input(source) is formats.ome_zarr:
            writer = formats.ome_zarr
    elif arguments.pyramid:
        raise CommandError(f"--pyramid writes OME-Zarr, so {target} must end in .zarr")
    # A group holds more than pixels: only an image may replace it, and none within it.
    groups = writer is formats.ome_zarr and target.resolve() not in (
        source.resolve().parents
    )
    with staged(target, overwrite=arguments.overwrite, groups=groups) as draft:
        # Each step frees the pixels of the one before.
        with ExitStack() as threads:
            result, reports = _filtered(source, target, writer, arguments, threads)
            formats.write(writer, result, draft)
        outdated = formats.outdated(writer, result, target)
        verb, removed = ("removed", outdated) if target.exists() else ("delete", [])
        expected = formats.expected(writer, result)
        del result
        losses = lost(expected, formats.read_back(draft, target))
        losses += formats.left_behind(source, target)
    with writing(target):
        for file in removed:
            file.unlink()

    if losses:
        note(f"{target} does not keep the input's {spelled(losses)}")
    if names := " and ".join(sorted(file.name for file in outdated)):
        note(f"{verb} {names}, which would be taken to describe the new {target}")
    for text in filter(None, (report() for report in reports)):
        print(text, flush=True)


def _filtered(
    source: Path,
    target: Path,
    writer: ModuleType,
    arguments: argparse.Namespace,
    threads: ExitStack,
) -> tuple[Picture, list[Callable[[], str]]]:
    """Return what to write, and what will have a last word once it is computed."""
    to_zarr = writer in (formats.zarr_store, formats.ome_zarr)
    progress = sys.stderr.isatty() if arguments.progress is None else arguments.progress
    fills = arguments.command == "inpaint"

    picture = _read(source, arguments)
    encoding = Encoding(picture, arguments.dtype, repack=writer is formats.nifti)
    remarks = formats.check_writable(writer, encoding.output(picture), target)
    if fills or not (picture.is_lazy and to_zarr):
        dtype = max(picture.data.dtype, encoding.dtype, key=lambda d: d.itemsize)
        with reading(source):
            require_memory(picture.data.shape, dtype, picture.axes)
        picture = replace(picture, data=np.asarray(picture.data), store=None)
    original = picture
    if fills and arguments.mask is None:
        picture = revealed(picture)
    if not fills:
        encoding.check(picture)
    options = _options(arguments, picture)

    print(f"{source}: {describe(picture, options.get('spacing'))}", flush=True)
    for text in filter(None, (*picture.notes, picture.doubt, *remarks)):
        note(text)
    lazy = picture.is_lazy or "chunks" in options
    if to_zarr or lazy:
        threads.enter_context(dask_threads(arguments.workers, progress and lazy))
    function = _function(arguments.command, picture, options)
    result = filter_picture(picture, function, options, encoding, progress)
    if result.is_lazy and not to_zarr:
        result = replace(result, data=result.data.compute())
    if isinstance(function, Inpainter):
        result = function.finish(original, result, formats.has_nodata(writer, result))
    reports = [encoding.report]
    if isinstance(function, Denoiser | Inpainter):
        reports.append(function.report)
    return formats.completed(writer, result), reports


def _read(source: Path, arguments: argparse.Namespace) -> Picture:
    picture = formats.read(source, arguments.series)
    picture = override_axes(picture, arguments.axes, arguments.channel_axis)
    if not picture.spatial_axes:
        raise CommandError(f"none of the axes {picture.axes} is one to filter along")
    picture = override_nodata(picture, arguments.nodata)
    return override_chunks(picture, getattr(arguments, "chunks", None))


def _function(
    command: str, picture: Picture, options: dict[str, Any]
) -> Callable[..., Any]:
    if command == "denoise":
        return Denoiser(without_alpha(picture), options)
    if command == "inpaint":
        return Inpainter(picture)
    return getattr(skfed, FILTERS[command].function)


def _options(arguments: argparse.Namespace, picture: Picture) -> dict[str, Any]:
    """Return the keyword arguments for the filter. Absent flags keep its defaults."""
    names = (*FILTERS[arguments.command].options, "spacing", "backend")
    options = {name: getattr(arguments, name) for name in names}
    axes = picture.spatial_axes
    channels = math.prod(without_alpha(picture).lengths(CHANNEL))
    for name, value in options.items():
        count = channels if name == "noise" else len(axes)
        if isinstance(value, tuple) and len(value) != count:
            each = f"channel ({count})" if name == "noise" else f"of the axes {axes}"
            one = "name" if name == "mode" else "number"
            raise CommandError(
                f"--{name} needs one {one}, or one for each {each}, got {len(value)}; "
                "--axes changes what the axes are"
            )
    if arguments.spacing is None:
        options["spacing"] = relative_spacing(picture)
    if arguments.mask is not None:
        options["mask"] = read_mask(arguments.mask, picture)
    if picture.chunks:
        options["chunks"] = (-1, *picture.spatial(picture.chunks))
    elif picture.is_lazy and not has_small_frames(picture):
        options["chunks"] = "auto"
    else:  # With chunks, Dask spends the threads on them.
        options["workers"] = arguments.workers
    options |= {"channel_axis": 0, "preserve_range": True}  # as in every `Frame`
    return {name: value for name, value in options.items() if value is not None}

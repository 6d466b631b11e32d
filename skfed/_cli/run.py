"""Filter one file into another, making every check before the work."""

import argparse
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import skfed

from . import formats
from .errors import CommandError, reading
from .filtering import filter_picture
from .layout import describe, override_axes, relative_spacing
from .memory import require_memory
from .parser import FILTERS
from .picture import CHANNEL, SPATIAL, Picture
from .scheduling import dask_threads
from .staging import staged


def run_filter(arguments: argparse.Namespace) -> None:
    """Carry out one of the filter commands."""
    source, target = arguments.input, arguments.output
    writer = formats.for_output(target)
    progress = sys.stderr.isatty() if arguments.progress is None else arguments.progress

    with staged(target, overwrite=arguments.overwrite) as draft:
        picture = formats.read(source)
        picture = override_axes(picture, arguments.axes, arguments.channel_axis)
        if not picture.spatial_axes:
            raise CommandError(
                f"none of the axes {picture.axes} is one to filter along"
            )
        formats.check_writable(writer, picture, target)
        if picture.is_lazy and writer is not formats.zarr_store:
            with reading(source):
                require_memory(picture.data.shape, picture.data.dtype, picture.axes)
            picture = replace(picture, data=picture.data.compute())

        options = _options(arguments, picture)
        print(f"{source}: {describe(picture, options.get('spacing'))}", flush=True)
        function = getattr(skfed, FILTERS[arguments.command].function)
        result = filter_picture(
            picture, partial(function, **options), progress=progress
        )
        if writer is formats.zarr_store:
            with dask_threads(arguments.workers, progress and picture.is_lazy):
                writer.write(result, draft)
        else:
            writer.write(result, draft)


def _options(arguments: argparse.Namespace, picture: Picture) -> dict[str, Any]:
    """Return the keyword arguments for the filter. Absent flags keep its defaults."""
    names = (*FILTERS[arguments.command].options, "spacing", "mode", "cval", "backend")
    options = {name: getattr(arguments, name) for name in names}
    for name, value in options.items():
        if isinstance(value, tuple) and len(value) != len(picture.spatial_axes):
            raise CommandError(
                f"--{name} needs one number, or one for each of the axes "
                f"{picture.spatial_axes}, got {len(value)}; --axes changes which axes "
                "are filtered"
            )
    if arguments.spacing is None:
        options["spacing"] = relative_spacing(picture)
    if arguments.mask is not None:
        options["mask"] = _read_mask(arguments.mask, picture)
    if not picture.is_lazy:  # Dask spends the threads on whole chunks.
        options["workers"] = arguments.workers
    return {name: value for name, value in options.items() if value is not None}


def _read_mask(path: Path, picture: Picture) -> Any:
    """Return where the image in `path` is neither zero nor transparent."""
    if formats.for_input(path) is formats.jpeg:
        raise CommandError(
            f"the mask {path} is a JPEG, whose zeros are not exact; save it as PNG"
        )
    mask = formats.read(path)
    shape = picture.lengths(SPATIAL)
    inside = mask.data != 0
    if inside.shape != shape:
        if mask.alpha:
            samples = np.moveaxis(inside, mask.axes.index("S"), 0)
            visible = samples[: -mask.alpha] & samples[-mask.alpha]
            inside = np.moveaxis(visible, 0, mask.axes.index("S"))
        channels = tuple(i for i, axis in enumerate(mask.axes) if axis in CHANNEL)
        inside = inside.any(axis=channels)
    if inside.squeeze().shape != tuple(n for n in shape if n != 1):
        raise CommandError(
            f"the mask {path} has the shape {inside.shape}, but the image's axes "
            f"{picture.spatial_axes} have the shape {shape}"
        )
    inside = inside.reshape(shape)
    return inside if picture.is_lazy else np.asarray(inside)

"""Checks of the arguments that only the denoising functions take."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .. import _checks
from .._data.arrays import dimensions, real_array
from .._data.assumptions import warn
from .._data.grid import Grid, check_grid
from .._data.image import Image
from .._data.names import by_name
from .._typing import AnyArray, Array, Shape
from .model import NoiseModel, Numbers, rescaled


@dataclass(frozen=True)
class NoiseMap:
    """The noise at each pixel, in the image's layout, for one channel or for all."""

    stds: AnyArray


Noise: TypeAlias = NoiseModel | NoiseMap | Numbers | float | None


def check_axes(image: Image, axes: Any, spacing: Any, mode: Any = "reflect") -> Grid:
    """Return the grid that links pixels along `axes`; its time is 0 if none are."""
    ndim = image.values.ndim
    spatial = image.spatial_axes
    chosen = spatial
    if axes is not None:
        given = _checks.sequence("axes", axes) if _checks.is_many(axes) else [axes]
        numbers = [_checks.integer("axes", axis) for axis in given]
        chosen = [axis + ndim * (axis < 0) for axis in numbers]
        if not (1 <= len(set(chosen) & set(spatial)) == len(chosen) <= 3):
            raise ValueError(
                f"axes must be one, two or three different axes out of {spatial}, for "
                f"an image of shape {image.values.shape} with channel_axis="
                f"{image.channel_axis} and batch_axis={image.batch_axes or None}, got "
                f"{_checks.shown(axes)}"
            )
    modes = dict(
        zip(spatial, _checks.per_axis("mode", mode, len(spatial)), strict=True)
    )
    if sum(image.values.shape[a] != 1 or modes[a] == "constant" for a in chosen) > 3:
        raise ValueError(
            f"noise is removed along at most three axes, got {len(chosen)} for an "
            f"image of spatial shape {image.shape}. Name a channel_axis if there is "
            "one, or the axes to filter along"
        )
    sigma = [float(axis in chosen) for axis in spatial]
    grid = check_grid(
        image.shape, spacing, sigma, mode=mode, tensor="tensor" * (len(chosen) > 1)
    )
    return replace(grid, time=float(any(grid.density)))


def check_noise(noise: Any, image: Image) -> Noise:
    """Return a model that suits `image`, a number, one for each channel, or a map."""
    image.check_room(image.values.shape)  # A map is about to be read.
    if noise is None:
        return None
    if isinstance(noise, NoiseModel):
        return _suited(noise, image)
    if not _checks.is_many(noise):
        number = _checks.non_negative("noise", noise)
        image.warn_if_raw("noise", number, number)
        return number
    noise, fitting = by_name("noise", noise, image.labelled, _layouts(image))
    shape = noise.shape if hasattr(noise, "shape") else np.array(noise, object).shape
    if fitting or len(shape) > 1 or shape == image.shape != (image.channels,):
        return _check_map(noise, image, fitting)
    given = _checks.sequence("noise", noise)
    if len(given) != image.channels:
        raise ValueError(
            "noise must be a number, a NoiseModel, a map of the image's shape, or one "
            f"number for each of the {image.channels} channels (channel_axis="
            f"{image.channel_axis}), got {len(given)}: {_checks.shown(noise)}"
        )
    numbers = tuple(_checks.non_negative("noise", number) for number in given)
    largest = max(numbers, default=0)
    image.warn_if_raw("noise", largest, largest)
    if shape == image.shape and image.channel_axis is not None:
        _warn_of_readings(shape, image, [(image.channel_axis,), _layouts(image)[0]])
    elif dimensions(noise) and image.labelled is None and shape == image.batch_shape:
        # Its name may be that of the batch, but the image has none to compare it with.
        axes = () if image.channel_axis is None else (image.channel_axis,)
        _warn_of_readings(shape, image, [axes, image.batch_axes])
    return numbers


def _layouts(image: Image) -> list[Shape]:
    """Return the axes that a plain map may have. The first that fit it are taken."""
    every = tuple(range(image.values.ndim))
    single = tuple(axis for axis in every if axis not in image.batch_axes)
    return [tuple(image.spatial_axes), single, image.without_channels(every), every]


def _check_map(noise: Any, image: Image, fitting: list[Shape]) -> NoiseMap | Numbers:
    """Check a map, whose names may have found the `fitting` axes already."""
    if lazy := image.defers(noise):
        noise = image.checked(noise, _stds)
    else:
        noise = _stds(noise)
        largest = float(np.fmax.reduce(noise, None, initial=0))
        image.warn_if_raw("noise", largest, largest)
    full, channel = tuple(image.values.shape), image.channel_axis
    fitting = fitting or _fitting(tuple(noise.shape), image)
    _warn_of_readings(tuple(noise.shape), image, fitting)
    noise = noise[*(slice(None) if k in fitting[0] else None for k in range(len(full)))]
    same_everywhere = set(image.without_channels(tuple(noise.shape))) == {1}
    if same_everywhere and not lazy and not np.isnan(noise).any():
        return tuple(np.broadcast_to(noise.ravel(), image.channels).tolist())
    sizes = [noise.shape[k] if k == channel else n for k, n in enumerate(full)]
    return NoiseMap(np.broadcast_to(noise, sizes))


def _fitting(shape: Shape, image: Image) -> list[Shape]:
    """Return the axes that a plain map of `shape` can lie along."""
    full = tuple(image.values.shape)
    if len(shape) == len(full) and all(
        length in (1, size) for length, size in zip(shape, full, strict=True)
    ):
        return [tuple(range(len(full)))]
    shapes = {axes: tuple(full[k] for k in axes) for axes in _layouts(image)}
    if shape not in shapes.values():
        allowed = " or ".join(map(str, dict.fromkeys(shapes.values())))
        raise ValueError(
            f"a map as noise must have the shape {allowed}, got {shape}. With all "
            f"{len(full)} axes, it may have a length of 1 where it is shared"
        )
    return [axes for axes in shapes if shapes[axes] == shape]


def _warn_of_readings(shape: Shape, image: Image, fitting: list[Shape]) -> None:
    """Warn if the `fitting` axes differ in their effect. The first are taken."""
    full = tuple(image.values.shape)
    spelled = [
        tuple(size if axis in axes else 1 for axis, size in enumerate(full))
        for axes in fitting
    ]
    if len(set(spelled)) > 1:
        first, second, *_ = dict.fromkeys(spelled)
        warn(
            f"noise of shape {shape} fits the image of shape {full} in two ways, and "
            f"is taken as {first}. To keep that, give it all the axes, in the shape "
            f"{first}; for the other way, give it the shape {second}"
        )


def _stds(noise: Any) -> Array:
    """Check a map. Its masked entries become NaN, which missing pixels may have."""
    array = real_array("noise", noise)
    _checks.room("noise", array.shape, bool)
    array = np.ma.filled(
        array if array.dtype.kind == "f" else array.astype(float), np.nan
    )
    if (wrong := (array < 0) | np.isinf(array)).any():
        raise ValueError(
            f"noise must be finite and not negative, got {array[wrong][0]}"
        )
    return array


def units(image: Image) -> Any:
    """Name the scale of an image's converted values, as `NoiseModel` does."""
    if image.given.kind not in "iu":
        return None
    return "scaled" if image.rescaled else "counts"


def _suited(model: NoiseModel, image: Image) -> NoiseModel:
    if len(model.stds) == 1 and image.channels != 1:
        rows = model.levels, model.stds, model.correlation
        levels, stds, correlation = (row * image.channels for row in rows)
        model = replace(
            model, levels=levels, stds=stds, correlation=correlation, mixtures=()
        )
    if len(model.stds) != image.channels:
        raise ValueError(
            f"noise must be a model of one channel or of the image's {image.channels} "
            f"(channel_axis={image.channel_axis}), got one of {len(model.stds)}"
        )
    if model.units and units(image) not in (None, model.units):
        largest = np.iinfo(image.given).max
        return rescaled(model, 1 / largest if image.rescaled else largest)
    return model

"""The commands that find something in an image, and so have more to report."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

import skfed

from .errors import CommandError
from .frames import Frame, Stack, axis_order, frames
from .picture import CHANNEL, Picture

# A movie's noise is estimated from this many values, but from three frames at least.
_SAMPLE = 2**24
_DOUBT = (
    "\nnote: the noise could not be told from the picture for certain; check the "
    "result, or give its standard deviation with --noise"
)
_LAYOUT = ("channel_axis", "preserve_range", "spacing", "mask", "chunks")


class Denoiser:
    """`skfed.denoise_fed`, with one model of the noise for all frames of a picture."""

    def __init__(self, picture: Picture, options: dict[str, Any]) -> None:
        rician, packing = options.get("rician", False), picture.packing
        if rician and packing and (packing.offset.any() or (packing.scale < 0).any()):
            raise CommandError(
                "--rician needs magnitudes, but the file's values are packed with an "
                "offset; unpack them first: skfed homogeneous --sigma 0 --dtype float32"
            )
        self._noise = options.get("noise")
        estimated = self._noise is None
        if estimated:
            layout = _layout(options) | {"rician": rician}
            self._noise = _estimate(list(frames(picture)), layout)
        self._replaces = options.get("hot_pixels", estimated)
        self._replaces &= options.get("strength") != 0
        self._counts: list[int] = []  # Threads may append at once, but not add.

    def __call__(self, image: Any, **options: Any) -> Any:
        options.pop("noise", None)
        result = skfed.denoise_fed(image, self._noise, **options)
        if self._replaces:
            hot = skfed.find_hot_pixels(image, self._noise, **_layout(options))
            self._counts.append(int(hot.sum()))
        return result

    def report(self) -> str:
        noise, doubt = "as given", ""
        if isinstance(self._noise, skfed.NoiseModel):
            # The model's own advice is for Python.
            noise = str(replace(self._noise, doubtful=False))
            doubt = _DOUBT * self._noise.doubtful
        hot = f"{_some(sum(self._counts), 'hot pixel')} replaced"
        return f"noise: {noise}; {hot if self._replaces else 'hot pixels kept'}{doubt}"


class Inpainter:
    """`skfed.inpaint_fed`, keeping track of the pixels that it fills and leaves."""

    def __init__(self, picture: Picture) -> None:
        self._is_series = math.prod(picture.lengths(picture.apart_axes)) > 1
        self._count, self._unfilled, self._empty = 0, 0, 0
        self._left: list[np.ndarray] = []
        self._fate = ""

    def __call__(self, image: np.ndarray, **options: Any) -> np.ndarray:
        gaps = np.isnan(image) | options.get("mask", False)
        holes = gaps.any(axis=0)
        if self._is_series and gaps.all():  # One lost frame does not end a movie.
            self._left.append(holes)
            self._empty += 1
            return image.copy()
        result = skfed.inpaint_fed(image, **options)
        left = np.isnan(result).any(axis=0)
        np.copyto(result, image, where=left)
        self._left.append(left)
        self._unfilled += int(left.sum())
        self._count += int((holes & ~left).sum())
        return result

    def finish(self, source: Picture, result: Picture, has_nodata: bool) -> Picture:
        """Mark the holes that are left, in whatever way the output has.

        `has_nodata` tells whether it can record a no-data value.
        """
        left, self._left = np.stack(self._left), []
        if not left.any():
            return replace(result, valid=None).keeping(filled=True)
        order = axis_order(source)
        shape = [
            1 if source.axes[i] in CHANNEL else source.data.shape[i] for i in order
        ]
        left = left.reshape(shape).transpose(np.argsort(order))
        data, self._fate = result.data, "are written as no-data"
        if result.alpha:  # Those that were transparent become so again.
            axis = result.axes.index("S")
            was, alpha = (p.data.swapaxes(0, axis)[-p.alpha] for p in (source, result))
            alpha[left.swapaxes(0, axis)[0] & (was == 0)] = 0
            self._fate = "keep the input's values and transparency"
        elif result.nodata and has_nodata:
            np.copyto(data, data.dtype.type(result.nodata[0]), where=left)
        elif result.band_nodata and has_nodata:
            for level, bands in result.band_nodata:
                np.copyto(data, data.dtype.type(level), where=left & bands)
        elif data.dtype.kind == "f":
            np.copyto(data, np.nan, where=left)
        elif source.valid is not None:
            self._fate = "keep their values, and stay masked if the output has a mask"
        else:
            self._fate = "keep the input's values, as the output has no no-data value"
        return replace(result, valid=None if source.valid is None else ~left)

    def report(self) -> str:
        filled = f"filled {_some(self._count, 'pixel')}"
        if self._unfilled:
            left = f"holes beyond --max-size ({_some(self._unfilled, 'pixel')})"
            filled += f"\nnote: {left} {self._fate}"
        if self._empty:
            filled += f"\nnote: frames with no known pixel ({self._empty}) {self._fate}"
        if self._count or self._fate:
            return filled
        return "note: nothing was filled; mark holes with --nodata, or white in --mask"


def revealed(picture: Picture) -> Picture:
    """Return `picture` with its fully transparent pixels opaque, but missing."""
    if not picture.alpha:
        return picture
    axis, data = picture.axes.index("S"), picture.data.copy()
    alpha = np.split(data, [-picture.alpha], axis)[1]
    valid = alpha.take([0], axis) != 0
    if valid.all():
        return picture
    np.copyto(np.split(alpha, [1], axis)[0], alpha.max(), where=~valid)
    if picture.valid is not None:
        valid = valid & picture.valid
    picture = replace(picture, data=data, valid=valid)
    return picture.noting("fully transparent pixels are filled, and become opaque")


def _estimate(parts: list[Frame], layout: dict[str, Any]) -> skfed.NoiseModel:
    source: Any = parts[0]
    if len(parts) > 1:
        count = min(max(_SAMPLE // math.prod(source.shape), 3), len(parts))
        chosen = np.linspace(0, len(parts) - 1, count).round().astype(int)
        source = Stack([parts[i] for i in chosen])
        axes = range(2, len(source.shape))
        long = [axis for axis in axes if source.shape[axis] > 1]
        layout["axes"] = long if len(axes) > 3 else list(axes)
        if isinstance(spacing := layout.get("spacing"), tuple):
            layout["spacing"] = (max(spacing), *spacing)
        if "mask" in layout:
            layout["mask"] = np.broadcast_to(layout["mask"], source.shape[1:])
    if "chunks" in layout:
        layout["chunks"] = "auto"
    else:
        source = source[(slice(None),) * len(source.shape)]
        if "mask" in layout:
            layout["mask"] = np.asarray(layout["mask"])
    return skfed.estimate_noise(source, **layout)


def _layout(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in _LAYOUT if name in options}


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"

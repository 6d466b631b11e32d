"""The image with its mask, its conversion to float, and the array that receives it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from .. import _checks
from .._engine.pixels import Deferred, Pixels
from .._engine.planes import Planes
from .._engine.threads import Execution
from .._engine.tiles import Shape
from .._typing import AnyArray, Array
from . import arrays
from .assumptions import warn


def _scale_integers(values: Array) -> Array:
    from skimage.util import img_as_float64

    return img_as_float64(values.astype(values.dtype.newbyteorder("="), copy=False))


@dataclass(frozen=True)
class Image:
    """An image as the caller laid it out. No pixel has been read or converted yet.

    This one is in memory. `skfed._lazy` has a subclass for all others.
    """

    values: AnyArray
    channel_axis: int | None
    #: Whether integers are scaled to [0, 1] or [-1, 1].
    rescaled: bool
    #: Of the spatial shape, true at the pixels to filter; None for all of them.
    mask: AnyArray | None = None
    #: The `numpy.ma` array that the values came from.
    masked: AnyArray | None = None

    @staticmethod
    def open(name: str, value: Any) -> AnyArray:
        """Return an argument as an array of real numbers, uncopied if possible."""
        return arrays.real_array(name, value)

    def completed(self, mask: Any, chunks: Any) -> "Image":
        """Return the image with `mask`, and with any mask of its own."""
        if mask is not None:
            self.check_mask(mask := arrays.boolean("mask", mask))
        if not isinstance(self.values, np.ma.MaskedArray):
            return replace(self, mask=mask)
        missing = np.ma.getmaskarray(self.values)
        if self.channel_axis is not None:
            missing = missing.any(axis=self.channel_axis)
        mask = ~missing if mask is None else ~missing & mask
        return replace(self, values=self.values.data, mask=mask, masked=self.values)

    @property
    def shape(self) -> Shape:
        """The spatial shape."""
        sizes = enumerate(self.values.shape)
        return tuple(int(size) for axis, size in sizes if axis != self.channel_axis)

    @property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else self.values.shape[self.channel_axis]

    @property
    def size(self) -> int:
        return math.prod(self.values.shape)

    @property
    def dtype(self) -> np.dtype:
        """The type of the result."""
        single = self.values.dtype.kind == "f" and self.values.dtype.itemsize <= 4
        return np.dtype(np.float32 if single else np.float64)

    @property
    def convert(self) -> Callable[[Array], Array]:
        """The function that brings any part of the values to the result's scale."""
        return _scale_integers if self.rescaled else np.asarray

    def planar(self, values: Array, order: Shape) -> Array:
        """View `values` with channels first, and the spatial axes in `order`."""
        if self.channel_axis is None:
            return values.transpose(order)[np.newaxis]
        return values.transpose(self._axes(order))

    def planes(self, order: Shape, field: Array | None = None) -> Planes:
        """View the whole image as planes, for work that needs it in memory."""
        mask = None if self.mask is None else self.mask.transpose(order)[np.newaxis]
        values = self.planar(self.values, order)
        return Planes(values, mask, field, self.convert, self.dtype)

    def pixels(self, order: Shape, field: AnyArray | None = None) -> Pixels:
        """Return the planar image to compute with, and with it a planar `field`."""
        return Pixels(self.planes(order, field))

    def arrange(
        self, planar: AnyArray, order: Shape, channels: bool = True
    ) -> AnyArray:
        """Undo `planar`. Without `channels`, one row gets the spatial shape."""
        if channels and self.channel_axis is not None:
            return planar.transpose(np.argsort(self._axes(order)).tolist())
        return planar[0].transpose(np.argsort(order).tolist())

    def restore(self, planar: AnyArray, order: Shape, out: Any) -> AnyArray:
        """Return a planar image as the caller expects it."""
        result = self.arrange(planar, order)
        if self.masked is not None:
            result = with_mask(result, self.masked)
        if out is not None:
            return fill(out, result)
        return result.astype(self.dtype, "C", copy=False)

    def now(self, value: Deferred) -> Any:
        """Return the value that a deferred one stands for."""
        return value

    def stack(self, levels: Iterable[AnyArray], count: int, out: Any) -> AnyArray:
        """Join `count` results along a new first axis."""
        module = np if self.masked is None else np.ma
        result = module.empty((count, *self.values.shape), self.dtype)
        for index, level in enumerate(levels):
            result[index] = level
            if self.masked is not None:
                result.fill_value = getattr(level, "fill_value", None)
        return result if out is None else fill(out, result)

    def defers(self, value: Any) -> bool:
        """Tell whether another argument is computed only along with the result."""
        return False

    def companion(
        self, value: Any, check: Callable[[Any], Array], rows: int = 0, lead: int = 0
    ) -> AnyArray:
        """Apply a pixelwise `check`, which turns `lead` axes into one of `rows`."""
        return check(value)

    def execution(self, wanted: Execution) -> Execution:
        return wanted

    def check_mask(self, mask: AnyArray) -> None:
        if mask.shape != self.shape:
            raise ValueError(
                f"mask must have the image's spatial shape {self.shape}, got "
                f"{mask.shape}"
            )

    def check_out(self, out: Any, shape: Shape) -> None:
        """Check that `out` can receive a result of `shape`."""
        if out is None:
            return
        if not isinstance(out, np.ndarray):
            raise TypeError(f"out must be a NumPy array, got {type(out).__name__}")
        if out.dtype.kind != "f":
            raise TypeError(f"out must have a float dtype, got {out.dtype}")
        if out.shape != shape:
            raise ValueError(f"out must have the shape {shape}, got {out.shape}")
        if not out.flags.writeable:
            raise ValueError("out must be writeable, got a read-only array")

    def warn_if_raw(self, name: str, value: float, per_pixel: float) -> None:
        """Warn of a parameter that is beyond the range of the converted image."""
        if self.rescaled and abs(per_pixel) > 1:
            warn(
                f"{name}={value:g} looks like a raw {self.values.dtype} value, but the "
                "image is scaled to a range of 1 before it is filtered. Pass "
                f"preserve_range=True, or divide {name} by "
                f"{np.iinfo(self.values.dtype).max}"
            )

    def warn_if_tiny(self) -> None:
        """Warn of integers that use next to nothing of the range they are scaled by."""
        dtype = self.values.dtype
        if self.rescaled and dtype.itemsize >= 4 and self._is_tiny():
            warn(
                f"the image's {dtype.name} values are divided by "
                f"{np.iinfo(dtype).max:.3g}, the largest of their type, which leaves "
                "next to nothing. Pass preserve_range=True to keep their scale, or "
                "convert them to float"
            )

    def _is_tiny(self) -> bool:
        valid: Any = True if self.mask is None else self.mask
        if self.mask is not None and self.channel_axis is not None:
            valid = np.expand_dims(valid, self.channel_axis)
        ends = (end(self.values, where=valid, initial=0) for end in (np.min, np.max))
        peak = max(abs(int(end)) for end in ends)
        return 0 < peak <= np.iinfo(self.values.dtype).max >> 15

    def _axes(self, order: Shape) -> list[int]:
        assert self.channel_axis is not None
        return [self.channel_axis, *(a + (a >= self.channel_axis) for a in order)]


def check_image(
    image: Any,
    preserve_range: bool,
    channel_axis: int | None,
    mask: Any,
    chunks: Any = None,
) -> Image:
    checked = read_image(image, preserve_range, channel_axis, mask, chunks)
    checked.warn_if_tiny()
    return checked


def read_image(
    image: Any,
    preserve_range: bool,
    channel_axis: int | None,
    mask: Any,
    chunks: Any = None,
) -> Image:
    """Do what `check_image` does, but without its warning."""
    kind = _kind(image, chunks)
    values = kind.open("image", image)
    if channel_axis is not None:
        channel_axis = _checks.integer("channel_axis", channel_axis)
        if not -values.ndim <= channel_axis < values.ndim:
            raise ValueError(
                f"channel_axis must be None or one of the {values.ndim} axes of an "
                f"image of shape {values.shape}, got {channel_axis}"
            )
        channel_axis %= values.ndim
    if values.ndim <= (channel_axis is not None):
        raise ValueError(
            f"image must have at least one spatial axis, got shape {values.shape} with "
            f"channel_axis={channel_axis}"
        )
    preserve_range = _checks.flag("preserve_range", preserve_range)
    rescaled = values.dtype.kind in "iu" and not preserve_range
    return kind(values, channel_axis, rescaled).completed(mask, chunks)


def _kind(image: Any, chunks: Any) -> type[Image]:
    """Choose between memory and Dask. This is the only place that does."""
    if chunks is None and not arrays.is_lazy(image):
        return Image
    if not find_spec("dask"):
        raise ImportError('chunks needs Dask: pip install "skfed[dask]"')
    from .._lazy.image import LazyImage

    return LazyImage


def fill(out: Array, result: Array) -> Array:
    """Copy a finished result, with its mask if both have one, into `out`."""
    with np.errstate(under="ignore"):
        np.copyto(np.asarray(out), np.asarray(result))
    if isinstance(out, np.ma.MaskedArray):
        out.mask = np.ma.getmask(result)
    elif hasattr(out, "unmasked"):
        out.mask = np.ma.getmaskarray(result)  # type: ignore[attr-defined]
    return out


def with_mask(result: Array, masked: AnyArray) -> Array:
    """Give a result the mask and the fill value of the input."""
    result = np.ma.array(result, mask=np.ma.getmask(masked).copy())
    # The fill value of booleans is True, which would not stand out.
    fill_value = None if masked.dtype == bool else masked.fill_value
    return arrays.with_fill_value(result, fill_value)

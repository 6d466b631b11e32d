"""The image with its mask, its conversion to float, and the array that receives it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._typing import AnyArray, Array
from . import arrays
from .arrays import is_lazy
from .assumptions import warn


def real_array(name: str, value: Any) -> AnyArray:
    """Return `value` as a NumPy or Dask array of real numbers, uncopied if possible."""
    if not is_lazy(value):
        return arrays.real_array(name, value)
    arrays.check_real(name, value, value)
    if np.isnan(value.shape).any():
        raise ValueError(
            f"{name} must have a known shape, got {value.shape}. Call its "
            "compute_chunk_sizes() first"
        )
    return value


def _scale_integers(values: Array) -> Array:
    from skimage.util import img_as_float64

    return img_as_float64(values.astype(values.dtype.newbyteorder("="), copy=False))


@dataclass(frozen=True)
class Image:
    """An image as the caller laid it out. No pixel has been read or converted yet."""

    values: AnyArray
    channel_axis: int | None
    #: Of the spatial shape, true at the pixels to filter; None for all of them.
    mask: AnyArray | None
    #: Whether integers are scaled to [0, 1] or [-1, 1].
    rescaled: bool
    #: The `numpy.ma` array, or Dask array of such, that the values came from.
    masked: AnyArray | None

    @property
    def lazy(self) -> bool:
        return is_lazy(self.values)

    @property
    def shape(self) -> tuple[int, ...]:
        """The spatial shape."""
        sizes = enumerate(self.values.shape)
        return tuple(int(size) for axis, size in sizes if axis != self.channel_axis)

    @property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else self.values.shape[self.channel_axis]

    @property
    def dtype(self) -> np.dtype:
        """The type of the result."""
        single = self.values.dtype.kind == "f" and self.values.dtype.itemsize <= 4
        return np.dtype(np.float32 if single else np.float64)

    @property
    def convert(self) -> Callable[[Array], Array]:
        """The function that brings any part of the values to the result's scale."""
        return _scale_integers if self.rescaled else np.asarray

    def planar(self, order: tuple[int, ...]) -> AnyArray:
        """View the values with channels first, and the spatial axes in `order`."""
        if self.channel_axis is None:
            return self.values.transpose(order)[np.newaxis]
        return self.values.transpose(self._axes(order))

    def planar_mask(self, order: tuple[int, ...]) -> AnyArray | None:
        return None if self.mask is None else self.mask.transpose(order)[np.newaxis]

    def restore(self, planar: AnyArray, order: tuple[int, ...], out: Any) -> AnyArray:
        """Undo `planar` on a result, and return it as the caller expects it."""
        if self.channel_axis is None:
            result = planar[0].transpose(np.argsort(order).tolist())
        else:
            result = planar.transpose(np.argsort(self._axes(order)).tolist())
        if self.masked is not None:
            result = _with_mask(result, self.masked)
        if out is not None:
            return fill(out, result)
        return result if self.lazy else result.astype(self.dtype, "C", copy=False)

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
        if (
            not self.rescaled
            or dtype.itemsize < 4
            or (self.lazy and dtype.itemsize < 8)
        ):
            return
        limit = np.iinfo(dtype).max
        if not self.lazy:
            valid: Any = True if self.mask is None else self.mask
            if self.mask is not None and self.channel_axis is not None:
                valid = np.expand_dims(valid, self.channel_axis)
            ends = (
                end(self.values, where=valid, initial=0) for end in (np.min, np.max)
            )
            if not 0 < max(abs(int(end)) for end in ends) <= limit >> 15:
                return
        warn(
            f"the image's {dtype.name} values are divided by {limit:.3g}, the largest "
            "of their type, which leaves next to nothing. Pass preserve_range=True to "
            "keep their scale, or convert them to float"
        )

    def _axes(self, order: tuple[int, ...]) -> list[int]:
        assert self.channel_axis is not None
        return [self.channel_axis, *(a + (a >= self.channel_axis) for a in order)]


def check_image(
    image: Any, preserve_range: bool, channel_axis: int | None, mask: Any
) -> Image:
    checked = read_image(image, preserve_range, channel_axis, mask)
    checked.warn_if_tiny()
    return checked


def read_image(
    image: Any, preserve_range: bool, channel_axis: int | None, mask: Any
) -> Image:
    """Do what `check_image` does, but without its warning."""
    image = values = real_array("image", image)
    if channel_axis is not None:
        channel_axis = _checks.integer("channel_axis", channel_axis)
        if not -values.ndim <= channel_axis < values.ndim:
            raise ValueError(
                f"channel_axis must be None or one of the {values.ndim} axes of an "
                f"image of shape {values.shape}, got {channel_axis}"
            )
        channel_axis %= values.ndim
    shape = tuple(n for axis, n in enumerate(values.shape) if axis != channel_axis)
    if not shape:
        raise ValueError(
            f"image must have at least one spatial axis, got shape {values.shape} with "
            f"channel_axis={channel_axis}"
        )
    preserve_range = _checks.flag("preserve_range", preserve_range)
    if mask is not None:
        mask = _check_mask(mask, shape, is_lazy(values))

    masked = None
    if isinstance(image._meta if is_lazy(image) else image, np.ma.MaskedArray):
        masked = image
        module = sys.modules["dask.array"].ma if is_lazy(image) else np.ma
        values, missing = module.getdata(image), module.getmaskarray(image)
        if channel_axis is not None:
            missing = missing.any(axis=channel_axis)
        mask = ~missing if mask is None else ~missing & mask
    rescaled = values.dtype.kind in "iu" and not preserve_range
    return Image(values, channel_axis, mask, rescaled, masked)


def _check_mask(mask: Any, shape: tuple[int, ...], lazy: bool) -> AnyArray:
    if lazy and is_lazy(mask):
        meta = np.empty((0,) * mask.ndim, bool)
        mask = real_array("mask", mask).map_blocks(_boolean, meta=meta)
    else:
        mask = _boolean(mask)
    if mask.shape != shape:
        raise ValueError(
            f"mask must have the image's spatial shape {shape}, got {mask.shape}"
        )
    return mask


def _boolean(mask: Any) -> Array:
    return arrays.boolean("mask", mask)


def check_out(out: Any, image: Image, shape: tuple[int, ...]) -> None:
    """Check that `out` can receive a result of `shape`."""
    if out is None:
        return
    if image.lazy or is_lazy(out):
        raise TypeError(
            "out cannot be used with a Dask array, whose result is lazy. Write the "
            "result with dask.array.store or to_zarr"
        )
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, got {type(out).__name__}")
    if out.dtype.kind != "f":
        raise TypeError(f"out must have a float dtype, got {out.dtype}")
    if out.shape != shape:
        raise ValueError(f"out must have the shape {shape}, got {out.shape}")
    if not out.flags.writeable:
        raise ValueError("out must be writeable, got a read-only array")


def fill(out: Array, result: Array) -> Array:
    """Copy a finished result, with its mask if both have one, into `out`."""
    with np.errstate(under="ignore"):
        np.copyto(np.asarray(out), np.asarray(result))
    if isinstance(out, np.ma.MaskedArray):
        out.mask = np.ma.getmask(result)
    elif hasattr(out, "unmasked"):
        out.mask = np.ma.getmaskarray(result)  # type: ignore[attr-defined]
    return out


def _with_mask(result: AnyArray, masked: AnyArray) -> AnyArray:
    if is_lazy(result):
        module = sys.modules["dask.array"].ma
        return module.masked_array(result, module.getmaskarray(masked))
    result = np.ma.array(result, mask=np.ma.getmask(masked).copy())
    # The fill value of booleans is True, which would not stand out.
    fill_value = None if masked.dtype == bool else masked.fill_value
    return arrays.with_fill_value(result, fill_value)

"""The image as the caller gave it, checked, and what can be asked of all of it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .. import _checks
from .._backends.planes import Planes
from .._backends.threads import Execution
from .._scheme.contrast import Contrast
from .._typing import AnyArray, Array, Shape, Window
from . import arrays, fill_values, names, pieces, sample
from .assumptions import warn
from .passes import Pass, channels_apart, clip

#: An answer about a whole image, or an array of one for each image of a batch. For a
#: lazy image it is a Dask array, but the passes of `Image.apply` get the values.
Deferred: TypeAlias = Any


def scale_integers(values: Array) -> Array:
    """Convert integers as the filters do without `preserve_range`."""
    from skimage.util import img_as_float64

    return img_as_float64(values.astype(values.dtype.newbyteorder("="), copy=False))


@dataclass(frozen=True)
class _Crops(Sequence[Planes]):
    """Windows of planes, each cut when it is asked for. Most never are."""

    planes: Planes
    windows: Sequence[Window]

    def __len__(self) -> int:
        return len(self.windows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Crops(self.planes, self.windows[index])
        return self.planes.cropped(self.windows[index])


@dataclass(eq=False)
class Image:
    """An image in memory, in the caller's layout. No pixel has been converted yet.

    Its *spatial* axes are those that are neither channel nor batch. Its *pixel* axes
    are all but the channel axis.
    """

    values: AnyArray
    #: The type in which the values were given.
    given: np.dtype
    channel_axis: int | None
    batch_axes: Shape
    #: Whether integers are scaled to [0, 1] or [-1, 1].
    rescaled: bool
    #: The object that the values came from, if its dimensions have names.
    labelled: Any = None
    #: Along the pixel axes, true at the pixels to filter; None for all of them.
    mask: AnyArray | None = None
    #: The `numpy.ma` array that the values came from.
    masked: AnyArray | None = None
    #: The pixel axes as `Planes` have them. See `arranged`.
    order: Shape = ()
    #: Planar rows that go to the passes along with the values.
    coefficients: AnyArray | None = None
    _planes: Planes | None = field(default=None, init=False, repr=False)

    #: The library for arrays of this kind. Dask answers NumPy's functions.
    xp = np

    def __post_init__(self) -> None:
        others = (self.channel_axis, *self.batch_axes)
        self.spatial_axes = [k for k in range(self.values.ndim) if k not in others]
        sizes = tuple(map(int, self.values.shape))
        #: The channel and batch axes.
        self.other_axes = tuple([axis for axis in others if axis is not None])
        #: The spatial shape.
        self.shape = tuple([sizes[axis] for axis in self.spatial_axes])
        self.batch_shape = tuple([sizes[axis] for axis in self.batch_axes])
        self.channels = 1 if self.channel_axis is None else sizes[self.channel_axis]
        self.size = math.prod(sizes)
        single = self.given.kind == "f" and self.given.itemsize <= 4
        #: The type of the result.
        self.dtype: np.dtype = np.dtype(np.float32 if single else np.float64)
        #: Brings any part of the values to the result's scale.
        self.convert: Callable[[Array], Array] = (
            scale_integers if self.rescaled else np.asarray
        )

    # The other arguments that hold pixels.

    def completed(self, mask: Any, chunks: Any) -> "Image":
        """Return the image with `mask`, and with any mask of its own."""
        if mask is not None:
            mask = self.spread(
                "mask", arrays.boolean("mask", self.matched("mask", mask))
            )
        if not isinstance(self.values, np.ma.MaskedArray):
            return self if mask is None else replace(self, mask=mask)
        _checks.room("image", self.values.shape, bool)
        missing: Any = np.ma.getmaskarray(self.values)
        if self.channel_axis is not None:
            missing = missing.any(axis=self.channel_axis)
        mask = ~missing if mask is None else ~missing & mask
        return replace(self, values=self.values.data, mask=mask, masked=self.values)

    def matched(self, name: str, value: Any, tail: int = 0) -> Any:
        """Give a labelled mask or field the spatial axes or the pixel axes, in order.

        A tensor keeps a `tail` of so many further axes.
        """
        spatial = tuple(self.spatial_axes)
        pixels = self.without_channels(tuple(range(self.values.ndim)))
        layouts = spatial, pixels
        value, fitting = names.by_name(name, value, self.labelled, layouts, tail)
        if not fitting or fitting[0] in layouts:
            return value
        whole = spatial if set(fitting[0]) <= set(spatial) else pixels
        return names.broadcast(value, self.labelled, whole)

    def check_shape(self, name: str, array: AnyArray, tail: Shape = ()) -> None:
        """Check that an array has the spatial axes or the pixel axes, and a `tail`."""
        full = self.without_channels(tuple(self.values.shape)) + tail
        if tuple(array.shape) not in (full, self.shape + tail):
            batch = f", or {full} with the batch axes" if self.batch_axes else ""
            kind = "shape" if tail else "image's spatial shape"
            raise ValueError(
                f"{name} must have the {kind} {self.shape + tail}{batch}, got "
                f"{tuple(array.shape)}"
            )

    def spread(self, name: str, array: AnyArray) -> AnyArray:
        """Broadcast an array of the image's kind over any batch axes that it lacks."""
        self.check_shape(name, array)
        full = self.without_channels(tuple(self.values.shape))
        if tuple(array.shape) == full:
            return array
        index = (
            None if k in self.batch_axes else slice(None)
            for k in range(self.values.ndim)
        )
        return self.xp.broadcast_to(
            array[*self.without_channels(tuple(index)), ...], full
        )

    def defers(self, value: Any) -> bool:
        """Tell whether another argument cannot be read now, as the image cannot."""
        return False

    def checked(
        self, value: Any, check: Callable[[Any], Array], whole: int = 0
    ) -> AnyArray:
        """Apply a `check` of values, which needs so many last axes `whole`."""
        return check(value)

    # From the caller's layout to planes, and back.

    def arranged(self, order: Shape) -> "Image":
        """Let the planes have the spatial axes in `order`, and return the image."""
        axes = (*self.batch_axes, *[self.spatial_axes[k] for k in order])
        if (channel := self.channel_axis) is not None:
            axes = tuple([axis - (axis > channel) for axis in axes])
        self.order, self._planes = axes, None
        return self

    def carrying(self, coefficients: AnyArray | None) -> "Image":
        """Return the image with planar `coefficients`."""
        return (
            self if coefficients is None else replace(self, coefficients=coefficients)
        )

    def single(self, index: Shape) -> "Image":
        """Return one image of a batch, with its mask and its coefficients."""
        chosen = dict(zip(self.batch_axes, index, strict=True))
        at = tuple(chosen.get(axis, slice(None)) for axis in range(self.values.ndim))
        channel, rows = self.channel_axis, self.coefficients
        return Image(
            self.values[at],
            self.given,
            channel and channel - sum(axis < channel for axis in self.batch_axes),
            (),
            self.rescaled,
            mask=None if self.mask is None else self.mask[self.without_channels(at)],
            coefficients=None if rows is None else rows[:, *index],
        )

    def planar(self, values: AnyArray, channels: bool = True) -> AnyArray:
        """View values as planes. Without `channels`, they have the pixel axes only."""
        if channels and self.channel_axis is not None:
            return self.transposed(values, self._axes())
        return self.transposed(values, self.order)[np.newaxis, ...]

    def planes(self) -> Planes:
        """View the whole image as planes."""
        if self._planes is None:
            self._planes = Planes(
                self.planar(self.values),
                None if self.mask is None else self.planar(self.mask, False),
                self.coefficients,
                self.convert,
                self.dtype,
                batch=len(self.batch_axes),
            )
        return self._planes

    def arrange(self, planar: AnyArray, channels: bool = True) -> AnyArray:
        """Undo `planar`."""
        if channels and self.channel_axis is not None:
            return self.transposed(planar, inverse(self._axes()))
        return self.transposed(planar[0, ...], inverse(self.order))

    def restore(self, planar: AnyArray, out: Any) -> AnyArray:
        """Return a planar image as the caller expects it."""
        result = self.arrange(planar)
        if self.masked is not None:
            result = arrays.with_mask(result, self.masked)
        if out is not None:
            return arrays.fill(out, result)
        return result.astype(self.dtype, "C", copy=False)

    def stack(self, levels: Iterable[AnyArray], count: int, out: Any) -> AnyArray:
        """Join `count` results along a new first axis."""
        module = np if self.masked is None else np.ma
        result = module.empty((count, *self.values.shape), self.dtype)
        for index, level in enumerate(levels):
            result[index] = level
            if self.masked is not None:
                result.fill_value = getattr(level, "fill_value", None)
        return result if out is None else arrays.fill(out, result)

    def transposed(self, array: AnyArray, axes: Sequence[int]) -> AnyArray:
        return array.transpose(axes)

    def without_channels(self, entries: tuple[Any, ...]) -> tuple[Any, ...]:
        axis = self.channel_axis
        return entries if axis is None else entries[:axis] + entries[axis + 1 :]

    def _axes(self) -> Shape:
        channel = self.channel_axis or 0
        return channel, *(axis + (axis >= channel) for axis in self.order)

    # Questions about the whole image, and passes over it.

    def estimate(self, contrast: Contrast, execution: Execution) -> Deferred:
        """Return the default contrast, per pixel."""
        return sample.estimate(self.planes(), contrast, execution) if self.size else 1.0

    def sample(
        self, windows: Sequence[Window], function: Callable[[Sequence[Planes]], Any]
    ) -> Deferred:
        """Return a `function` of the pixels in `windows` of the spatial axes."""
        found = np.empty(self.batch_shape, object)
        for index in np.ndindex(self.batch_shape):
            planes = self.planes().image(index)
            found[index] = function(_Crops(planes, windows))
        return found[()]

    def limits(self) -> Deferred:
        """Return the range of the valid values, which is (inf, -inf) for none."""
        return self.planes().limits()

    def now(self, value: Deferred) -> Any:
        """Return the value that a deferred one stands for."""
        return value

    def apply(
        self,
        passes: Sequence[Pass],
        *arguments: Deferred,
        modes: tuple[str, ...] = (),
        widths: Shape = (),
        cval: float = 0,
        rows: int | None = None,
        dtype: Any = None,
    ) -> AnyArray:
        """Run the `passes`, each with all `arguments`, and return a new planar array.

        The `modes` are those of the last axes. For "nearest" and "constant", the passes
        see the image with `widths` of padding. If the result is not an image like the
        input, `rows` and `dtype` say what it is.
        """
        planes = self.planes()
        if not self.size:
            return self._empty((rows or self.channels, *planes.shape), dtype)
        work = partial(self._through, passes, modes, widths, cval)
        cuts = self.cuts(widths if passes else (), channels_apart(passes))
        return pieces.piecewise(work, planes, arguments, cuts, self.xp).values

    def cuts(self, widths: Shape, apart: bool) -> pieces.Cuts:
        """Return the pieces that `apply` pads in turn. Channels may come `apart`."""
        shape = tuple(self.planes().values.shape)
        last = zip(shape[len(shape) - len(widths) :], widths, strict=True)
        padded = tuple([size + 2 * width for size, width in last])
        return pieces.for_padding(shape, padded, apart, self._padded_at_once())

    def _empty(self, shape: Shape, dtype: Any) -> AnyArray:
        return np.empty(shape, dtype or self.dtype)

    def _padded_at_once(self) -> int:
        return pieces.PADDED_AT_ONCE

    def _through(
        self,
        passes: Sequence[Pass],
        modes: tuple[str, ...],
        widths: Shape,
        cval: float,
        planes: Planes,
        *arguments: Any,
    ) -> Planes:
        """Pad some planes, take them through the `passes`, and crop their values."""
        if not passes:
            planes.survey()  # Infinite values are refused whatever the work.
        pads: Shape = ()
        for each in passes:
            if each.padded and widths and not pads:
                pads = widths
                planes = planes.padded([(pad, pad) for pad in pads], modes, cval)
            planes = each(planes, *arguments)
        values = planes.values if planes.owned else planes.converted()
        return Planes(values[..., *[slice(pad, -pad or None) for pad in pads]])

    def clipped(self, result: AnyArray, *also: float) -> AnyArray:
        """Limit a result of `apply` to the range of the valid values and of `also`."""
        return clip(result, self.planes().mask, also, self.limits())

    # Checks that depend on the kind of image.

    def execution(self, wanted: Execution) -> Execution:
        if wanted.backend == "array-api":
            raise ValueError(
                "backend='array-api' serves the filters, conductivity_map, and "
                "denoise_fed with a number as noise. Use 'numpy' or 'numba' here"
            )
        return wanted

    def check_room(self, shape: Shape) -> None:
        """Check that the memory has room for a result of `shape`."""
        _checks.room("image", shape, self.dtype)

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
                f"{name}={value:g} looks like a raw {self.given} value, but the "
                "image is scaled to a range of 1 before it is filtered. Pass "
                f"preserve_range=True, or divide {name} by {np.iinfo(self.given).max}"
            )

    def warn_of_fill_values(self, known: AnyArray | None) -> None:
        """Warn if a pixel that counts as `known` is missing by the attributes."""
        fills = fill_values.declared(self.labelled)
        if fills.size and self._may_hold(fills, known):
            shown = ", ".join(map(str, np.unique(fills)[:3]))
            warn(
                f"the image's attributes declare {shown} as _FillValue or "
                "missing_value, but this function takes such pixels as data. To treat "
                "them as missing, use the accessor image.fed after importing "
                "skfed.xarray, or pass mask"
            )

    def _may_hold(self, fills: Array, known: AnyArray | None) -> bool:
        if not isinstance(self.values, np.ndarray) or self.values.dtype != self.given:
            # The given values cannot be read now, so a mask is trusted.
            return known is None
        found: Any = fill_values.found(arrays.distinct(self.values), fills)
        if self.channel_axis is not None:
            found = found.any(axis=self.channel_axis)
        return bool((found if known is None else found & arrays.distinct(known)).any())

    def warn_if_tiny(self) -> None:
        """Warn of integers that use next to nothing of the range they are scaled by."""
        if self.rescaled and self.given.itemsize >= 4 and self._is_tiny():
            warn(
                f"the image's {self.given.name} values are divided by "
                f"{np.iinfo(self.given).max:.3g}, the largest of their type, which "
                "leaves next to nothing. Pass preserve_range=True to keep their "
                "scale, or convert them to float"
            )

    def _is_tiny(self) -> bool:
        valid: Any = True if self.mask is None else arrays.distinct(self.mask)
        if self.mask is not None and self.channel_axis is not None:
            valid = np.expand_dims(valid, self.channel_axis)
        values, valid = np.broadcast_arrays(arrays.distinct(self.values), valid)
        ends = (end(values, where=valid, initial=0) for end in (np.min, np.max))
        peak = max(abs(int(end)) for end in ends)
        return 0 < peak <= np.iinfo(self.given).max >> 15


def inverse(order: Sequence[int]) -> Shape:
    """Return the permutation that undoes `order`."""
    return tuple(sorted(range(len(order)), key=order.__getitem__))

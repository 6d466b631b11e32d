"""An image with what its file says about it, whatever the format."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from .errors import CommandError

# Axes have tifffile's one-letter names. Q and I are axes that the file does not
# explain, such as the pages of a plain stack. S holds the samples of one pixel, such as
# red, green and blue. Slices along any other axis, such as T, are filtered apart.
SPATIAL = "QIZYX"
CHANNEL = "CS"

Colour = Literal["grey", "inverted grey", "RGB", "CMYK"]
#: A thing that a file holds: its kind, and a name if there can be several of the kind.
Item = tuple[str, str]
#: Takes from an array that broadcasts to a picture the part that is being worked on.
Cut = Callable[[np.ndarray], np.ndarray]

_METRES = {
    "m": 1.0,
    "meter": 1.0,
    "inch": 0.0254,
    "in": 0.0254,
    "cm": 1e-2,
    "centimeter": 1e-2,
    "mm": 1e-3,
    "millimeter": 1e-3,
    "µm": 1e-6,  # the micro sign
    "μm": 1e-6,  # the Greek letter
    "\\u00B5m": 1e-6,  # ImageJ's spelling
    "um": 1e-6,
    "micron": 1e-6,
    "microns": 1e-6,
    "micrometer": 1e-6,
    "nm": 1e-9,
    "nanometer": 1e-9,
    "Å": 1e-10,
    "\\u00C5": 1e-10,
    "angstrom": 1e-10,
    "pm": 1e-12,
    "picometer": 1e-12,
}
_SECONDS = {
    "ms": 1e-3,
    "msec": 1e-3,
    "millisecond": 1e-3,
    "µs": 1e-6,
    "usec": 1e-6,
    "microsecond": 1e-6,
    "s": 1.0,
    "sec": 1.0,
    "second": 1.0,
    "min": 60.0,
    "minute": 60.0,
    "h": 3600.0,
    "hour": 3600.0,
}
# No measurement is this large. Programs round such no-data values in different ways.
_SENTINEL = 1e30


class Packing(NamedTuple):
    """A stored value means ``value * scale + offset``. Both broadcast to the data."""

    scale: np.ndarray
    offset: np.ndarray

    def uniform(self) -> tuple[float, float] | None:
        """Return the two numbers, unless they differ from band to band."""
        return None if self.scale.ndim else (float(self.scale), float(self.offset))


class Grid(NamedTuple):
    """Where a file puts its pixels on the map. What it does not say is None."""

    #: As in a world file: the step per column, that per row, and the first centre.
    transform: np.ndarray | None
    #: The EPSG code of the coordinate system, or else its description.
    system: Any
    #: Control points and sensor models, as they are stated.
    ties: list[Any]


class Nodata(NamedTuple):
    """`value` means "missing" where `bands`, which broadcasts to the data, is true."""

    value: float
    bands: np.ndarray


@dataclass(frozen=True)
class Picture:
    """Pixels and their meaning.

    Attributes
    ----------
    data : NumPy or Dask array
        The values as the file has them.
    axes : str
        One letter for each axis of `data`.
    colour : str
        What the leading samples along S mean.
    alpha : int
        How many samples at the end of S are transparency, and so are not filtered.
    premultiplied : bool
        Whether the colours have been multiplied by the transparency.
    voxel_size : dict
        The size of a pixel in `unit`, for those of Z, Y and X where it is known.
    unit : str or None
        None if only the ratios of the sizes are known.
    interval : float or None
        The seconds from one time point to the next.
    channel_names : tuple of str
        One for each channel, or none.
    nodata : tuple of float
        The values that mean "missing", besides NaN.
    band_nodata : tuple of Nodata
        In place of `nodata`, if the bands do not all have the same.
    packing : Packing or None
        What turns `data` into physical values.
    valid : ndarray or None
        False where a mask in the file hides pixels. It broadcasts to `data`.
    store : array-like or None
        What a Dask array `data` reads from, for tasks that fetch their own blocks.
    chunks : tuple of int or None
        The chunk shape that the user asked for.
    doubt : str
        What had to be guessed about the axes, and how to settle it.
    notes : tuple of str
        What else the user should hear about the file.
    icc_profile, exif, xmp, comment : bytes or None
        Carried to the output unread.
    orientation : int or None
        The turn that EXIF, XMP or a TIFF tag asks for.
    found : tuple of Item
        All else in the file that would be a loss if the output lacked it.
    native : dict
        Details that only the format of the input can write back, under its own keys.
    """

    data: Any
    axes: str
    colour: Colour = "grey"
    alpha: int = 0
    premultiplied: bool = False
    voxel_size: dict[str, float] = field(default_factory=dict)
    unit: str | None = None
    interval: float | None = None
    channel_names: tuple[str, ...] = ()
    nodata: tuple[float, ...] = ()
    band_nodata: tuple[Nodata, ...] = ()
    packing: Packing | None = None
    valid: np.ndarray | None = None
    store: Any = None
    chunks: tuple[int, ...] | None = None
    doubt: str = ""
    notes: tuple[str, ...] = ()
    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    comment: bytes | None = None
    orientation: int | None = None
    found: tuple[Item, ...] = ()
    native: dict[str, Any] = field(default_factory=dict)

    @property
    def is_lazy(self) -> bool:
        """Whether `data` is a Dask array."""
        return not isinstance(self.data, np.ndarray)

    @property
    def spatial_axes(self) -> str:
        """The letters of the axes along which values diffuse."""
        return "".join(axis for axis in self.axes if axis in SPATIAL)

    @property
    def apart_axes(self) -> str:
        """The letters of the axes whose slices are filtered one by one."""
        return "".join(axis for axis in self.axes if axis not in SPATIAL + CHANNEL)

    @property
    def any_nodata(self) -> tuple[Nodata, ...]:
        """Each no-data value, be it of all bands or of some."""
        shared = [Nodata(value, np.array(True)) for value in self.nodata]
        return (*shared, *self.band_nodata)

    def noting(self, text: str) -> "Picture":
        """Return the picture with one more note."""
        return replace(self, notes=(*self.notes, text))

    def keeping(self, **native: Any) -> "Picture":
        """Return the picture with more details for its own format."""
        return replace(self, native=self.native | native)

    def holding(self, kind: str, names: Iterable[object] = ("",)) -> "Picture":
        """Return the picture with a record that its file holds these things."""
        items = [(kind, str(name)) for name in names]
        return replace(self, found=tuple(dict.fromkeys([*self.found, *items])))

    def with_surplus(self, count: int) -> "Picture":
        """Return the picture with a note on `count` bytes that follow its pixels."""
        text = (
            f"{count} bytes follow the values that its header counts, and are left out"
        )
        return self.noting(text) if count > 0 else self

    def packed(self, scale: Any, offset: Any) -> "Picture":
        """Return the picture with the knowledge of how its values are packed."""
        try:
            both = np.array(np.broadcast_arrays(scale, offset), np.float64)
            np.broadcast_to(both[0], self.data.shape)
        except (TypeError, ValueError):
            both = np.array([np.nan, np.nan])
        if not (np.isfinite(both).all() and both[0].all()):
            raise CommandError("its scale and offset are not usable numbers")
        if not np.ptp(both.reshape(2, -1), axis=1).any():
            both = both.reshape(2, -1)[:, 0]
        plain = both.tolist() == [1, 0]
        return replace(self, packing=None if plain else Packing(*map(np.array, both)))

    def packed_by_band(
        self, scales: Mapping[int, float], offsets: Mapping[int, float]
    ) -> "Picture":
        """Like `packed`, given the numbers for some of the samples of a pixel."""
        bands = range(math.prod(self.lengths("S")))
        shape = [len(bands) if axis == "S" else 1 for axis in self.axes]
        return self.packed(
            np.reshape([scales.get(band, 1) for band in bands], shape),
            np.reshape([offsets.get(band, 0) for band in bands], shape),
        )

    def with_nodata_by_band(self, values: Mapping[int, float]) -> "Picture":
        """Return the picture with no-data `values` for some samples of a pixel."""
        each = [values.get(band) for band in range(math.prod(self.lengths("S")))]
        levels = tuple(level for level in dict.fromkeys(each) if level is not None)
        if len(set(each)) == 1:
            return replace(self, nodata=levels)
        shape = [len(each) if axis == "S" else 1 for axis in self.axes]
        marks = [
            Nodata(v, np.reshape([own == v for own in each], shape)) for v in levels
        ]
        return replace(self, nodata=(), band_nodata=tuple(marks))

    def nodata_text(self) -> str:
        """Return a phrase such as ``no data 0 in band 1 and 9 in bands 2, 3``."""
        parts = [f"{value:g}" for value in self.nodata]
        for value, bands in self.band_nodata:
            numbers = [str(band + 1) for band in np.flatnonzero(bands)]
            noun = "band" if len(numbers) == 1 else "bands"
            parts.append(f"{value:g} in {noun} {', '.join(numbers)}")
        return f"no data {' and '.join(parts)}" if parts else ""

    def is_nodata(self, values: Any, cut: Cut = np.asarray) -> Any:
        """Tell which of `values`, the part of `data` that `cut` takes, are no data."""
        found = np.zeros_like(values, dtype=bool)
        for level, bands in self.any_nodata:
            if _SENTINEL < abs(level) < math.inf:
                sizes, size = values if level > 0 else -values, abs(level)
                equal = (sizes >= size * (1 - 1e-5)) & (sizes * (1 - 1e-5) <= size)
            else:
                equal = values == values.dtype.type(level)
            found |= equal & cut(bands) if bands.ndim else equal
        return found

    def missing(self) -> Any:
        """Tell which values of `data` are NaN, no data or masked."""
        found = self.is_nodata(self.data) | np.isnan(self.data)
        return found if self.valid is None else found | ~self.valid

    def arranged(self, name: str) -> "Picture":
        """Return the picture with some of the axes TCZYX, for the format `name`."""
        space, time = self.spatial_axes, self.apart_axes
        if not 2 <= len(space) <= 3 or len(time) > 1:
            raise CommandError(
                f"{name} holds 2 or 3 spatial axes, channels and time, not the axes "
                f"{self.axes}; name them with --axes, or write .tif or .npy instead"
            )
        if sorted(space) == sorted(plain_axes(len(space))):
            space = plain_axes(len(space))
            order = [self.axes.index(axis) for axis in space]
        else:
            order = [i for i, axis in enumerate(self.axes) if axis in SPATIAL]
        names = dict(zip(space, plain_axes(len(space)), strict=True))
        sizes = {names[a]: h for a, h in self.voxel_size.items() if a in names}
        channels = [i for i, axis in enumerate(self.axes) if axis in CHANNEL]
        front = [*map(self.axes.index, time), *channels]
        data = self.data.transpose(front + order)
        if len(channels) > 1:
            data = data.reshape(*self.lengths(time), -1, *data.shape[-len(order) :])
        axes = "T" * len(time) + "C" * bool(channels) + plain_axes(len(space))
        chunks = None
        if self.chunks:
            chunks = (1,) * (len(axes) - len(order)) + tuple(
                self.chunks[i] for i in order
            )
        return replace(
            self,
            data=data,
            axes=axes,
            voxel_size=self.voxel_size | sizes,
            chunks=chunks,
            band_nodata=(),
            valid=None,
        )

    def lengths(self, letters: str) -> tuple[int, ...]:
        """Return the lengths of the axes named in `letters`, in the order of `axes`."""
        pairs = zip(self.data.shape, self.axes, strict=True)
        return tuple(n for n, axis in pairs if axis in letters)

    def spatial(self, entries: Iterable[int]) -> tuple[int, ...]:
        """Return those of `entries`, one for each axis, that belong to spatial ones."""
        pairs = zip(entries, self.axes, strict=True)
        return tuple(entry for entry, axis in pairs if axis in SPATIAL)

    def pixels_per(self, unit: str | None) -> tuple[float, float] | None:
        """Return the resolution along X and Y, if it is known in terms of `unit`."""
        factor = convert_length(1, unit, self.unit)
        if factor is None or not {"X", "Y"} <= self.voxel_size.keys():
            return None
        return factor / self.voxel_size["X"], factor / self.voxel_size["Y"]

    def upright(self, orientation: object) -> "Picture":
        """Return the picture as a viewer shows it, given its EXIF or TIFF tag."""
        if orientation not in range(2, 9) or not {"X", "Y"} <= set(self.axes):
            return self
        y, x = self.axes.index("Y"), self.axes.index("X")
        swap, sizes = orientation in (5, 6, 7, 8), self.voxel_size
        if swap:
            sizes = {{"X": "Y", "Y": "X"}.get(a, a): size for a, size in sizes.items()}
        flips = [x] * (orientation in (2, 3, 6, 7))
        flips += [y] * (orientation in (3, 4, 7, 8))

        def turn(array: np.ndarray) -> np.ndarray:
            return np.flip(array.swapaxes(y, x) if swap else array, tuple(flips))

        valid = None if self.valid is None else turn(self.valid)
        return replace(self, data=turn(self.data), valid=valid, voxel_size=sizes)


def working_dtype(dtype: np.dtype) -> np.dtype:
    """Return the float type in which values of `dtype` are filtered."""
    single = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    return np.dtype(np.float32 if single else np.float64)


def nodata_values(values: Iterable[float], dtype: np.dtype) -> tuple[float, ...]:
    """Return those of `values` that `dtype` can hold. NaN is missing anyway."""
    if dtype.kind == "f":
        top = float(np.finfo(dtype).max)
        # Rounded for print, the largest float can lie just beyond itself.
        values = [
            math.copysign(top, v) if 1 < abs(v) / top < 1.0001 else v for v in values
        ]
        return tuple(v for v in values if abs(v) <= top or math.isinf(v))
    if dtype.kind == "b":
        return ()
    limits = np.iinfo(dtype)
    return tuple(
        int(v) for v in values if limits.min <= v <= limits.max and v == int(v)
    )


def number(text: str) -> float:
    """Read a number, keeping every digit of a 64-bit integer."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def seconds(duration: Any, unit: str | None) -> float | None:
    """Return `duration` in seconds, or None if it or its unit is unknown."""
    known = isinstance(duration, int | float) and 0 < duration < _SENTINEL
    known = known and unit in _SECONDS
    return duration * _SECONDS[str(unit)] if known else None


def plain_axes(ndim: int) -> str:
    """Return the names of `ndim` spatial axes."""
    return "ZYX".rjust(ndim, "Q")[-ndim:] if ndim else ""


def convert_length(length: float, unit: str | None, to: str | None) -> float | None:
    """Return `length` in the unit `to`, or None if the units cannot be compared."""
    if unit == to:
        return length
    if unit in _METRES and to in _METRES:
        return length * _METRES[unit] / _METRES[to]
    return None


def valid_sizes(sizes: dict[str, Any]) -> dict[str, float]:
    """Drop the sizes that mean "unknown", such as 0. A sign only gives a direction."""
    return {
        axis: abs(float(size))
        for axis, size in sizes.items()
        if isinstance(size, int | float) and 1 / _SENTINEL < abs(size) < _SENTINEL
    }


def sizes_from_resolution(x: float, y: float) -> dict[str, float]:
    """Return the size of a pixel, given the number of pixels per unit."""
    return {axis: 1 / n for axis, n in valid_sizes({"Y": y, "X": x}).items()}

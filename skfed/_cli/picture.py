"""An image with what its file says about it, whatever the format."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

# Axes have tifffile's one-letter names. Q and I are axes that the file does not
# explain, such as the pages of a plain stack. S holds the samples of one pixel, such as
# red, green and blue. Slices along any other axis, such as T, are filtered apart.
SPATIAL = "QIZYX"
CHANNEL = "CS"

Colour = Literal["grey", "inverted grey", "RGB", "CMYK"]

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
}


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
    icc_profile, exif : bytes or None
        Carried to the output unread.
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
    icc_profile: bytes | None = None
    exif: bytes | None = None
    native: dict[str, Any] = field(default_factory=dict)

    @property
    def is_lazy(self) -> bool:
        """Whether `data` is a Dask array."""
        return not isinstance(self.data, np.ndarray)

    @property
    def spatial_axes(self) -> str:
        """The letters of the axes along which values diffuse."""
        return "".join(axis for axis in self.axes if axis in SPATIAL)

    def lengths(self, letters: str) -> tuple[int, ...]:
        """Return the lengths of the axes named in `letters`, in the order of `axes`."""
        pairs = zip(self.data.shape, self.axes, strict=True)
        return tuple(n for n, axis in pairs if axis in letters)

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
        data, sizes = self.data, self.voxel_size
        if orientation in (5, 6, 7, 8):
            data = data.swapaxes(y, x)
            sizes = {{"X": "Y", "Y": "X"}.get(a, a): size for a, size in sizes.items()}
        if orientation in (2, 3, 6, 7):
            data = np.flip(data, x)
        if orientation in (3, 4, 7, 8):
            data = np.flip(data, y)
        return replace(self, data=data, voxel_size=sizes)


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
        if isinstance(size, int | float) and 0 < abs(size) < np.inf
    }


def sizes_from_resolution(x: float, y: float) -> dict[str, float]:
    """Return the size of a pixel, given the number of pixels per unit."""
    return {axis: 1 / n for axis, n in valid_sizes({"Y": y, "X": x}).items()}

"""The grid: which axes are filtered, their spacing, and the diffusion time."""

import math
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._models.smoothing import Smoothing

#: The widest `gradient_sigma` or `tensor_sigma`, in pixels.
MAX_SMOOTHING = 256
MODES = ("reflect", "mirror", "wrap", "nearest", "constant")


@dataclass(frozen=True)
class Grid:
    """The geometry of a problem, in *pixels*: multiples of the smallest spacing."""

    shape: tuple[int, ...]
    #: The spatial axes along which the engine links pixels.
    filtered: tuple[int, ...]
    #: One over the spacing, per filtered axis; 0 where the axis is a single pixel.
    density: tuple[float, ...]
    #: The size of a pixel in the caller's unit.
    unit: float
    time: float
    mode: str

    @property
    def order(self) -> tuple[int, ...]:
        """The spatial axes as the engine wants them, with the filtered ones last."""
        rest = (axis for axis in range(len(self.shape)) if axis not in self.filtered)
        return (*rest, *self.filtered)

    def pixels(self, name: str, length: float | None, default: float) -> float:
        """Check a smoothing length in the caller's unit, and return it in pixels."""
        if length is None:
            return default
        pixels = _checks.non_negative(name, length) / self.unit
        if pixels > MAX_SMOOTHING:
            raise ValueError(
                f"{name} must be at most {MAX_SMOOTHING} pixels, got {length}, which "
                f"is {pixels:.4g} pixels. It is in the unit of spacing"
            )
        return pixels

    def smoothing(self, sigma: float, mode: str | None = None) -> Smoothing:
        """Return the Gaussian of `sigma` pixels, for this grid's border or `mode`."""
        sigmas = tuple(sigma * along for along in self.density)
        shape = tuple(max(self.shape[axis], 1) for axis in self.filtered)
        return Smoothing.gaussian(sigmas, shape, mode or self.mode)


def check_grid(
    shape: tuple[int, ...],
    spacing: Any,
    sigma: Any = None,
    time: Any = None,
    mode: str = "reflect",
    *,
    default_sigma: float = 0,
    tensor: bool = False,
    channel_axis: int | None = None,
) -> Grid:
    """Check the geometry. A `tensor` model needs two or three filtered axes."""
    mode = _checks.one_of("mode", mode, MODES)
    ndim = len(shape)
    spacings = [
        _checks.positive("spacing", entry)
        for entry in _checks.per_axis(
            "spacing", 1 if spacing is None else spacing, ndim
        )
    ]
    if sigma is not None and time is not None:
        raise ValueError(
            f"give sigma or time, not both: got sigma={sigma} and time={time}"
        )
    # A single pixel repeated for ever is flat, unless it borders on a constant. So its
    # spacing and its sigma must not set the scale of the other axes.
    long = [axis for axis in range(ndim) if shape[axis] != 1 or mode == "constant"]
    if sigma is not None:
        entries = _checks.per_axis("sigma", sigma, ndim, channel_axis)
        sigmas = [_checks.non_negative("sigma", entry) for entry in entries]
        sigma = max((sigmas[axis] for axis in long), default=0)
        if sigma:
            spacings = [
                h * (sigma / along) if along else math.inf
                for h, along in zip(spacings, sigmas, strict=True)
            ]
    unit = min([spacings[axis] for axis in long] or spacings)
    if time is not None:
        time = _checks.non_negative("time", time) / unit / unit
    else:
        pixels = default_sigma if sigma is None else sigma / unit
        time = pixels * pixels / 2

    chosen = [axis for axis in range(ndim) if spacings[axis] < math.inf]
    long = [axis for axis in long if axis in chosen]
    if tensor and (len(chosen) < 2 or (len(long) > 3 and time)):
        raise ValueError(
            "tensor diffusion filters along two or three axes, got "
            f"{len(chosen)} for an image of spatial shape {shape}. Name a channel_axis "
            "if there is one; fed_isotropic takes any number of axes"
        )
    spare = [axis for axis in chosen if axis not in long]
    filtered = sorted(long + spare[: max((2 if tensor else 1) - len(long), 0)])
    density = tuple(unit / spacings[axis] if axis in long else 0.0 for axis in filtered)
    flat = not any(along * along for along in density)
    return Grid(shape, tuple(filtered), density, unit, 0 if flat else time, mode)

"""The grid: which axes are filtered, their spacing, and the diffusion time."""

import math
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._scheme.borders import MODES, PERIODIC
from .._scheme.smoothing import Smoothing

#: The widest `gradient_sigma` or `tensor_sigma`, in pixels.
MAX_SMOOTHING = 256


@dataclass(frozen=True)
class Grid:
    """The geometry of a problem, in *pixels*: multiples of the smallest spacing."""

    shape: tuple[int, ...]
    #: The spatial axes along which pixels are linked.
    filtered: tuple[int, ...]
    #: One over the spacing, per filtered axis; 0 where the axis is a single pixel.
    density: tuple[float, ...]
    #: The size of a pixel in the caller's unit.
    unit: float
    time: float
    #: One for each filtered axis.
    modes: tuple[str, ...]

    @property
    def order(self) -> tuple[int, ...]:
        """The spatial axes as planes have them, with the filtered ones last."""
        rest = [axis for axis in range(len(self.shape)) if axis not in self.filtered]
        return (*rest, *self.filtered)

    @property
    def periodic(self) -> tuple[str, ...]:
        """The modes for the image once it is padded for "nearest" and "constant"."""
        return tuple([mode if mode in PERIODIC else "reflect" for mode in self.modes])

    def pixels(self, name: str, length: float | None, default: float) -> float:
        """Check a smoothing length in the caller's unit, and return it in pixels."""
        if length is None:
            return default
        pixels = _checks.non_negative(name, length) / self.unit
        if pixels > MAX_SMOOTHING:
            raise ValueError(
                f"{name} must be at most {MAX_SMOOTHING} pixels, got "
                f"{_checks.shown(length)}, which is {pixels:.4g} pixels. It is in the "
                "unit of spacing"
            )
        return pixels

    def smoothing(self, sigma: float, modes: tuple[str, ...] = ()) -> Smoothing:
        """Return the Gaussian of `sigma` pixels, for this grid's border or `modes`."""
        sigmas = [sigma * along for along in self.density]
        shape = [self.shape[axis] for axis in self.filtered]
        return Smoothing.gaussian(sigmas, shape, modes or self.modes)


def check_grid(
    shape: tuple[int, ...],
    spacing: Any,
    sigma: Any = None,
    time: Any = None,
    mode: Any = "reflect",
    *,
    default_sigma: float = 0,
    tensor: str = "",
    others: tuple[int, ...] = (),
) -> Grid:
    """Check the geometry. `tensor` names a model that needs two or three axes.

    `others` are the channel and batch axes, for which `sigma` may have a 0.
    """
    ndim = len(shape)
    modes = [
        _checks.one_of("mode", each, MODES)
        for each in _checks.per_axis("mode", mode, ndim)
    ]
    spacings = [
        _checks.positive("spacing", entry)
        for entry in _checks.per_axis(
            "spacing", 1 if spacing is None else spacing, ndim
        )
    ]
    if sigma is not None and time is not None:
        raise ValueError(
            f"give sigma or time, not both: got sigma={_checks.shown(sigma)} and "
            f"time={_checks.shown(time)}"
        )
    # A single pixel repeated for ever is flat, unless it borders on a constant. So its
    # spacing and its sigma must not set the scale of the other axes.
    long = [
        axis for axis in range(ndim) if shape[axis] != 1 or modes[axis] == "constant"
    ]
    if sigma is not None:
        entries = _checks.per_axis("sigma", sigma, ndim, others)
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
            f"{tensor} diffusion filters along two or three axes, got "
            f"{len(chosen)} for an image of spatial shape {shape}. Name a channel_axis "
            "or batch_axis if there is one; fed_isotropic takes any number of axes"
        )
    spare = [axis for axis in chosen if axis not in long]
    filtered = sorted(long + spare[: max((2 if tensor else 1) - len(long), 0)])
    density = tuple(unit / spacings[axis] if axis in long else 0.0 for axis in filtered)
    flat = not any(along * along for along in density)
    along_filtered = tuple(modes[axis] for axis in filtered)
    return Grid(
        shape, tuple(filtered), density, unit, 0 if flat else time, along_filtered
    )

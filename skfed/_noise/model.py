"""The description of an image's noise."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._data.arrays import real_array
from .._typing import Array
from .curve import Curve

Numbers: TypeAlias = tuple[float, ...]
#: The weight of each channel, and the noise of the brightness and of the differences.
Mixture: TypeAlias = tuple[Numbers, float, float]
_DOUBT = (
    "in doubt: noise could not be told from picture, so check the result or pass noise"
)


@dataclass(frozen=True, repr=False)
class NoiseModel:
    """How strong noise is, how that depends on brightness, and how it is correlated.

    `estimate_noise` finds one in an image, and `from_camera` builds one from a data
    sheet. `denoise_fed` takes it as ``noise``, for any image with the same channels.
    ``str(model)`` sums it up in a line, and a model is false if it has no noise.

    Parameters
    ----------
    levels, stds : sequence of sequence of float
        For each channel, one to three rising image values, and the standard deviation
        of the noise at each. The variance is the constant, line or parabola through
        them. Beyond the ends it goes on rising, or else stays as it is.
    correlation : sequence of sequence of float, optional
        For each channel, the correlation coefficient of neighbouring pixels along each
        filtered axis, counted from the last. By default the noise is white.
    mixtures : sequence of tuple, optional
        Groups of channels that show the same things, as the colours of a photograph
        do. Each is ``(weights, brightness, differences)``. With every channel divided
        by its `typical` noise, `weights` is the unit vector that gives the group's
        brightness, and is 0 outside the group. The numbers are the noise along that
        vector and across it. By default each channel is denoised alone.
    units : {"counts", "scaled"}, optional
        Whether the values are integers as stored, or as `skimage.util.img_as_float`
        scales them. The model then suits an integer image whatever ``preserve_range``
        is. By default they are image values after conversion.
    uneven : bool, optional
        Whether the strength also varies from place to place. `denoise_fed` then
        measures it in each image, and uses `stds` where the picture hides it.
    doubtful : bool, optional
        Whether `estimate_noise` could not tell noise from picture, and so assumed
        less. It has no effect, but tells you to check the result, or to pass ``noise``.

    Examples
    --------
    >>> from skfed import NoiseModel
    >>> model = NoiseModel.from_camera(gain=2, offset=100, read_noise=3)
    >>> model.std([100, 108, 900]).round(1).tolist()
    [3.0, 5.0, 40.1]
    """

    levels: tuple[Numbers, ...]
    stds: tuple[Numbers, ...]
    correlation: tuple[Numbers, ...] = ()
    mixtures: tuple[Mixture, ...] = ()
    units: Literal["counts", "scaled"] | None = None
    uneven: bool = False
    doubtful: bool = False

    def __post_init__(self) -> None:
        levels, stds = _rows("levels", self.levels), _rows("stds", self.stds)
        correlation = _rows("correlation", self.correlation) or ((),) * len(stds)
        if not len(levels) == len(stds) == len(correlation):
            raise ValueError(
                "levels, stds and correlation must have one entry for each channel, "
                f"got {len(levels)}, {len(stds)} and {len(correlation)}"
            )
        for at, std in zip(levels, stds, strict=True):
            if not 1 <= len(at) == len(std) <= 3 or min(np.diff(at), default=1) <= 0:
                raise ValueError(
                    "each channel needs one to three rising levels and as many stds, "
                    f"got {_checks.shown(at)} and {_checks.shown(std)}"
                )
            _checks.non_negative("stds", min(std))
            if len(at) == 3 and max(std) and not _positive(at, std):
                raise ValueError(
                    f"stds must give a positive variance between {at}, got {std}"
                )
        for along in correlation:
            if not all(0 <= value < 1 for value in along):
                raise ValueError(
                    f"correlation must be in [0, 1), got {_checks.shown(along)}"
                )
        if self.units is not None:
            _checks.one_of("units", self.units, ("counts", "scaled"))
        for name in ("uneven", "doubtful"):
            object.__setattr__(self, name, _checks.flag(name, getattr(self, name)))
        checked = levels, stds, correlation, _mixtures(self.mixtures, stds)
        for field, value in zip(fields(self), checked, strict=False):
            object.__setattr__(self, field.name, value)

    @classmethod
    def from_camera(
        cls, gain: float, offset: float = 0, read_noise: float = 0
    ) -> NoiseModel:
        """Return the model of photon noise and read noise, for any number of channels.

        The variance is ``gain * (value - offset) + read_noise**2``.

        Parameters
        ----------
        gain : float
            Counts per electron. Data sheets often give its inverse.
        offset : float, optional
            The count in the dark.
        read_noise : float, optional
            The standard deviation in the dark, in counts.
        """
        gain = _checks.positive("gain", gain)
        offset = _checks.finite("offset", offset)
        dark = _checks.non_negative("read_noise", read_noise)
        levels, stds = (
            (offset, offset + 100 * gain),
            (dark, math.hypot(dark, 10 * gain)),
        )
        if not (offset < levels[1] < math.inf and stds[1] < math.inf):
            raise ValueError(
                "gain, offset and read_noise must fit in float64 together, got "
                f"{gain:g}, {offset:g} and {dark:g}"
            )
        return cls((levels,), (stds,), units="counts")

    @property
    def typical(self) -> Numbers:
        """The standard deviation of each channel, at the middle of its levels."""
        return tuple(curve.unit for curve in curves(self))

    def std(self, values: ArrayLike, channel: int | None = None) -> Array:
        """Return the standard deviation of the noise at these image values.

        Parameters
        ----------
        values : array_like
            Values without their noise. With several channels and no `channel`, the last
            axis is that of the channels, and one number gives a result for each.
        channel : int, optional
            The channel that all `values` belong to.
        """
        found, values = curves(self), np.asarray(real_array("values", values), float)
        if channel is not None:
            if not -len(found) <= _checks.integer("channel", channel) < len(found):
                raise ValueError(
                    f"channel must be one of the model's {len(found)}, got "
                    + _checks.shown(channel)
                )
            return found[channel].std(values)
        if len(found) == 1:
            return found[0].std(values)
        shape = np.shape(values)
        if shape[-1:] not in ((), (1,), (len(found),)):
            raise ValueError(
                f"values must have the model's {len(found)} channels along the last "
                f"axis, got shape {shape}. Name a channel for values of just one"
            )
        values = np.broadcast_to(values, (*shape[:-1], len(found)))
        return np.stack([c.std(values[..., k]) for k, c in enumerate(found)], axis=-1)

    def __bool__(self) -> bool:
        return any(map(any, self.stds))

    def __str__(self) -> str:
        lines = map(_describe, self.levels, self.stds, self.correlation)
        notes = ["varies from place to place"] * self.uneven + [_DOUBT] * self.doubtful
        return "; ".join([*(lines if self else ["no noise"]), *notes])

    def __repr__(self) -> str:
        shown = {field.name: getattr(self, field.name) for field in fields(self)}
        if not any(map(any, self.correlation)):
            del shown["correlation"]
        given = (f"{name}={_literal(value)}" for name, value in shown.items() if value)
        return f"NoiseModel({', '.join(given)})"


def curves(model: NoiseModel) -> list[Curve]:
    return list(map(Curve.through, model.levels, model.stds))


def rescaled(model: NoiseModel, factor: float) -> NoiseModel:
    """Return the model of the same image times a positive `factor`."""
    levels, stds = (
        tuple(tuple(factor * value for value in row) for row in rows)
        for rows in (model.levels, model.stds)
    )
    return replace(model, levels=levels, stds=stds, units=None)


def _rows(name: str, rows: Any) -> tuple[Numbers, ...]:
    if not (_checks.is_many(rows) and all(map(_checks.is_many, rows))):
        raise TypeError(
            f"{name} must hold a sequence of numbers for each channel, got "
            + _checks.shown(rows)
        )
    return tuple(tuple(_checks.finite(name, value) for value in row) for row in rows)


def _mixtures(given: Any, stds: tuple[Numbers, ...]) -> tuple[Mixture, ...]:
    mixtures, free = [], np.array(list(map(any, stds)))
    for entry in _checks.sequence("mixtures", given):
        weights, *noise = _checks.sequence("each of mixtures", entry) or [()]
        (weights,) = _rows("mixtures", [weights])
        members = np.flatnonzero(weights)
        unit = len(weights) == len(stds) and abs(math.hypot(*weights) - 1) < 1e-3
        if not (unit and len(noise) == 2 and free[members].all()):
            raise ValueError(
                f"mixtures must each hold a unit vector of {len(stds)} weights and two "
                "numbers, and a channel with noise can be in one of them, got "
                f"{_checks.shown(entry)}"
            )
        free[members] = False
        along, across = (_checks.non_negative("mixtures", std) for std in noise)
        mixtures.append((weights, along, across))
    return tuple(mixtures)


def _positive(levels: Numbers, stds: Numbers) -> bool:
    between = np.linspace(levels[0], levels[-1], 256)[1:-1]
    return stds[1] > 0 and bool(Curve.through(levels, stds).std(between).all())


def _describe(levels: Numbers, stds: Numbers, correlation: Numbers) -> str:
    if not any(stds):
        return "no noise"
    if len(stds) == 1:
        text = f"std {stds[0]:.3g}"
    else:
        points = zip(stds, levels, strict=True)
        text = "std " + ", ".join(f"{std:.3g} at {at:.5g}" for std, at in points)
    if max(correlation, default=0) < 0.05:
        return f"{text}, white"
    return f"{text}, correlation " + " x ".join(f"{r:.2f}" for r in correlation)


def _literal(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else repr(value)

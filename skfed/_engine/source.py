"""The input as the engine reads it: converted, scaled, and with its gaps marked."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array
from .borders import gather
from .tiles import Shape

_SAMPLE = 1024


@dataclass(frozen=True)
class Source:
    """A planar image that is converted tile by tile, and never copied as a whole.

    The engine computes with ``gain * convert(values) + lift``. The gain is a power of
    two, hence exact, and brings typical values near 1, so that nothing overflows. The
    lift is far below their rounding error, but it stops the tails that diffuse into a
    black area from decaying to subnormal numbers, which many processors handle slowly.
    """

    values: Array
    #: Of shape ``(1, ...)``, false at missing pixels; None if there are none.
    valid: Array | None
    convert: Callable[[Array], Array]
    dtype: np.dtype
    gain: float
    lift: float

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[1:]

    @property
    def plain(self) -> bool:
        """Whether the values can be used as they are: converted, and with no gaps."""
        ready = self.values.dtype == self.dtype and self.values.flags.aligned
        return ready and self.convert is np.asarray and self.valid is None

    def read(self, rows: int | slice, mode: str, out: Array, corner: Shape) -> None:
        """Fill `out` with converted values, from a `corner` that may lie outside."""
        gather(out, self.values[rows], corner, mode, self.convert)
        if self.valid is not None:
            valid = np.empty(out.shape, bool)
            gather(valid, self.valid[0], corner, mode)
            blank(out, valid)


def blank(values: Array, valid: Array) -> None:
    """Set missing pixels to 0. They may hold NaN or inf, which no product removes."""
    bits = values.view(f"u{values.itemsize}")
    bits *= valid


def survey(
    values: Array,
    mask: Array | None,
    convert: Callable[[Array], Array],
    dtype: np.dtype,
) -> Source:
    """Find the missing pixels and the scale of a planar image that is not empty."""
    valid = None if mask is None or mask.all() else mask
    with np.errstate(all="ignore"):
        low, high = values.min(), values.max()
        if np.isnan(low):
            present: Any = ~np.isnan(values).any(axis=0, keepdims=True)
            valid = present if valid is None else present & valid
            low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
        peak = _peak(convert(np.array([low, high])))
        typical = _typical(values, valid, convert)
        span = 2.0 ** _headroom(dtype)
        if valid is not None and not peak < typical * span:
            # The peak is about to matter, so it must not be a missing pixel's.
            ends = [
                extreme(values, where=valid, initial=0) for extreme in (np.min, np.max)
            ]
            peak = _peak(convert(np.array(ends)))
    if not math.isfinite(peak):
        raise ValueError(
            "image must not hold infinite values. Set them to NaN or leave them out "
            "with mask to treat them as missing"
        )
    typical = typical or peak or 1
    limit = np.finfo(dtype).maxexp - 8
    exponent = math.frexp(max(typical, peak / span))[1]
    gain = 2.0 ** -min(max(exponent, -limit), limit)
    lift = math.ldexp(gain, math.frexp(typical)[1]) / span
    return Source(values, valid, convert, dtype, gain, lift)


def _headroom(dtype: np.dtype) -> int:
    """Return how many powers of two values may stray from 1, and still be squared."""
    return np.finfo(dtype).maxexp * 5 // 16


def _peak(values: Array) -> float:
    return float(np.abs(values.astype(np.float64)).max())


def _typical(
    values: Array, valid: Array | None, convert: Callable[[Array], Array]
) -> float:
    """Return the median magnitude of a few valid pixels that are not 0, or 0."""
    shape = values.shape[1:]
    per_axis = _SAMPLE ** (1 / max(sum(size > 1 for size in shape), 1))
    lattice = (
        slice(None),
        *(slice(None, None, math.ceil(n / per_axis)) for n in shape),
    )
    sample = np.abs(convert(values[lattice]).astype(np.float64))
    sample = sample[(sample > 0) if valid is None else (sample > 0) & valid[lattice]]
    middle = sample.size // 2
    return float(np.partition(sample, middle)[middle]) if sample.size else 0.0

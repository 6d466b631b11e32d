"""How filtered values get the output's type, packing and no-data value."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from .errors import CommandError
from .picture import Cut, Nodata, Packing, Picture, nodata_values

# Rounding is worth a note if its error is this share of the result's standard deviation
# (a result that spans a few levels), or if it shifts the mean by this share (dim values
# around bright ones, which all fall to 0).
_SPREAD, _SHIFT = 0.1, 0.01
_SAMPLE = 2**16


class Encoding:
    """The way from the values of `picture` to an output of `dtype`.

    Without a `dtype`, the type stays. `repack` then says that values which were
    unpacked on reading go back to the type that they were stored in.
    """

    def __init__(self, picture: Picture, dtype: np.dtype | None, repack: bool) -> None:
        self._source = replace(picture, data=None, valid=None, store=None)
        self._input = picture.data.dtype
        self._requested = dtype is not None
        self.dtype: np.dtype = self._input if dtype is None else dtype
        self.packing = picture.packing
        self._change: Packing | None = None
        stored, packing = picture.native.get("stored", (None, None))
        if packing and (repack if dtype is None else dtype.kind != "f"):
            self.dtype = stored if dtype is None else dtype
            self.packing = packing
            self._change = Packing(1 / packing.scale, -packing.offset / packing.scale)
        elif dtype is not None and dtype.kind == "f":
            self.packing, self._change = None, picture.packing
        levels, by_band = picture.nodata, picture.band_nodata
        if self._change and not self.packing and self._input.kind in "iu":
            # An unpacked measurement must not be mistaken for the no-data value.
            scale, offset = self._change
            ends = [end * scale + offset for end in _limits(self._input)]
            if any(np.min(ends) <= v <= np.max(ends) for v, _ in picture.any_nodata):
                levels, by_band = (), ()
        self.nodata = tuple(map(self._held, levels))
        self.band_nodata = tuple(Nodata(self._held(v), bands) for v, bands in by_band)
        #: Whether a stored value means something else in the output.
        self.converts = self.dtype.name != self._input.name or bool(self._change)
        # Threads may append at once, but not add.
        self._errors: dict[tuple[str, int], list[list[float]]] = defaultdict(list)
        self._clipped: list[int] = []

    def output(self, picture: Picture, data: Any = None) -> Picture:
        """Return `picture` with the encoded `data`, or a stand-in of no size."""
        if data is None:
            data = np.broadcast_to(np.zeros((), self.dtype), picture.data.shape)
        picture = replace(picture, data=data, store=None, packing=self.packing)
        picture = replace(picture, nodata=self.nodata, band_nodata=self.band_nodata)
        if self._source.any_nodata and not picture.any_nodata:
            picture = picture.keeping(nan_is_nodata=True)
        return picture.keeping(
            stored=(None, None),
            retyped=self._requested and self.converts,
            unpacked=bool(self._source.packing) and not self.packing,
        )

    def check(self, picture: Picture) -> None:
        """Raise if `picture` has missing values that the output could not mark."""
        if self._input.kind == "f" and self.dtype.kind != "f" and not picture.is_lazy:
            self._mark(np.isnan(picture.data))

    def filtered(
        self, values: np.ndarray, missing: Any, cut: Cut, frame: str
    ) -> np.ndarray:
        """Encode `values`, which have their channels in front and are overwritten.

        Where they are `missing`, the result is undefined. The rounding is judged for
        each `frame` alone, lest a bright one hide the loss of a dim one.
        """
        values = self._rescaled(values, cut)
        if self.dtype.kind == "f" and self.dtype.itemsize >= 4:
            return self._cast(values, missing, cut)
        # An odd step meets every column of an image whose width is a power of 2.
        step = values[0].size // _SAMPLE | 1
        before = [channel.flat[::step] for channel in values]
        if self._requested and not np.can_cast(self._input, self.dtype):
            low, high = _limits(self.dtype)
            beyond = (values < low - 0.5) | (values > high + 0.5)
            self._clipped.append(int(np.count_nonzero(beyond)))
        result = self._cast(values, missing, cut)
        for i, exact in enumerate(before):
            # Colours are seen together. Other channels each have a scale of their own.
            key = frame, i if self._source.colour == "grey" else 0
            self._measure(key, exact, result[i].flat[::step])
        return result

    def unfiltered(self, stored: np.ndarray, cut: Cut) -> np.ndarray:
        """Encode values of the input, of which the missing ones stay missing."""
        if not self.converts:
            return stored
        missing = np.isnan(stored) | self._source.is_nodata(stored, cut)
        values = self._rescaled(stored.astype(np.float64), cut)
        result = self._cast(values, missing, cut)
        for level, bands in self.band_nodata:
            result[missing & cut(bands)] = level
            missing &= ~cut(bands)
        if missing.any():
            result[missing] = self._mark(missing)
        if self.dtype.kind == "f":
            result[np.isnan(stored)] = np.nan
        return result

    def alpha(self, samples: np.ndarray, axis: int) -> np.ndarray:
        """Encode the alpha, which is the first of `samples`, and the bands after it."""
        if self.dtype.name == self._input.name:
            return samples
        values = samples.astype(np.float64)
        alpha = np.moveaxis(values, axis, 0)[0]
        alpha *= _opaque(self.dtype) / _opaque(self._input)
        if self.dtype.kind != "f":  # What is barely visible must not become missing.
            alpha[(alpha > 0) & (alpha < 1)] = 1
        return cast(np.nan_to_num(values), self.dtype)

    def report(self) -> str:
        """Say so if rounding or clipping has taken a real part of the signal."""
        advice = "--dtype float32 keeps them"
        if count := sum(self._clipped):
            return (
                f"note: {count} values beyond {self.dtype.name} are clipped; {advice}"
            )
        for parts in self._errors.values():
            counts, means, variances, *rest = np.array(parts).T
            mean = np.average(means, weights=counts)
            variance, size, shift, square = np.average(
                [variances + (means - mean) ** 2, *rest], axis=1, weights=counts
            )
            # Float arithmetic leaves a trace of spread even in a constant image.
            coarse = square > max(_SPREAD**2 * variance, (1e-5 * size) ** 2)
            if coarse or abs(shift) > _SHIFT * size:
                which = " of a frame or channel" * (len(self._errors) > 1)
                return (
                    f"note: rounding and clipping to {self.dtype.name} change the "
                    f"values{which} by {math.sqrt(square):.2g} (root mean square), "
                    f"where their mean is {mean:.3g} and their spread "
                    f"{math.sqrt(variance):.2g}; {advice}"
                )
        return ""

    def _measure(
        self, key: tuple[str, int], exact: np.ndarray, rounded: np.ndarray
    ) -> None:
        known = np.isfinite(exact)
        if known.any():
            exact = exact[known].astype(np.float64)
            error = rounded[known] - exact
            moments = [exact, (exact - exact.mean()) ** 2, abs(exact), error, error**2]
            self._errors[key].append([exact.size, *(m.mean() for m in moments)])

    def _held(self, level: float) -> float:
        """Return the no-data value of the output for the input's `level`."""
        if self._change and self.packing:  # It was given in unpacked values.
            level = float(level * self._change.scale + self._change.offset)
            level = level if self.dtype.kind == "f" else np.rint(level)
        elif self.dtype.name == self._input.name:
            return level
        for held in nodata_values([level], self.dtype):
            if self.dtype.kind != "f":
                return held
            # A fraction is rounded as the values are, but a whole number is a label.
            held = float(self.dtype.type(held))
            if held == level or self._input.kind == "f":
                return held
        raise CommandError(
            f"{self.dtype.name} cannot hold the no-data value {level}; "
            "choose another --dtype"
        )

    def _mark(self, missing: np.ndarray) -> float:
        """Return the value that the output has for what is `missing`."""
        if self.nodata or self.dtype.kind == "f" or not missing.any():
            return (*self.nodata, math.nan)[0]
        raise CommandError(
            f"{self.dtype.name} cannot hold NaN; add --nodata VALUE to stand for it"
        )

    def _rescaled(self, values: np.ndarray, cut: Cut) -> np.ndarray:
        if self._change is None:
            return values
        values = values.astype(np.float64, copy=False)
        values *= cut(self._change.scale)
        values += cut(self._change.offset)
        return values

    def _cast(self, values: np.ndarray, missing: Any, cut: Cut) -> np.ndarray:
        if missing is not None:
            values[missing] = 0
        marks: list[tuple[float, Any]] = [(level, np.True_) for level in self.nodata]
        marks += [(level, cut(bands)) for level, bands in self.band_nodata]
        above = [values > level for level, _ in marks]
        result = cast(values, self.dtype)
        for (level, bands), up in zip(marks, above, strict=True):
            # Data that happen to round to the no-data value would become a hole.
            hit = (result == self.dtype.type(level)) & bands
            if hit.any():
                below, beyond = _neighbours(level, self.dtype)
                result[hit] = np.where(up[hit], beyond, below)
        return result


def cast(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Round and clip float `values` to `dtype`, overwriting them."""
    if dtype.kind == "b":
        return values > 0.5
    if dtype.kind in "iu":
        if dtype.itemsize >= 4:  # Single precision cannot spell the limits.
            values = values.astype(np.float64, copy=False)
        np.rint(values, out=values).clip(*_limits(dtype), out=values)
    elif dtype.itemsize < values.itemsize:
        values.clip(*_limits(dtype), out=values)
    return values.astype(dtype, copy=False)


def _limits(dtype: np.dtype) -> tuple[float, float]:
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    low, high = float(np.iinfo(dtype).min), float(np.iinfo(dtype).max)
    # The largest 64-bit integers round up to a float that would overflow.
    return low, high if dtype.itemsize < 8 else math.nextafter(high, 0)


def _opaque(dtype: np.dtype) -> float:
    return np.iinfo(dtype).max if dtype.kind in "iu" else 1


def _neighbours(level: float, dtype: np.dtype) -> np.ndarray:
    """Return the values of `dtype` on either side of `level`, or the only one twice."""
    if dtype.kind == "f":
        return np.nextafter(dtype.type(level), np.array([-np.inf, np.inf], dtype))
    limits = np.iinfo(dtype)
    sides = [
        n for n in (int(level) - 1, int(level) + 1) if limits.min <= n <= limits.max
    ]
    return np.array([sides[0], sides[-1]], dtype)

"""The variance of noise as a function of brightness, and the map that evens it out."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array


@dataclass(frozen=True)
class Curve:
    """The variance ``a + b*x + c*x**2``, with ``x = (value - origin) / unit``.

    It is in units of ``unit**2``, and is held constant outside ``low <= x <= high``.
    """

    origin: float
    unit: float
    a: float = 1
    b: float = 0
    c: float = 0
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def through(cls, levels: tuple[float, ...], stds: tuple[float, ...]) -> "Curve":
        """Return the constant, line or parabola through one, two or three points.

        It goes on beyond an end only where it rises there, and never turns back.
        """
        origin, unit = levels[len(levels) // 2], max(stds)
        if min(stds) == unit:
            return cls(origin, unit)
        x = (np.array(levels) - origin) / unit
        terms = np.linalg.solve(
            np.vander(x, increasing=True), (np.array(stds) / unit) ** 2
        )
        a, b, c = (*map(float, terms), 0.0)[:3]
        low, high = float(x[0]), float(x[-1])
        if c >= 0 and b + 2 * c * low < 0 and stds[0] == unit:
            low = -math.inf
        if c >= 0 and b + 2 * c * high > 0 and stds[-1] == unit:
            high = math.inf
        return cls(origin, unit, a, b, c, low, high)

    @property
    def constant(self) -> bool:
        return not (self.b or self.c)

    def std(self, values: ArrayLike) -> Array:
        x = (np.asarray(values, float) - self.origin) / (self.unit or 1)
        return self.unit * self._std(np.clip(x, self.low, self.high))

    def lifted(self) -> "Curve":
        """Add Anscombe's 3/8 of a count, so that a lone photon is no outlier."""
        ends = [end for end in (self.low, self.high) if math.isfinite(end)]
        if not ends:
            return self
        quiet = min(ends, key=self._std)
        return replace(self, a=self.a + 3 / 8 * (self.b + 2 * self.c * quiet) ** 2)

    def even(self, values: Array) -> Array:
        """Return the integral of ``1 / std``, in which noise has a variance of 1."""
        if self.constant:
            return (values - self.origin) / self.unit
        x = (values.astype(float) - self.origin) / self.unit
        inside = np.clip(x, self.low, self.high)
        std = self._std(inside)
        return self._integral(inside, std) + (x - inside) / std

    def uneven(self, evened: Array, averaged: float = 0) -> Array:
        """Undo `even`, after a share of the noise's variance was `averaged` away.

        A mean taken on a bent scale is off by a quarter of the variance's slope.
        """
        if self.constant:
            return evened * self.unit + self.origin
        low, high = (
            self._integral(end, self._std(end)) if math.isfinite(end) else end
            for end in (self.low, self.high)
        )
        inside = np.clip(evened.astype(float), low, high)
        root, t = math.sqrt(abs(self.c)), inside / 2
        if root:
            t = (np.tanh if self.c > 0 else np.tan)(root * t) / root
        x = t * (2 * math.sqrt(self.a) + self.b * t) / (1 - self.c * t * t)
        x += (evened - inside) * self._std(x) + averaged / 4 * (self.b + 2 * self.c * x)
        return x * self.unit + self.origin

    def _std(self, x: Array | float) -> Array:
        return np.sqrt(np.maximum(self.a + x * (self.b + self.c * x), 0))

    def _integral(self, x: Array | float, std: Array) -> Array:
        # Euler's substitution, which stays accurate as b or c goes to 0.
        root, t = math.sqrt(abs(self.c)), x / (std + math.sqrt(self.a))
        if not root:
            return 2 * t
        if self.c < 0:
            return 2 / root * np.arctan(root * t)
        return 2 / root * np.arctanh(np.minimum(np.maximum(root * t, -_ONE), _ONE))


_ONE = 1 - 1e-15

"""Recipes for arrays. A failing test prints them, and they make the same again."""

from dataclasses import dataclass, replace

import numpy as np

from ..reference import random_tensors


def _unaligned(array):
    buffer = np.empty(array.nbytes + 1, np.uint8)
    moved = buffer[1:].view(array.dtype).reshape(array.shape)
    moved[...] = array
    return moved


#: Ways to hold the same values in memory.
STORAGES = {
    "plain": lambda a: a,
    "fortran": np.asfortranarray,
    "reversed": lambda a: np.flip(np.flip(a).copy()),
    "every other": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "cropped": lambda a: np.pad(a, 1)[(slice(1, -1),) * a.ndim],
    "swapped bytes": lambda a: a.astype(a.dtype.newbyteorder()),
    "read-only": lambda a: np.frombuffer(a.tobytes(), a.dtype).reshape(a.shape),
    "unaligned": _unaligned,
}


@dataclass(frozen=True)
class Recipe:
    shape: tuple
    dtype: str = "float64"
    storage: str = "plain"
    #: The byte that stands for true, if the type is bool. Pillow uses 255.
    true: int = 1
    seed: int = 0

    def make(self):
        array = self.values(np.random.default_rng(self.seed)).astype(self.dtype, "C")
        if array.dtype == bool:
            array = (array * np.uint8(self.true)).view(bool)
        return STORAGES[self.storage](array)

    def plain(self):
        """Return the recipe for the same values, stored in the usual way."""
        return replace(self, storage="plain", true=1)


@dataclass(frozen=True)
class Picture(Recipe):
    """A slanted edge with ripples and noise."""

    #: How some pixels are missing, if any: as "nan", or "masked" by `numpy.ma`.
    missing: str | None = None
    #: The size of float values. Integers fill most of their type's range.
    scale: float = 1
    #: The batch axes, and what is odd about the last image along them, if anything.
    batch: tuple = ()
    odd: str | None = None
    #: Whether some pixels are set to the ends of the range.
    salted: bool = False

    def values(self, rng):
        slope = rng.uniform(0.3, 1, len(self.shape))
        along = np.tensordot(slope, np.indices(self.shape), 1)
        values = 0.25 + 0.45 * (along > along.mean()) + 0.08 * np.sin(along)
        values = np.clip(values + rng.normal(0, 0.05, self.shape), 0, 0.99)
        if self.salted:
            lost = rng.random(self.shape) < 0.15
            values[lost] = rng.choice([0, 0.99], lost.sum())
        dtype = np.dtype(self.dtype)
        last = tuple(-1 if k in self.batch else slice(None) for k in range(values.ndim))
        if self.odd == "blank":
            values[last] = 0
        elif self.odd and dtype.kind == "f":
            values[last] *= {"bright": 10_000, "nan": np.nan}[self.odd]
        if dtype.kind == "b":
            return values > 0.3
        if dtype.kind in "iu":
            low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
            return low + values * float(high - low)
        if self.missing == "nan":
            values[self.gaps()] = np.nan
        return values * self.scale

    def gaps(self):
        return _some(np.random.default_rng([self.seed, 1]), self.shape, 0.05)

    def make(self):
        array = super().make()
        return (
            np.ma.array(array, mask=self.gaps()) if self.missing == "masked" else array
        )


@dataclass(frozen=True)
class Mask(Recipe):
    """Scattered pixels and a box, where it is false. With `holes`, it is true there."""

    holes: bool = False

    def values(self, rng):
        marked = _some(rng, self.shape, 0.1)
        marked[*(slice(n // 3, n // 3 * 2) for n in self.shape)] = True
        return marked == self.holes


@dataclass(frozen=True)
class Conductivities(Recipe):
    """Numbers from 0 to 1, of which many are exactly 0 or 1."""

    def values(self, rng):
        return rng.uniform(-0.3, 1.5, self.shape).clip(0, 1)


@dataclass(frozen=True)
class NoiseMap(Recipe):
    """Standard deviations around `level`, and at a few pixels far above it."""

    level: float = 0.05

    def values(self, rng):
        stds = self.level * rng.uniform(0.5, 1.5, self.shape)
        return np.where(rng.random(self.shape) < 0.05, 8 * stds, stds)


@dataclass(frozen=True)
class Tensors(Recipe):
    """A tensor at each pixel of `shape`, for `ndim` spatial axes."""

    ndim: int = 2

    def values(self, rng):
        return random_tensors(rng, self.shape, self.ndim)


def _some(rng, shape, share):
    """Mark a share of the pixels, but none where the last axes start."""
    marked = rng.random(shape) < share
    for axis in range(len(shape)):
        marked[*(slice(None) if k == axis else 0 for k in range(len(shape)))] = False
    return marked

"""Real images that ship with scikit-image, tiled to any size."""

import numpy as np
from skimage import data, util

from skfed._typing import Array


def _tiled(image: Array, shape: tuple[int, ...]) -> Array:
    extra = [(0, max(n - m, 0)) for n, m in zip(shape, image.shape, strict=True)]
    return np.pad(image, extra, "symmetric")[*map(slice, shape)].copy()


def grey(side: int) -> Array:
    return _tiled(util.img_as_float32(data.camera()), (side, side))


def colour(side: int) -> Array:
    return _tiled(util.img_as_float32(data.astronaut()), (side, side, 3))


def volume(side: int) -> Array:
    """Return a pan across a photograph, as scikit-image's wheel holds no volume."""
    scene = grey(3 * side)
    return np.stack([scene[k : k + side, 2 * k : 2 * k + side] for k in range(side)])


def noisy(image: Array, noise: float, seed: int = 0) -> Array:
    rng = np.random.default_rng(seed)
    return image + noise * rng.standard_normal(image.shape, image.dtype)

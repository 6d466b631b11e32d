"""Real images that ship inside packages, tiled to any size."""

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
    """Return the middle of the MNI152 brain template, which ships with nilearn."""
    from nilearn.datasets import load_mni152_template

    brain = load_mni152_template().get_fdata(dtype="float32")
    starts = (slice(max(size - side, 0) // 2, None) for size in brain.shape)
    return _tiled(brain[*starts] / brain.max(), (side,) * 3)


def noisy(image: Array, noise: float, seed: int = 0) -> Array:
    rng = np.random.default_rng(seed)
    return image + noise * rng.standard_normal(image.shape, image.dtype)

"""Kinds of noise, each a function from a clean image to a clean and a noisy one."""

import io
from collections.abc import Callable

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import transform, util

from skfed._typing import Array

Pair = tuple[Array, Array]
Kind = Callable[[Array, np.random.Generator], Pair]


def white(std: float) -> Kind:
    return lambda clean, rng: (clean, rng.normal(clean, std))


def blurred(clean: Array, rng: np.random.Generator) -> Pair:
    noise = ndimage.gaussian_filter(rng.normal(size=clean.shape), 0.8)
    return clean, clean + 0.05 * noise / noise.std()


def jpeg(clean: Array, rng: np.random.Generator) -> Pair:
    return clean, _compressed(rng.normal(clean, 0.035), 70)


def enlarged(clean: Array, rng: np.random.Generator) -> Pair:
    small = clean[: len(clean) // 2, : clean.shape[1] // 2]
    clean, noisy = (
        transform.rescale(image, 2, order=3, clip=False)
        for image in (small, rng.normal(small, 0.05))
    )
    return clean, noisy


def photons(clean: Array, rng: np.random.Generator) -> Pair:
    return clean, rng.poisson(10 * clean) / 10


def speckle(clean: Array, rng: np.random.Generator) -> Pair:
    return clean, clean * rng.gamma(6, 1 / 6, clean.shape)


def hot_pixels(clean: Array, rng: np.random.Generator) -> Pair:
    return clean, np.where(rng.random(clean.shape) < 0.003, 1, rng.normal(clean, 0.03))


def camera(clean: Array, rng: np.random.Generator) -> Pair:
    """Count photons behind a Bayer filter, then demosaic, encode and compress them."""
    rows, columns = np.indices(clean.shape[:2]) % 2
    sites = (rows + columns)[..., np.newaxis] == np.arange(3)

    def develop(linear: Array) -> Array:
        total, count = (
            ndimage.convolve(part, np.outer([1, 2, 1], [1, 2, 1])[..., np.newaxis])
            for part in (linear * sites, sites * 1.0)
        )
        return np.where(sites, linear, total / count).clip(0, 1) ** (1 / 2.2)

    linear = 0.01 + 0.9 * clean**2.2
    counts = rng.normal(rng.poisson(400 * linear), 1)
    return develop(linear), _compressed(develop(counts / 400), 95)


def _compressed(image: Array, quality: int) -> Array:
    file = io.BytesIO()
    picture = Image.fromarray(util.img_as_ubyte(image.clip(0, 1)))
    picture.save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file)) / 255

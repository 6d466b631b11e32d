"""Kinds of noise. Each turns a clean image and `rng` into a clean and a noisy one.

The clean image comes back too, as enlarging or developing changes it.
"""

import io
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage
from skimage import transform, util

from skfed._typing import Array

Pair = tuple[Array, Array]
Kind = Callable[[Array, Generator], Pair]
Draw = Callable[[Generator], Kind]


def channel_axis(image: Array) -> int | None:
    return -1 if image.shape[2:] == (3,) else None


def spatial(image: Array, value: float, channel: float) -> tuple[float, ...]:
    """Return `value` for each spatial axis, and `channel` for that of the colours."""
    return (value, value, channel) if channel_axis(image) else (value,) * image.ndim


def _grain(clean: Array, rng: Generator, sigma: float) -> Array:
    white = rng.normal(size=clean.shape)
    noise = ndimage.gaussian_filter(white, spatial(clean, sigma, 0))
    return noise / noise.std()


def white(std: float) -> Kind:
    return lambda clean, rng: (clean, rng.normal(clean, std))


def blurred(std: float, sigma: float) -> Kind:
    return lambda clean, rng: (clean, clean + std * _grain(clean, rng, sigma))


def jpeg(std: float, quality: int) -> Kind:
    return lambda clean, rng: (clean, _compressed(rng.normal(clean, std), quality))


def photons(peak: float) -> Kind:
    return lambda clean, rng: (clean, rng.poisson(peak * clean) / peak)


def speckle(looks: float) -> Kind:
    return lambda clean, rng: (clean, clean * rng.gamma(looks, 1 / looks, clean.shape))


def enlarged(std: float) -> Kind:
    def kind(clean: Array, rng: Generator) -> Pair:
        factors = spatial(clean, 2, 1)
        small = clean[
            *(slice(n // f) for n, f in zip(clean.shape, factors, strict=True))
        ]
        clean, noisy = (
            transform.rescale(image, factors, order=3, clip=False)
            for image in (small, rng.normal(small, std))
        )
        return clean, noisy

    return kind


def patchy(std: float, sigma: float = 0) -> Kind:
    """Noise that is up to eight times as strong in some places as in others."""

    def kind(clean: Array, rng: Generator) -> Pair:
        coarse = rng.random([int(size) for size in spatial(clean, 3, 1)])
        field = transform.resize(coarse, clean.shape, order=1)
        strength = std * 8 ** ((field - field.max()) / np.ptp(field))
        return clean, clean + strength * _grain(clean, rng, sigma)

    return kind


def hot_pixels(clean: Array, rng: Generator) -> Pair:
    return clean, np.where(rng.random(clean.shape) < 0.003, 1, rng.normal(clean, 0.03))


def salt_and_pepper(amount: float) -> Kind:
    return lambda clean, rng: (
        clean,
        util.random_noise(clean, "s&p", rng, amount=amount),
    )


def camera(peak: float, quality: int = 95, smoothing: float = 0) -> Kind:
    """Count photons behind a Bayer filter, then demosaic, encode and compress them.

    With `smoothing`, the camera also blurs by that many pixels, and colours by more.
    """

    def kind(clean: Array, rng: Generator) -> Pair:
        rows, columns = np.indices(clean.shape[:2]) % 2
        sites = (rows + columns)[..., np.newaxis] == np.arange(3)
        tent = np.outer([1, 2, 1], [1, 2, 1])[..., np.newaxis]

        def develop(linear: Array) -> Array:
            total, count = (
                ndimage.convolve(a * 1.0, tent) for a in (linear * sites, sites)
            )
            image = np.where(sites, linear, total / count).clip(0, 1) ** (1 / 2.2)
            grey = image.mean(axis=-1, keepdims=True)
            return sum(
                ndimage.gaussian_filter(part, (sigma, sigma, 0))
                for part, sigma in ((grey, smoothing), (image - grey, 5 * smoothing))
            )

        linear = 0.01 + 0.9 * clean**2.2
        counts = rng.normal(rng.poisson(peak * linear), 1)
        return develop(linear), _compressed(develop(counts / peak), quality)

    return kind


def _compressed(image: Array, quality: int) -> Array:
    rows = image if channel_axis(image) else image.reshape(-1, image.shape[-1])
    file = io.BytesIO()
    Image.fromarray(util.img_as_ubyte(rows.clip(0, 1))).save(
        file, "JPEG", quality=quality
    )
    return np.asarray(Image.open(file)).reshape(image.shape) / 255


def _between(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


#: Each draws a kind of noise with a strength of its own.
KINDS: dict[str, Draw] = {
    "Faint": lambda rng: white(_between(rng, 0.003, 0.015)),
    "White": lambda rng: white(_between(rng, 0.02, 0.2)),
    "Photons": lambda rng: photons(_between(rng, 10, 500)),
    "Sparse": lambda rng: photons(_between(rng, 0.5, 8)),
    "Speckle": lambda rng: speckle(_between(rng, 1, 16)),
    "Blurred": lambda rng: blurred(_between(rng, 0.015, 0.1), rng.uniform(0.5, 1.1)),
    "Enlarged": lambda rng: enlarged(_between(rng, 0.02, 0.1)),
    "JPEG": lambda rng: jpeg(_between(rng, 0.015, 0.05), int(rng.integers(65, 95))),
    "Patchy": lambda rng: patchy(_between(rng, 0.04, 0.2)),
    "Patchy grain": lambda rng: patchy(_between(rng, 0.04, 0.12), rng.uniform(0.6, 1)),
    "Hot pixels": lambda rng: hot_pixels,
    "Salt and pepper": lambda rng: salt_and_pepper(_between(rng, 0.01, 0.25)),
}

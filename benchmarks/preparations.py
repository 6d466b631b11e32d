"""What people do to an image before they denoise it.

Each takes a clean and a noisy picture and `rng`, and returns both as prepared.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from skimage import transform

from skfed._typing import Array

from .noises import Pair

Preparation = Callable[[Array, Array, Generator], Pair]


def background_removed(clean: Array, noisy: Array, rng: Generator) -> Pair:
    level = np.quantile(noisy, rng.uniform(0.25, 0.6))
    return np.maximum(clean - level, 0), np.maximum(noisy - level, 0)


def stretched(clean: Array, noisy: Array, rng: Generator) -> Pair:
    """Both ends are cut off, and the dark values are raised."""
    low, high = np.quantile(noisy, (rng.uniform(0.02, 0.15), 0.97))
    first, second = (
        ((u - low) / (high - low)).clip(0, 1) ** 0.7 for u in (clean, noisy)
    )
    return first, second


def labelled(clean: Array, noisy: Array, rng: Generator) -> Pair:
    """A dark band with a scale bar, which has next to no noise."""
    band = Image.new("L", (clean.shape[1], int(rng.integers(24, 64))), 12)
    pen = ImageDraw.Draw(band)
    pen.rectangle((8, 9, 60, 13), fill=255)
    pen.text((68, 4), "10 um", fill=255, font=ImageFont.load_default(13))
    drawn = np.asarray(band) / 255
    return np.vstack([clean, drawn]), np.vstack([noisy, rng.normal(drawn, 0.0015)])


def framed(clean: Array, noisy: Array, rng: Generator) -> Pair:
    """A print in the middle of a scanned page."""
    width = int(rng.integers(10, 40))
    page = np.pad(clean, width, constant_values=0.9)
    scan = rng.normal(page, 0.003)
    scan[width:-width, width:-width] = noisy
    return page, scan


def round_field(clean: Array, noisy: Array, rng: Generator) -> Pair:
    """The view through an eyepiece, in a calm and dark surround."""
    rows, columns = np.indices(clean.shape) - len(clean) / 2
    inside = np.hypot(rows, columns) < rng.uniform(0.36, 0.49) * len(clean)
    outside = rng.normal(0.02, 0.0015, clean.shape)
    return np.where(inside, clean, 0.02), np.where(inside, noisy, outside)


def enlarged(factor: int) -> Preparation:
    """A part is enlarged by cubic splines, and saved with 8 bits."""

    def prepare(clean: Array, noisy: Array, rng: Generator) -> Pair:
        part = np.s_[: len(clean) // factor, : len(clean) // factor]
        large = (transform.rescale(u[part], factor, order=3) for u in (clean, noisy))
        first, second = (np.round(255 * u) / 255 for u in large)
        return first, second

    return prepare


def rotated(clean: Array, noisy: Array, rng: Generator) -> Pair:
    """With linear interpolation, and black corners."""
    angle = rng.uniform(10, 40)
    first, second = (transform.rotate(u, angle, resize=True) for u in (clean, noisy))
    return first, second


KINDS: dict[str, Preparation] = {
    "Untouched": lambda clean, noisy, rng: (clean, noisy),
    "Background removed": background_removed,
    "Contrast stretched": stretched,
    "Scale bar added": labelled,
    "On a scanned page": framed,
    "Round field of view": round_field,
    "Enlarged twice": enlarged(2),
    "Enlarged three times": enlarged(3),
    "Rotated": rotated,
}

"""Kinds of clean picture. Each draws a new one, with values in [0, 1], from `rng`."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import fft, ndimage, spatial
from skimage import color, data, transform, util

from skfed._typing import Array

Kind = Callable[[Generator], Array]

SIDE = 176
SHAPE = (SIDE, SIDE)
ROWS, COLUMNS = np.indices(SHAPE)


@functools.cache
def _load(name: str, grey: bool) -> Array:
    image = getattr(data, name)()
    image = util.img_as_float(image[0] if isinstance(image, tuple) else image)
    return color.rgb2gray(image) if grey and image.ndim == 3 else image


def crops(*names: str, grey: bool = True) -> Kind:
    """Cut from scikit-image's samples, at full size or reduced, which sharpens them."""

    def crop(rng: Generator) -> Array:
        image = _load(rng.choice(names), grey)
        step = 2 if min(image.shape[:2]) > 2 * SIDE and rng.random() < 0.3 else 1
        side = step * SIDE
        top, left = (rng.integers(max(size - side, 1)) for size in image.shape[:2])
        part = image[top : top + side, left : left + side]
        return transform.downscale_local_mean(part, (step, step, 1)[: part.ndim])

    return crop


def _stretched(image: Array, low: float = 0.05, high: float = 0.95) -> Array:
    return low + (high - low) * (image - image.min()) / np.ptp(image)


def table(rng: Generator) -> Array:
    """Small print between ruled lines."""
    size, page = int(rng.integers(9, 18)), Image.new("L", SHAPE, 240)
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(size)
    for top in range(0, SIDE, size + 4):
        pen.line([0, top, SIDE, top], fill=120)
        numbers = (f"{number:.2f}" for number in rng.uniform(0, 99, 9))
        pen.text((2, top + 1), " ; ".join(numbers), fill=20, font=font)
    return np.asarray(page) / 255


def drawing(rng: Generator) -> Array:
    """Outlines of one pixel, dark on light or the reverse."""
    paper, ink = rng.permutation([225, 30]).tolist()
    page = Image.new("L", SHAPE, paper)
    pen = ImageDraw.Draw(page)
    for _ in range(rng.integers(3, 12)):
        (left, right), (top, bottom) = np.sort(rng.integers(-20, SIDE + 20, (2, 2)))
        pen.ellipse([left, top, right, bottom], outline=ink)
        pen.polygon(rng.integers(SIDE, size=6).tolist(), outline=ink)
    return np.asarray(page) / 255


def tiles(rng: Generator) -> Array:
    """A chessboard with fields of 1 to 6 pixels, unevenly lit."""
    side = rng.integers(1, 7)
    board = (ROWS // side + COLUMNS // side) % 2
    return (0.2 + 0.7 * board) * (0.6 + 0.4 * ROWS / SIDE)


def zone_plate(rng: Generator) -> Array:
    """Rings that get finer outwards."""
    squared = (ROWS - rng.uniform(0, SIDE)) ** 2 + (COLUMNS - SIDE / 2) ** 2
    return 0.5 + 0.35 * np.cos(squared * rng.uniform(0.3, 1.1) / SIDE)


def fringes(rng: Generator) -> Array:
    """The bent stripes of an interferogram."""
    bend = _stretched(ndimage.gaussian_filter(rng.normal(size=SHAPE), 20), 0, 25)
    down, across = rng.uniform(-1.4, 1.4, 2)
    return 0.5 + 0.3 * np.cos(down * ROWS + across * COLUMNS + bend)


def raw_frame(rng: Generator) -> Array:
    """A colour photograph behind a Bayer filter."""
    photo = crops("chelsea", "rocket", "stereo_motorcycle", grey=False)(rng)
    return (photo * [0.55, 1, 0.7])[ROWS, COLUMNS, ROWS % 2 + COLUMNS % 2]


def grains(rng: Generator) -> Array:
    """Flat polygons with sharp borders, as in a section of metal."""
    seeds = rng.uniform(0, SIDE, (rng.integers(15, 400), 2))
    nearest = spatial.KDTree(seeds).query(np.stack([ROWS, COLUMNS], axis=-1))[1]
    return rng.uniform(0.1, 0.9, len(seeds))[nearest]


def stars(rng: Generator) -> Array:
    """Points of very different brightness on a dark sky."""
    points = (rng.random(SHAPE) < 0.003) * rng.pareto(1.5, SHAPE).clip(0, 10)
    image = ndimage.gaussian_filter(points, rng.uniform(1, 2.5))
    return _stretched(image, rng.choice([0, 0.05]), 1)


def terrain(rng: Generator) -> Array:
    """A fractal, which is Gaussian and has no flat place."""
    falloff = (1 + np.hypot(ROWS, COLUMNS)) ** -rng.uniform(1.2, 2.2)
    return _stretched(fft.idctn(rng.normal(size=SHAPE) * falloff))


def phantom(rng: Generator) -> Array:
    """A head, in a background of exact zeros."""
    head = transform.resize(_load("shepp_logan_phantom", True), SHAPE)
    return transform.rotate(head, rng.uniform(0, 360)) ** 0.5


def trace(rng: Generator) -> Array:
    """A signal with peaks on a drifting baseline."""
    count = 5000
    peaks = (rng.random(count) < 0.006) * rng.random(count)
    peaks = _stretched(ndimage.gaussian_filter(peaks, rng.uniform(3, 10)))
    drift = _stretched(ndimage.gaussian_filter(rng.normal(size=count), 200))
    return 0.75 * peaks + 0.25 * drift


def foam(rng: Generator) -> Array:
    """A volume of curved walls."""
    field = ndimage.gaussian_filter(rng.normal(size=(32, 48, 48)), rng.uniform(4, 7))
    return 0.08 + 0.8 * np.exp(-((2 * field / field.std()) ** 2))


PHOTOGRAPHS = ("astronaut", "chelsea", "coffee", "rocket", "stereo_motorcycle")
KINDS: dict[str, Kind] = {
    "Photograph": crops(*PHOTOGRAPHS, "camera", "coins", "moon", "clock"),
    "Colour": crops(*PHOTOGRAPHS, "immunohistochemistry", grey=False),
    "Micrograph": crops("cell", "immunohistochemistry", "retina", "hubble_deep_field"),
    "Texture": crops("grass", "gravel", "brick"),
    "Table": table,
    "Drawing": drawing,
    "Tiles": tiles,
    "Zone plate": zone_plate,
    "Fringes": fringes,
    "Raw frame": raw_frame,
    "Grains": grains,
    "Stars": stars,
    "Terrain": terrain,
    "Phantom": phantom,
    "Trace": trace,
    "Foam": foam,
}

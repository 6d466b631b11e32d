"""PSNR in the holes, beside scikit-image's and OpenCV's inpainting.

These images are held out: tune the constants of `inpaint_fed` on others.
"""

from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from matplotlib import cbook
from matplotlib.image import imread
from scipy import ndimage
from skimage import color, data, draw, metrics, util
from skimage.restoration import inpaint_biharmonic

import skfed
from skfed._typing import Array

from .report import Report

_SIDE = 256
Shape = tuple[int, ...]


def run(report: Report) -> None:
    rows = []
    for group, images in (("Photographs", _photographs()), ("Smooth", _smooth())):
        for name, holes in _HOLES.items():
            scores = np.array(
                [
                    _scores(image, holes(image.shape, np.random.default_rng(seed)))
                    for seed, image in enumerate(images)
                ]
            )
            lead = scores[:, 0] - scores[:, 2:].max(axis=1)
            means = (f"{mean:.1f}" for mean in scores.mean(axis=0))
            spread = f"{lead.mean():+.1f} ({lead.min():+.1f} to {lead.max():+.1f})"
            rows.append([group, name, *means, spread])
    report.table("inpainting", ["Images", "Holes", *_METHODS, "Lead"], rows)
    report.setup("inpainting", ["opencv-contrib-python-headless"])


def _scores(image: Array, mask: Array) -> list[float]:
    results = (method(image * ~mask, mask) for method in _METHODS.values())
    return [
        metrics.peak_signal_noise_ratio(image[mask], result[mask], data_range=1)
        for result in results
    ]


def _opencv(image: Array, mask: Array, flags: int) -> Array:
    return cv2.inpaint(util.img_as_ubyte(image), mask.view(np.uint8), 3, flags) / 255


_METHODS: dict[str, Callable[[Array, Array], Array]] = {
    "edges": skfed.inpaint_fed,
    "harmonic": partial(skfed.inpaint_fed, method="harmonic"),
    "inpaint_biharmonic": inpaint_biharmonic,
    "OpenCV Telea": partial(_opencv, flags=cv2.INPAINT_TELEA),
    "OpenCV NS": partial(_opencv, flags=cv2.INPAINT_NS),
}


def _photographs() -> list[Array]:
    """Return a dozen grey crops, rounded to the 8 bits that OpenCV gets."""
    with cbook.get_sample_data("grace_hopper.jpg") as file:
        portrait = imread(file, "jpg")
    photos = [
        portrait,
        data.coffee(),
        data.gravel(),
        data.hubble_deep_field(),
        data.immunohistochemistry(),
        data.microaneurysms(),
        data.moon(),
        data.page(),
        data.retina(),
        data.rocket(),
        data.stereo_motorcycle()[0],
        data.text(),
    ]
    return [util.img_as_ubyte(_grey_centre(photo)) / 255 for photo in photos]


def _smooth() -> list[Array]:
    """Return photographs blurred by 2 to 8 pixels, which have no noise left."""
    photos = data.coffee(), data.moon(), data.retina(), data.rocket()
    return [
        ndimage.gaussian_filter(_grey_centre(photo), sigma)
        for photo, sigma in zip(photos, (2, 4, 6, 8), strict=True)
    ]


def _grey_centre(photo: Array) -> Array:
    grey = color.rgb2gray(photo) if photo.ndim == 3 else util.img_as_float(photo)
    top, left = (max(side - _SIDE, 0) // 2 for side in grey.shape)
    return grey[top : top + _SIDE, left : left + _SIDE]


def _scratches(shape: Shape, rng: np.random.Generator) -> Array:
    rows, columns = np.indices(shape)
    mask = np.zeros(shape, bool)
    for _ in range(max(shape) // 25):
        angle, (row, column) = rng.uniform(0, np.pi), rng.uniform(0, shape)
        distance = (rows - row) * np.cos(angle) + (columns - column) * np.sin(angle)
        mask |= abs(distance) < 2
    return mask


def _discs(shape: Shape, rng: np.random.Generator) -> Array:
    mask = np.zeros(shape, bool)
    for cell in np.ndindex(*(side // 42 for side in shape)):
        centre = 42 * np.array(cell) + rng.integers(15, 28, 2)
        mask[draw.disk(tuple(centre), 10.5)] = True
    return mask


_HOLES: dict[str, Callable[[Shape, np.random.Generator], Array]] = {
    "50 % at random": lambda shape, rng: rng.random(shape) < 0.5,
    "85 % at random": lambda shape, rng: rng.random(shape) < 0.85,
    "Scratches, 4 wide": _scratches,
    "Discs, 21 across": _discs,
}

"""PSNR and SSIM of denoise_fed, told nothing, beside tuned peers told the noise."""

import importlib.util
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from skimage import color, data, metrics, restoration, util

import skfed
from skfed._typing import Array

from . import images
from .report import Report

NOISES = (0.03, 0.06, 0.1)
#: The rule of denoise_fed was tuned on these, ...
TUNING = (
    *("camera", "astronaut", "coins", "brick", "chelsea", "coffee", "rocket", "text"),
    *("immunohistochemistry", "gravel", "page", "cell"),
)
#: ... and not on these.
HELD_OUT = ("moon", "clock", "grass", "hubble_deep_field", "retina")

#: Takes the noisy image, the true noise and the channel axis.
Denoiser = Callable[[Array, float, int | None], Array]


def crops(names: tuple[str, ...], grey: bool) -> list[Array]:
    """Return a crop of each image in grey, or of each colour image in colour."""
    found = (util.img_as_float(getattr(data, n)())[20:276, 100:356] for n in names)
    if grey:
        return [color.rgb2gray(crop) if crop.ndim == 3 else crop for crop in found]
    return [crop for crop in found if crop.ndim == 3]


def _total_variation(weight: float, u: Array, noise: float, axis: Any) -> Array:
    return restoration.denoise_tv_chambolle(u, weight * noise, channel_axis=axis)


def _means(
    patch: int, distance: int, h: float, u: Array, noise: float, axis: Any
) -> Array:
    return restoration.denoise_nl_means(
        u, patch, distance, h * noise, sigma=noise, channel_axis=axis
    )


def _wavelet(name: str, u: Array, noise: float, axis: Any) -> Array:
    return restoration.denoise_wavelet(
        u, noise, name, convert2ycbcr=axis is not None, channel_axis=axis
    )


def _bm3d(u: Array, noise: float, axis: Any) -> Array:
    import bm3d

    return bm3d.bm3d(u, noise) if axis is None else bm3d.bm3d_rgb(u, noise)


def _settings() -> dict[str, list[Denoiser]]:
    """List the settings of each method, of which the best for a whole set counts."""
    patches = itertools.product((3, 5, 7), (6, 11), (0.3, 0.45, 0.6, 0.8, 1))
    settings: dict[str, list[Denoiser]] = {
        "denoise_fed": [lambda u, _, axis: skfed.denoise_fed(u, channel_axis=axis)],
        "Non-local means": [partial(_means, *patch) for patch in patches],
        "Total variation": [partial(_total_variation, k / 10) for k in range(3, 14)],
        "Wavelets": [partial(_wavelet, w) for w in ("db1", "db2", "sym4", "sym8")],
    }
    return settings | ({"BM3D": [_bm3d]} if importlib.util.find_spec("bm3d") else {})


def score(denoise: Denoiser, cleans: list[Array], noise: float) -> tuple[float, float]:
    """Return the mean PSNR and SSIM."""
    scores = []
    for seed, clean in enumerate(cleans):
        axis = -1 if clean.ndim == 3 else None
        result = denoise(images.noisy(clean, noise, seed), noise, axis)
        psnr = metrics.peak_signal_noise_ratio(clean, result, data_range=1)
        ssim = metrics.structural_similarity(
            clean, result, data_range=1, channel_axis=axis
        )
        scores.append((psnr, ssim))
    return tuple(np.mean(scores, axis=0))


def run(report: Report) -> None:
    settings = _settings()
    sets = {
        "Grey": crops(TUNING, grey=True),
        "Colour": crops(TUNING, grey=False),
        "Grey, held out": crops(HELD_OUT, grey=True),
    }
    rows = []
    with ThreadPoolExecutor(2) as pool:
        for (name, cleans), noise in itertools.product(sets.items(), NOISES):
            rate = partial(score, cleans=cleans, noise=noise)
            best = (max(pool.map(rate, tries)) for tries in settings.values())
            rows.append([name, f"{noise}", *(f"{p:.2f} / {s:.3f}" for p, s in best)])
    report.table("quality", ["Images", "Noise", *settings], rows)
    report.setup("quality", ["PyWavelets", *(["bm3d"] if "BM3D" in settings else [])])

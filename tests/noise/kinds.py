"""Photographs, and the kinds of noise that they are given."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import color, data, util

from skfed import denoise_fed, estimate_noise


def crop(name, grey=True, side=192):
    image = util.img_as_float32(getattr(data, name)()[40 : 40 + side, 90 : 90 + side])
    return color.rgb2gray(image) if grey and image.ndim == 3 else image


def psnr(clean, image):
    return -10 * np.log10(np.nanmean((clean - image) ** 2))


def gain(clean, noisy):
    """Return by how many dB the noise falls, whether or not it is in doubt."""
    axis = -1 if noisy.shape[2:] == (3,) else None
    model = estimate_noise(noisy, channel_axis=axis)
    return psnr(clean, denoise_fed(noisy, model, channel_axis=axis)) - psnr(
        clean, noisy
    )


def grain(rng, shape, sigma):
    """Return noise of variance 1, blurred by `sigma` pixels."""
    noise = ndimage.gaussian_filter(rng.normal(size=shape), sigma, mode="wrap")
    return noise / noise.std()


def jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(util.img_as_ubyte(image.clip(0, 1))).save(
        file, "JPEG", quality=quality
    )
    return np.asarray(Image.open(file)) / 255


KINDS = {
    "white": lambda rng, u: rng.normal(u, 0.06),
    "blurred": lambda rng, u: u + 0.06 * grain(rng, u.shape, (0.7, 0.7, 0)[: u.ndim]),
    "jpeg": lambda rng, u: jpeg(rng.normal(u, 0.04), 70),
    "photons": lambda rng, u: rng.poisson(10 * u) / 10,
    "speckle": lambda rng, u: u * rng.gamma(4, 1 / 4, u.shape),
    "hot": lambda rng, u: np.where(rng.random(u.shape) < 0.005, 1, rng.normal(u, 0.03)),
}

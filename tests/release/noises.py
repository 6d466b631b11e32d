"""Noisy pictures, and the models of their noise that a release made."""

import numpy as np
from scipy import ndimage
from skimage import data, metrics

import skfed

SEQUENCES = {"sequence": (0.04, 0.06, 0.1)}


def _normal(shape):
    # Unlike default_rng, it gives the same numbers in every version of NumPy.
    return np.random.RandomState(0).normal(size=shape)


def _white():
    clean = data.camera()[60:220, 150:330] / 255
    return clean, clean + 0.06 * _normal(clean.shape), {}


def _correlated():
    clean = data.coins()[:160, :180] / 255
    return clean, clean + 0.15 * ndimage.gaussian_filter(_normal(clean.shape), 0.7), {}


def _colour(stds=0.07):
    clean = data.astronaut()[40:190, 150:290] / 255
    return clean, clean + np.multiply(stds, _normal(clean.shape)), {"channel_axis": -1}


def _counts():
    clean = 100 + 2.0 * data.camera()[60:220, 150:330]
    noisy = clean + np.sqrt(2 * (clean - 100) + 9) * _normal(clean.shape)
    return clean, noisy.round().astype(np.uint16), {"preserve_range": True}


def _volume():
    clean = np.stack([data.camera()[90 + k :, 200:][:48, :48] for k in range(20)]) / 255
    return clean, clean + 0.1 * _normal(clean.shape), {"spacing": (2, 1, 1)}


def _ramp(shape):
    """Return standard deviations that rise from left to right."""
    return np.broadcast_to(np.linspace(0.02, 0.12, shape[1]), shape[:2])


def _uneven():
    clean = data.camera()[60:220, 150:330] / 255
    return clean, clean + _ramp(clean.shape) * _normal(clean.shape), {}


#: Standard deviations for each pixel, the last for each channel too.
MAPS = {
    "map": _ramp((160, 180)),
    "shared-map": _ramp((150, 140)),
    "channel-map": _ramp((150, 140))[..., np.newaxis] * (0.6, 1, 1.4),
}

#: Each returns a picture, the same with noise, and the keywords that describe them.
IMAGES = {
    "white": _white,
    "correlated": _correlated,
    "colour": _colour,
    "counts": _counts,
    "volume": _volume,
    "camera": _counts,
    "sequence": lambda: _colour(SEQUENCES["sequence"]),
    "uneven": _uneven,
    "doubtful": _white,
    "uneven-doubtful": _uneven,
    "map": _uneven,
    "shared-map": lambda: _colour(MAPS["shared-map"][..., np.newaxis]),
    "channel-map": lambda: _colour(MAPS["channel-map"]),
}
#: The noise that is given as it is, and not as a model.
PLAIN = SEQUENCES | MAPS


def models():
    found = {
        "camera": skfed.NoiseModel.from_camera(2, 100, 3),
        "parabola": skfed.NoiseModel([[0, 0.5, 1]], [[0.1, 0.3, 0.2]], units="scaled"),
        "none": skfed.NoiseModel([[0]], [[0]]),
        "doubtful": skfed.NoiseModel([[0.5]], [[0.05]], doubtful=True),
        "uneven-doubtful": skfed.NoiseModel(
            [[0.5]], [[0.06]], uneven=True, doubtful=True
        ),
    }
    for name in sorted(IMAGES.keys() - found.keys() - PLAIN.keys()):
        _, noisy, options = IMAGES[name]()
        found[name] = skfed.estimate_noise(noisy, **options)
    return found


def meaning(model):
    """Return what a model says of its noise, within its levels and beyond them."""
    values = np.array([-1, 0, 0.2, 0.5, 1, 2, 100, 400, 5000])[:, np.newaxis]
    return {
        "std": model.std(values).ravel().tolist(),
        "typical": list(model.typical),
        "true": bool(model),
    }


def psnr(name, noise):
    clean, noisy, options = IMAGES[name]()
    result = skfed.denoise_fed(noisy, noise, **options)
    return metrics.peak_signal_noise_ratio(clean, result, data_range=np.ptp(clean))

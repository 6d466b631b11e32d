"""
Denoisers side by side
======================

:func:`~skfed.denoise_fed` is compared here with three denoisers of scikit-image. Each
of those is told the true noise level, and tuned against the clean image, which no real
user could do. ``denoise_fed`` is told nothing. This is one image with white noise, and
among those that its rule was tuned on; :doc:`/denoising` has the full comparison.

The wavelet denoiser needs PyWavelets.
"""

from functools import partial
from time import perf_counter

import matplotlib.pyplot as plt
import numpy as np
import skimage as ski
from skimage.restoration import denoise_nl_means, denoise_tv_chambolle, denoise_wavelet

import skfed

noise = 0.08
clean = ski.color.rgb2gray(ski.data.astronaut()[20:276, 100:356])
noisy = clean + np.random.default_rng(0).normal(0, noise, clean.shape)

nl_means = partial(denoise_nl_means, patch_size=5, patch_distance=6, sigma=noise)
candidates = {
    "denoise_wavelet": [
        partial(denoise_wavelet, sigma=noise, wavelet=name)
        for name in ("db1", "db2", "sym4")
    ],
    "denoise_tv_chambolle": [
        partial(denoise_tv_chambolle, weight=k * noise)
        for k in (0.5, 0.65, 0.8, 1, 1.25)
    ],
    "denoise_nl_means": [
        partial(nl_means, h=k * noise) for k in (0.4, 0.5, 0.6, 0.8, 1)
    ],
    "denoise_fed": [skfed.denoise_fed],
}


def psnr(image):
    return ski.metrics.peak_signal_noise_ratio(clean, image, data_range=1)


# %%
# The search runs every denoiser once before it is timed, so the times leave out imports
# and compilation. They are those of the computer that ran this script.

images = {"clean": clean, "noisy": noisy}
scores = {"noisy": psnr(noisy)}
captions = {"clean": "", "noisy": f"{scores['noisy']:.1f} dB"}
for name, settings in candidates.items():
    denoise = max(settings, key=lambda setting: psnr(setting(noisy)))
    start = perf_counter()
    images[name] = denoise(noisy)
    seconds = perf_counter() - start
    scores[name] = psnr(images[name])
    captions[name] = f"{scores[name]:.1f} dB in {1000 * seconds:.0f} ms"
    print(f"{name:22}{captions[name]}")

fig, axes = plt.subplots(2, 3, figsize=(9, 6.8), layout="constrained")
for ax, (name, image) in zip(axes.flat, images.items(), strict=True):
    ax.imshow(image[10:190, 35:215], cmap="gray", vmin=0, vmax=1)
    ax.set_title(f"{name}\n{captions[name]}")
    ax.axis("off")
plt.show()

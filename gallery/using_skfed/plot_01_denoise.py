"""
Denoise a photograph
====================

:func:`~skfed.denoise_fed` needs nothing but the image. It estimates the noise, then
smooths along edges and not across them. A Gaussian blur has to trade noise against
sharpness, and loses some of both even at its best width.
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage as ski

import skfed

clean = ski.util.img_as_float(ski.data.camera()[60:316, 130:386])
noisy = clean + np.random.default_rng(0).normal(0, 0.08, clean.shape)

denoised = skfed.denoise_fed(noisy)

# %%
# The peak signal-to-noise ratio (PSNR) measures the distance from the clean image.
# Higher is better, and 3 dB more means half the squared error.


def psnr(image):
    return ski.metrics.peak_signal_noise_ratio(clean, image, data_range=1)


blurs = [ski.filters.gaussian(noisy, sigma=sigma) for sigma in np.arange(0.5, 2, 0.1)]
images = {
    "noisy": noisy,
    "best gaussian": max(blurs, key=psnr),
    "denoise_fed": denoised,
}
scores = {name: psnr(image) for name, image in images.items()}

fig, axes = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
for ax, (name, image) in zip(axes, images.items(), strict=True):
    print(f"{name:14}{scores[name]:5.1f} dB")
    ax.imshow(image, cmap="gray", vmin=0, vmax=1)
    ax.set_title(f"{name}: {scores[name]:.1f} dB")
    ax.axis("off")
plt.show()

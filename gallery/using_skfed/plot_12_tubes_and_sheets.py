"""
Tubes and sheets in a noisy volume
==================================

Vessels and membranes are all edge and no interior. An isotropic filter can only stop at
them, which leaves their noise, or run over them, which fades them. A diffusion tensor
does better: it smooths along a tube in one direction, within a sheet in two, and
through the background in all three. :func:`~skfed.denoise_fed` uses one.
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage as ski

import skfed

z, y, x = np.ogrid[:64, :64, :64]
distances = [
    np.hypot(y - 16 - 6 * np.sin(x / 9), z - 32),
    np.hypot(x - 32 - 16 * np.cos(z / 10), y - 30 - 6 * np.sin(z / 10)),
    np.hypot(x - 32, z - 12 - 0.6 * y),
    np.abs(y - 50 - 4 * np.sin(x / 10) * np.cos(z / 20) - z / 16),
]
clean = np.zeros((64, 64, 64))
for distance in distances:
    clean = np.maximum(clean, np.exp(-(distance**2) / (2 * 1.3**2)))
noisy = clean + np.random.default_rng(0).normal(0, 0.25, clean.shape)


def psnr(volume):
    return ski.metrics.peak_signal_noise_ratio(clean, volume, data_range=1)


blurs = [ski.filters.gaussian(noisy, sigma=sigma) for sigma in np.arange(0.6, 1.6, 0.1)]
volumes = {
    "clean": clean,
    "noisy": noisy,
    "best gaussian": max(blurs, key=psnr),
    "denoise_fed": skfed.denoise_fed(noisy),
}

scores, peaks = {}, {}
for name in list(volumes)[1:]:
    scores[name], peaks[name] = psnr(volumes[name]), volumes[name][clean > 0.9].mean()
    print(f"{name:14}{scores[name]:5.1f} dB, peak brightness {peaks[name]:.2f}")

# %%
# The top row is the middle slice. The bottom row is the maximum along :math:`z`, which
# brings out all three tubes and the sheet, and with them the worst of the noise.

fig, axes = plt.subplots(2, 4, figsize=(9, 4.8), layout="constrained")
for (top, bottom), (name, volume) in zip(axes.T, volumes.items(), strict=True):
    top.imshow(volume[32], cmap="magma", vmin=0, vmax=1)
    bottom.imshow(volume.max(axis=0), cmap="magma", vmin=0, vmax=1)
    top.set(title=name, xticks=[], yticks=[])
    bottom.set(xticks=[], yticks=[])
axes[0, 0].set_ylabel("Slice", size="large")
axes[1, 0].set_ylabel("Maximum projection", size="large")
plt.show()

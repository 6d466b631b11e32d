"""
A volume with uneven spacing
============================

Microscopes and scanners often take slices that are much further apart than the pixels
within them. Give the voxel size as ``spacing``. Then ``sigma`` is a true length,
``contrast`` is a change of value per unit of that length, and smoothing reaches equally
far in every direction.
"""

import matplotlib.pyplot as plt
import numpy as np

import skfed

spacing = (2.0, 0.5, 0.5)  # µm
z, y, x = np.ogrid[0 : 48 : spacing[0], 0 : 48 : spacing[1], 0 : 48 : spacing[2]]

clean = np.zeros((z.size, y.size, x.size))
for cz, cy, cx, radius, value in [
    (14, 24, 13, 9, 1.0),
    (34, 24, 32, 11, 0.7),
    (14, 24, 36, 5, 0.5),
    (38, 24, 10, 4, 0.8),
    (14, 8, 26, 6, 0.8),
    (14, 39, 24, 6, 0.6),
]:
    clean[(z - cz) ** 2 + (y - cy) ** 2 + (x - cx) ** 2 < radius**2] = value
noisy = clean + np.random.default_rng(0).normal(0, 0.2, clean.shape)

filtered = skfed.fed_isotropic(noisy, sigma=3, contrast=0.03, spacing=spacing)

volumes = {"clean": clean, "noisy": noisy, "fed_isotropic": filtered}
errors = {name: np.sqrt(np.mean((v - clean) ** 2)) for name, v in volumes.items()}
print(f"RMS error: {errors['noisy']:.3f} before, {errors['fed_isotropic']:.3f} after")

fig, axes = plt.subplots(
    2, 3, figsize=(9, 6), sharex=True, sharey="row", layout="constrained"
)
style = {"cmap": "gray", "vmin": 0, "vmax": 1, "extent": (0, 48, 48, 0)}
for (top, side), (name, volume) in zip(axes.T, volumes.items(), strict=True):
    top.imshow(volume[7], interpolation="nearest", **style)
    side.imshow(volume[:, 48], interpolation="nearest", **style)
    top.set_title(name)
    side.set_xlabel("x (µm)")
axes[0, 0].set_ylabel("y (µm)")
axes[1, 0].set_ylabel("z (µm)")
plt.show()

# %%
# What ``spacing`` changes
# ------------------------
# Let one bright voxel spread, and measure its width along each axis. Without
# ``spacing``, a blur that is right within the slices reaches four times too far in
# depth.

point = np.zeros(clean.shape)
point[12, 48, 48] = 1
widths = {}
for name, blob in [
    ("with spacing", skfed.fed_homogeneous(point, sigma=1.5, spacing=spacing)),
    ("without", skfed.fed_homogeneous(point, sigma=1.5 / spacing[2])),
]:
    widths[name] = np.sqrt([np.sum(blob * (axis - 24) ** 2) for axis in (z, y, x)])
    print(f"{name:13}width in z, y, x: {widths[name].round(2)} µm")

"""
Smoothing before edge detection
===============================

``skimage.feature.canny`` starts with a Gaussian blur. A narrow one lets noise through
as false edges. A wide one rounds off corners and displaces edges that lie close
together. Diffusing first removes the noise and leaves the outlines, so a narrow blur is
enough.
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage as ski
from scipy import ndimage

import skfed

clean = np.full((200, 200), 0.3)
clean[20:90, 20:90] = 0.7
clean[40:70, 40:70] = 0.3
clean[ski.draw.polygon([90, 20, 90], [110, 145, 185])] = 0.7
clean[ski.draw.disk((145, 150), 34)] = 0.7
for left in range(20, 95, 10):
    clean[115:180, left : left + 5] = 0.7
noisy = clean + np.random.default_rng(0).normal(0, 0.15, clean.shape)

smooth = skfed.fed_isotropic(noisy, sigma=6, contrast=0.015)
edges = {
    "canny, sigma=1": ski.feature.canny(noisy, sigma=1),
    "canny, sigma=3": ski.feature.canny(noisy, sigma=3),
    "fed_isotropic, then\ncanny, sigma=1": ski.feature.canny(smooth, sigma=1),
}

# %%
# An edge pixel counts as correct if it is on the true outline, and a pixel of the
# outline counts as found if it has an edge pixel next to it.

outline = ski.segmentation.find_boundaries(clean > 0.5)
correct, found = {}, {}

fig, axes = plt.subplots(1, 4, figsize=(9, 2.8), layout="constrained")
axes[0].imshow(noisy, cmap="gray", vmin=0, vmax=1)
axes[0].set(title="noisy", xticks=[], yticks=[])
for ax, (name, edge) in zip(axes[1:], edges.items(), strict=True):
    correct[name] = outline[edge].mean()
    found[name] = ndimage.maximum_filter(edge, 3)[outline].mean()
    label = " ".join(name.split())
    print(f"{label:36}{correct[name]:4.0%} correct, {found[name]:4.0%} found")
    ax.imshow(edge, cmap="gray_r")
    ax.set(title=name, xticks=[], yticks=[])
plt.show()

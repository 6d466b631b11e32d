"""
Denoise, segment, measure
=========================

A whole scikit-image pipeline: unmix the stain of the nuclei, threshold it, drop the
specks, and measure what is left. On a dim exposure, noise breaks nuclei apart and
invents small ones. One call of :func:`~skfed.denoise_fed` in front, with nothing to
tune, brings the count and the sizes back towards those of the well-lit picture. A
Gaussian of the right width mends the count too, but its outlines are further off.

The section of colon is from the Center for Microscopy and Molecular Imaging (CMMI), and
ships with scikit-image. The dim exposure is simulated from it, with 60 photons for a
white pixel, so that there is a right answer to compare with.
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage as ski

import skfed

lit = ski.util.img_as_float(ski.data.immunohistochemistry()[250:490, 152:256])
dim = np.random.default_rng(0).poisson(60 * lit) / 60

images = {
    "well lit": lit,
    "dim": dim,
    "dim, gaussian": ski.filters.gaussian(dim, sigma=1, channel_axis=-1),
    "dim, denoise_fed": skfed.denoise_fed(dim, channel_axis=-1),
}

# %%
# Every picture gets the same treatment, with the same threshold.


def segment(image):
    haematoxylin = ski.color.rgb2hed(image)[..., 0]
    labels = ski.measure.label(haematoxylin > 0.035, connectivity=1)
    large = np.bincount(labels.ravel()) >= 5
    return ski.measure.label(labels * large[labels])


labels, areas, overlap = {}, {}, {}
for name, image in images.items():
    labels[name] = segment(image)
    table = ski.measure.regionprops_table(labels[name], properties=["area"])
    areas[name] = table["area"]
    found, right = labels[name] > 0, labels["well lit"] > 0
    overlap[name] = (found & right).sum() / (found | right).sum()
    print(
        f"{name:17}{len(areas[name]):3} nuclei, mean area {areas[name].mean():3.0f} "
        f"pixels, overlap with the well-lit ones {overlap[name]:4.0%}"
    )

fig, axes = plt.subplots(2, 4, figsize=(9, 9), layout="constrained")
for (top, bottom), (name, image) in zip(axes.T, images.items(), strict=True):
    top.imshow(image.clip(0, 1))
    bottom.imshow(ski.color.label2rgb(labels[name]), interpolation="nearest")
    top.set(title=name, xticks=[], yticks=[])
    bottom.set(title=f"{len(areas[name])} nuclei", xticks=[], yticks=[])
plt.show()

"""
Read a noise model
==================

:func:`~skfed.estimate_noise` returns what :func:`~skfed.denoise_fed` believes about an
image: how strong its noise is, how that changes with the brightness, and how far it is
shared between neighbours. Here one micrograph gets three known kinds of noise, and each
model is held against the truth.

The phase image of a cell is by Paul Müller and colleagues, and ships with scikit-image.
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage as ski
from scipy import ndimage

import skfed

rng = np.random.default_rng(0)
clean = 100 + 2.0 * ski.data.cell()[250:500, 300:550]
white = rng.standard_normal(clean.shape)
grain = ndimage.gaussian_filter(white, 0.7)

# Two counts for each photon, 100 in the dark, and a read noise of 3.
camera = skfed.NoiseModel.from_camera(gain=2, offset=100, read_noise=3)
frames = {
    "Read noise": clean + 20 * white,
    "Photon noise": 100 + 2 * rng.poisson((clean - 100) / 2) + 3 * white,
    "Resampled noise": clean + 20 * grain / grain.std(),
}

models = {name: skfed.estimate_noise(frame) for name, frame in frames.items()}
for name, model in models.items():
    print(f"{name:17}{model}")

# %%
# ``std`` is the standard deviation in image values, and where it varies, it is given at
# a few brightnesses. ``white`` means that neighbours are independent. Otherwise
# ``correlation`` has one coefficient for each axis; such noise looks like grain, and
# takes more smoothing for the same ``std``. :meth:`~skfed.NoiseModel.std` gives the
# whole curve.

values = np.linspace(*np.quantile(clean, [0.01, 0.99]))
truths = dict.fromkeys(frames, np.full(values.shape, 20))
truths["Photon noise"] = camera.std(values)

fig, axes = plt.subplots(
    2, 3, figsize=(9, 5.6), height_ratios=(3, 2), sharey="row", layout="constrained"
)
for (top, bottom), (name, frame) in zip(axes.T, frames.items(), strict=True):
    top.imshow(frame[45:205, 48:208], cmap="gray", vmin=100, vmax=600)
    top.set(title=name, xticks=[], yticks=[])
    bottom.plot(values, truths[name], "k:", label="true")
    bottom.plot(values, models[name].std(values), label="model.std")
    bottom.set(xlabel="Brightness", ylim=(0, 40))
axes[1, 0].set_ylabel("Standard deviation")
axes[1, 0].legend()
plt.show()

# %%
# Use it again
# ------------
# A model belongs to the camera and its settings. Pass one model for every frame of a
# movie, and all are treated alike. It also tells which pixels are too far off to be
# noise: :func:`~skfed.find_hot_pixels` marks those that ``denoise_fed`` replaces.

frame = 100 + 2 * rng.poisson((clean - 100) / 2) + rng.normal(0, 3, clean.shape)
frame[30, 40] = frame[120, 130] = 1000
hot = np.argwhere(skfed.find_hot_pixels(frame, models["Photon noise"])).tolist()
denoised = skfed.denoise_fed(frame, models["Photon noise"])
errors = [np.sqrt(np.mean((image - clean) ** 2)) for image in (frame, denoised)]
print(f"Hot pixels at {hot}")
print(f"RMS error {errors[0]:.1f} before and {errors[1]:.1f} after")

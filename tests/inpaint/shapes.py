"""Holes, and the error within them."""

import numpy as np


def ball(shape, centre, radius):
    axes = zip(np.indices(shape, sparse=True), centre, strict=True)
    return sum((x - middle) ** 2 for x, middle in axes) < radius**2


def scattered(shape, share, seed=0):
    return np.random.default_rng(seed).random(shape) < share


def rms(result, truth, where):
    return np.sqrt(np.mean((result - truth)[where] ** 2))

"""Independent images, slices and channels are padded a few at a time."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfed
from skfed._data import pieces

from ..reference import random_tensors

WAYS = [{}, {"chunks": -1}, {"chunks": (2, 1, 2, 5, 6)}, {"backend": "array-api"}]
SHAPE = (3, 2, 3, 9, 12)
PIXELS = (3, 3, 9, 12)
SHORT = {"sigma": (0, 2, 2), "cycles": 2, "clip": True}
_RNG = np.random.default_rng(1)
CALLS = {
    "homogeneous": partial(skfed.fed_homogeneous, **SHORT),
    "field": partial(skfed.fed_isotropic, conductivity=_RNG.random(PIXELS), **SHORT),
    "tensors": partial(
        skfed.fed_anisotropic, conductivity=random_tensors(_RNG, PIXELS, 3), **SHORT
    ),
    "isotropic": partial(skfed.fed_isotropic, **SHORT),
    "curvature": partial(skfed.fed_curvature, **SHORT),
    "map": skfed.conductivity_map,
    "denoise": partial(skfed.denoise_fed, noise=0.1, axes=-1),
}


@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize("name", CALLS)
def test_pieces_change_no_result(monkeypatch, rng, name, way):
    image = rng.random(SHAPE) * np.reshape([1, 50, 0.1], (3, 1, 1, 1, 1))
    image[1, 0, 1, 0, 3] = image[2, 1, 0, 4, 4] = np.nan
    options = {"mask": rng.random(PIXELS) < 0.9, "batch_axis": 0, "channel_axis": 1}
    options |= {"mode": ("reflect", "nearest", "constant"), "cval": 0.5}
    expected = CALLS[name](image, **options, backend="numpy")
    monkeypatch.setattr(pieces, "PADDED_AT_ONCE", 1)
    result = CALLS[name](image, **options, **{"backend": "numpy"} | way)
    assert_allclose(result, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("chunks", [None, -1])
def test_slices_that_share_a_noise_model(monkeypatch, rng, chunks):
    stack = rng.normal(0.5, 0.1, (5, 200))
    stack[2, 50] = 9
    options = {"axes": 1, "mode": "constant", "hot_pixels": True, "backend": "numpy"}
    noise = rng.uniform(0.05, 0.2, stack.shape)
    expected = skfed.denoise_fed(stack, noise, **options)
    monkeypatch.setattr(pieces, "PADDED_AT_ONCE", 1)
    assert_allclose(skfed.denoise_fed(stack, noise, chunks=chunks, **options), expected)


@pytest.mark.parametrize("chunks", [None, -1])
@pytest.mark.parametrize(
    ("function", "options"),
    [
        (skfed.fed_homogeneous, {"sigma": 10, "batch_axis": 0}),
        (skfed.fed_homogeneous, {"sigma": 10, "channel_axis": 0}),
        (skfed.fed_homogeneous, {"sigma": (0, 10, 10)}),
        (skfed.fed_isotropic, {"sigma": 10, "batch_axis": 0, "contrast": 0.1}),
    ],
)
def test_memory_follows_the_result(rng, function, options, chunks):
    images = rng.random((4000, 8, 8), np.float32)
    padded = images.nbytes * (90 / 8) ** 2
    tracemalloc.start()
    try:
        lazy = function(images, mode="constant", cycles=1, chunks=chunks, **options)
        result = np.asarray(lazy)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < padded
    options = {"contrast": 0.1} if "contrast" in options else {}
    alone = function(images[-1], 10, mode="constant", cycles=1, **options)
    assert_allclose(result[-1], alone, atol=1e-6)


def test_the_pieces_make_one_progress(monkeypatch, rng):
    monkeypatch.setattr(pieces, "PADDED_AT_ONCE", 1)
    reports = []
    skfed.fed_isotropic(
        rng.random((5, 9, 8)),
        batch_axis=0,
        mode="nearest",
        progress=lambda *report: reports.append(report),
    )
    assert reports == [(done + 1, len(reports)) for done in range(len(reports))]
    assert len(reports) >= 5


@pytest.mark.parametrize(
    "function",
    [
        partial(skfed.fed_isotropic, sigma=10),
        partial(skfed.denoise_fed, noise=0.1),
        partial(skfed.denoise_fed, noise=skfed.NoiseModel.from_camera(1)),
    ],
)
def test_the_limit_counts_channels_that_share_their_edges(function):
    with pytest.raises(ValueError, match="mode='nearest' would pad 60,000 channels"):
        function(np.zeros((4, 4, 60_000)), channel_axis=-1, mode="nearest")

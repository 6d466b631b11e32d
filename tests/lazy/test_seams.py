"""Whatever the call and the blocks, a lazy result is the one in memory."""

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfed
from skfed._data.lazy import graphs

from .. import reference
from ..filters import MAY_DOUBT

pytestmark = MAY_DOUBT

CONDUCTIVITIES = "perona-malik", "exponential", "charbonnier", "weickert", "tukey"
MODELS = "homogeneous", "isotropic", "edges", "coherence", "field", "tensors"


def pick(rng, *options):
    return options[rng.integers(len(options))]


def scene(rng, shape):
    """Return steps with noise, and sometimes with a black or a missing region."""
    image = sum(np.indices(shape) // rng.integers(5, 20)) % 3 / 2
    image = image + rng.normal(0, pick(rng, 0.01, 0.1, 0.5), shape)
    axis = np.argmax(shape)
    image.swapaxes(0, axis)[: shape[axis] // 2] *= pick(rng, 1, 1, 0, np.nan)
    return image


def model(rng, name, shape, scale):
    if name == "homogeneous":
        return skfed.fed_homogeneous, {}
    if name == "field":
        return skfed.fed_isotropic, {"conductivity": rng.random(shape)}
    if name == "tensors":
        tensors = reference.random_tensors(rng, shape)
        return skfed.fed_anisotropic, {"conductivity": tensors}
    options = {
        "contrast": pick(rng, None, 1e-3 * scale, 0.03 * scale, scale),
        "conductivity": pick(rng, *CONDUCTIVITIES),
        "gradient_sigma": pick(rng, 0, 0.5, 1),
    }
    if name == "isotropic":
        return skfed.fed_isotropic, options
    options |= {"enhance": name, "tensor_sigma": pick(rng, 0, 0.6)}
    return skfed.fed_anisotropic, options


def compare(rng, function, image, options, scale=1):
    if rng.random() < 0.4:
        options["mask"] = rng.random(image.shape) < 0.9
    chunks = [rng.integers(n // 4, n // 2 + 9) if n > 20 else -1 for n in image.shape]
    options["channel_axis"] = axis = pick(rng, None, None, 0, image.ndim)
    if axis is not None:
        image = np.stack([image, np.flip(image, np.argmin(image.shape))], axis)
        chunks.insert(axis, 1)
    expected = function(image, **options)
    tolerance = (1e-5 if image.dtype == np.float32 else 1e-9) * scale
    lazy = da.from_array(image, tuple(chunks))
    for result in (
        function(lazy, **options),
        function(image, chunks=tuple(chunks), **options),
    ):
        assert (result.chunks, result.dtype) == (lazy.chunks, expected.dtype)
        assert_allclose(result.compute(), expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("mode", reference.PAD_MODES)
@pytest.mark.parametrize("name", MODELS)
def test_filters(unjoined, monkeypatch, name, mode, seed):
    rng = np.random.default_rng([seed, *(name + mode).encode()])
    # One exchange of halos, or one for every cycle.
    monkeypatch.setattr(graphs, "_WASTEFUL", pick(rng, np.inf, np.inf, 1))
    shape = pick(rng, (70, 61), (61, 70), (7, 90), (5, 64, 6))
    scale = pick(rng, 1, 4e4, 3e-5, 1e-25, 1e20)
    image = (scene(rng, shape) * scale).astype(pick(rng, "f4", "f8"))
    function, options = model(rng, name, shape, scale)
    options |= {"mode": mode, "cval": 0.3 * scale, "clip": pick(rng, False, True)}
    options |= {"sigma": pick(rng, 0.8, 2), "cycles": pick(rng, 1, 2, 3)}
    backend = "numba" if seed and name in MODELS[:2] else "numpy"
    options["spacing"] = rng.choice([1, 1, 1.5], len(shape))
    compare(rng, function, image, options | {"backend": backend}, scale)


@pytest.mark.parametrize("noise", [None, 0.1])
@pytest.mark.parametrize("mode", reference.PAD_MODES)
def test_denoising(unjoined, monkeypatch, noise, mode):
    rng = np.random.default_rng([noise is None, *mode.encode()])
    monkeypatch.setattr(graphs, "_WASTEFUL", np.inf)
    image = scene(rng, (640, 20)) * np.linspace(0.5, 1, 640)[:, np.newaxis]
    image[rng.random(image.shape) < 0.003] = 4
    image[[0, -1], [5, 9]] = 4
    options = {"noise": noise, "mode": mode, "hot_pixels": True}
    compare(rng, skfed.denoise_fed, image, options)


def test_the_halo_is_no_deeper_than_it_must_be(unjoined, rng, monkeypatch):
    """This also shows that the comparisons above can see a seam."""
    image = rng.random((60, 8))
    options = {"sigma": 2, "cycles": 1, "contrast": 0.1, "gradient_sigma": 0}
    expected = skfed.fed_isotropic(image, **options)
    halo = graphs.Blockwise._spatial
    monkeypatch.setattr(
        graphs.Blockwise,
        "_spatial",
        lambda self, reach: tuple(min(n, 5) for n in halo(self, reach)),
    )
    (result,) = dask.compute(skfed.fed_isotropic(image, chunks=30, **options))
    assert np.abs(result - expected).max() > 1e-9

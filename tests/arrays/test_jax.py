"""JAX's transformations, and its lack of float64."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfed

from ..reference import random_tensors
from .libraries import MODELS, compare, compare_shared, holes, load, picture

IMAGE, MASK = picture((9, 8)), holes((9, 8))
#: No back end is named, as a tracer chooses it.
SHORT = {"time": 0.75, "cycles": 1}
#: Outside jit, each further operation costs a compilation.
FEWEST = {"time": 0.5, "cycles": 1, "gradient_sigma": 0}


@pytest.mark.parametrize("model", MODELS)
def test_jit_of_vmap_with_every_array_traced(jax64, model):
    def one(image, contrast, mask):
        options = {"mode": ("wrap", "constant"), "clip": True, **SHORT}
        return MODELS[model](image, contrast=contrast, mask=mask, **options)

    batches = (
        np.array([IMAGE, IMAGE[::-1]]),
        np.array([0.1, 0.03]),
        np.array([MASK] * 2),
    )
    result = jax64.jit(jax64.vmap(one))(*batches)
    assert_allclose(result, list(map(one, *batches)), rtol=1e-9)


def test_jit_with_a_batch_channels_spacing_and_a_tensor_field(jax64, rng):
    layout = {"batch_axis": 1, "channel_axis": 2, "spacing": (1, 1.5), **SHORT}
    run = partial(skfed.fed_anisotropic, mode=("mirror", "nearest"), **layout)
    image, field = picture((9, 2, 3, 8)), random_tensors(rng, (9, 8))
    image[2, 1, 0, 3] = np.nan
    result = jax64.jit(run)(image, conductivity=field)
    assert_allclose(result, run(image, conductivity=field), rtol=1e-9)


def test_jit_of_the_other_functions(jax):
    def others(u):
        return (
            skfed.conductivity_map(u, contrast=0.1),
            skfed.fed_scale_space(u, [0, 1], contrast=0.1, cycles=1),
            skfed.fed_isotropic(IMAGE, conductivity=u, **SHORT),
            skfed.denoise_fed(u[0], 0.1),
        )

    for result, expected in zip(jax.jit(others)(IMAGE), others(IMAGE), strict=True):
        assert result.dtype == np.float32
        assert_allclose(result, expected, atol=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_gradients_equal_finite_differences(jax64, model):
    def loss(image, contrast):
        return (MODELS[model](image, contrast=contrast, mask=MASK, **SHORT) ** 2).sum()

    by_image, by_contrast = jax64.jit(jax64.grad(loss, (0, 1)))(IMAGE, 0.04)
    step = 1e-6 * picture((9, 8), seed=1)
    change = (loss(IMAGE + step, 0.04) - loss(IMAGE - step, 0.04)) / 2
    assert_allclose((by_image * step).sum(), change, rtol=1e-6)
    change = (loss(IMAGE, 0.04 + 1e-6) - loss(IMAGE, 0.04 - 1e-6)) / 2
    assert_allclose(by_contrast * 1e-6, change, rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "shape"), [*((model, (24, 20)) for model in MODELS), ("edges", (9, 8, 7))]
)
def test_compiled_gradients_are_finite_on_flat_regions(jax, model, shape):
    def loss(image, contrast):
        options = {"contrast": contrast, "mask": holes(shape), "gradient_sigma": 0.5}
        return (MODELS[model](image, **options, **SHORT) ** 2).sum()

    gradients = jax.jit(jax.grad(loss, (0, 1)))
    tail = np.exp(-(np.indices(shape) ** 2).sum(axis=0))
    for image in (0 * tail, 1 + 0 * tail, 1.0 * (tail > 1e-5), tail):
        assert all(np.isfinite(each).all() for each in gradients(image, 0.05))


def test_an_estimated_contrast_counts_as_a_constant(jax64):
    def loss(image, contrast):
        return skfed.fed_isotropic(image, contrast=contrast, **FEWEST).var()

    signal, slope = picture((12,)), jax64.grad(loss)
    found = skfed.estimate_contrast(signal, gradient_sigma=0)
    assert_allclose(slope(signal, None), slope(signal, found), rtol=1e-9)


@pytest.mark.usefixtures("jax64")
def test_the_contrast_of_a_large_image_is_estimated():
    signal = np.maximum(picture((300_000,)), 0.5)
    compare(load("jax"), skfed.conductivity_map, image=signal, gradient_sigma=0)


def test_a_contrast_that_cannot_be_estimated_is_asked_for(jax):
    for transform in (jax.jit, jax.vmap):
        with pytest.raises(ValueError, match="contrast must be given"):
            transform(skfed.fed_isotropic)(jax.numpy.asarray(IMAGE))


def test_a_traced_sigma_is_refused(jax):
    with pytest.raises(TypeError, match=r"sigma must be a plain number.* static"):
        jax.jit(partial(skfed.fed_homogeneous, IMAGE))(2.0)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float16", "bfloat16", "float32"])
def test_without_float64_all_becomes_float32(jax, dtype):
    image = jax.numpy.asarray(picture((12,)) * 255).astype(dtype)
    result = skfed.fed_isotropic(image, backend="array-api", **FEWEST)
    assert result.dtype == np.float32
    given = np.asarray(image, dtype if "int" in dtype else np.float32)
    assert_allclose(result, skfed.fed_isotropic(given, **FEWEST), rtol=1e-5)


@pytest.mark.usefixtures("jax")
def test_an_image_on_a_second_device_or_on_two():
    script = """if True:
        import jax, numpy as np, skfed
        from jax.sharding import Mesh, NamedSharding, PartitionSpec

        batch = np.random.default_rng(0).random((2, 9), np.float32)
        options = dict(time=0.5, cycles=1, batch_axis=0, mask=batch[0] > 0.1)
        both = NamedSharding(Mesh(jax.devices("cpu"), "x"), PartitionSpec("x"))
        for place in (jax.devices("cpu")[1], both):
            image = jax.device_put(batch, place)
            result = skfed.fed_homogeneous(image, backend="array-api", **options)
            assert result.devices() == image.devices()
            assert np.allclose(result, skfed.fed_homogeneous(batch, **options))
    """
    two = os.environ | {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    subprocess.run([sys.executable, "-c", script], check=True, env=two)


@pytest.mark.parametrize("kind", ["mask", "scalars", "tensors"])
def test_a_batch_shares_a_field_from_numpy(jax, kind):
    compare_shared(load("jax"), kind)

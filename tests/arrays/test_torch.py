"""Gradients, and the other things that only PyTorch has."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfed

from ..reference import CONDUCTIVITIES, random_tensors
from .libraries import MODELS, SHORT, holes, picture

ALL = {
    **{name: partial(model, contrast=0.1, **SHORT) for name, model in MODELS.items()},
    "mean curvature": partial(skfed.fed_curvature, contrast=np.inf, **SHORT),
    "homogeneous": partial(skfed.fed_homogeneous, mode="nearest", clip=True, **SHORT),
    "map": partial(skfed.conductivity_map, contrast=0.1, backend="array-api"),
    "denoise": partial(skfed.denoise_fed, noise=0.1, axes=-1, backend="array-api"),
    "scale space": partial(
        skfed.fed_scale_space,
        sigmas=[1, 2],
        contrast=0.1,
        cycles=1,
        backend="array-api",
    ),
}


@pytest.fixture
def check(torch):
    """Compare the derivatives with respect to some arrays with finite differences."""

    def run(function, *arrays):
        tensors = [torch.tensor(np.array(x), requires_grad=True) for x in arrays]
        torch.manual_seed(0)
        assert torch.autograd.gradcheck(
            function, tensors, eps=1e-7, atol=1e-7, rtol=1e-5, fast_mode=True
        )
        weights = torch.rand_like(result := function(*tensors))
        for gradient in torch.autograd.grad(result, tensors, weights):
            assert gradient.abs().max() > 1e-6

    return run


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("shape", [(7, 8), (5, 6, 7)])
@pytest.mark.parametrize("model", MODELS)
def test_gradients_of_image_and_contrast(check, model, shape, masked):
    function = partial(MODELS[model], mask=holes(shape) if masked else None, **SHORT)
    contrast = 0.03 if model == "coherence" else 0.1
    check(lambda u, k: function(u, contrast=k), picture(shape), contrast)


@pytest.mark.parametrize("conductivity", [*CONDUCTIVITIES, lambda r: (-r).exp()])
def test_gradients_through_each_conductivity(check, conductivity):
    function = partial(ALL["edges"], conductivity=conductivity, channel_axis=0)
    check(lambda u, k: function(u, contrast=k), picture((2, 7, 8)), 0.05)


@pytest.mark.parametrize("name", sorted(ALL.keys() - MODELS.keys()))
def test_gradients_of_the_other_functions(check, name):
    check(ALL[name], picture((7, 8)))


@pytest.mark.parametrize("mode", ["reflect", "mirror", "constant"])
@pytest.mark.parametrize("model", ["isotropic", "curvature", "edges"])
def test_gradients_of_a_conductivity_field(check, rng, model, mode):
    field = rng.random((7, 8))
    if model == "edges":
        # The stencil has a kink where a tensor is diagonal, as many of these are.
        field = 0.9 * random_tensors(rng, (7, 8)) + 0.04 * field[..., None, None]
    function = partial(MODELS[model], mode=mode, mask=holes((7, 8)), **SHORT)
    check(lambda u, g: function(u, conductivity=g), picture((7, 8)), field)


def test_gradients_reach_what_a_conductivity_function_holds(check, torch):
    image = torch.tensor(picture((7, 8)))
    check(lambda p: ALL["edges"](image, conductivity=lambda r: 1 / (1 + r**p)), 1.5)


def test_second_derivatives(torch):
    image = torch.tensor(picture((7, 8)), requires_grad=True)
    assert torch.autograd.gradgradcheck(ALL["isotropic"], [image], fast_mode=True)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("shape", [(30, 32), (12, 11, 10)])
@pytest.mark.parametrize("model", [*MODELS, "mean curvature"])
def test_gradients_are_finite_on_flat_regions_and_with_gaps(torch, model, shape, dtype):
    box = np.zeros(shape)
    box[*[slice(1, 4)] * len(shape)] = 1
    place = np.indices(shape)
    # Nothing, a plateau, a box, a ramp, a tail that falls to 0 through all magnitudes,
    # scattered gaps, and nothing but gaps.
    tail = np.exp(-((place**2).sum(axis=0)) / 2)
    gaps = np.where(holes(shape), box, np.nan)
    batch = np.array([box * 0, box * 0 + 7, box, place[0], tail, gaps, box * np.nan])
    image = torch.tensor(batch.astype(dtype), requires_grad=True)
    contrast = torch.tensor(0.05, requires_grad=True)
    weights = torch.tensor(picture(batch.shape, dtype))
    for mask in (None, ~holes(shape[::-1]).T):
        given = {} if model == "mean curvature" else {"contrast": contrast}
        result = ALL[model](image, mask=mask, batch_axis=0, time=6, cycles=4, **given)
        for gradient in torch.autograd.grad(result, [image, *given.values()], weights):
            assert gradient.isfinite().all()


def test_an_estimated_contrast_counts_as_a_constant(torch):
    image = torch.tensor(picture((9, 8)), requires_grad=True)
    found = skfed.estimate_contrast(image.detach())
    estimated, given = (
        torch.autograd.grad(ALL["edges"](image, contrast=k).square().sum(), image)[0]
        for k in (None, found)
    )
    assert_allclose(estimated, given, rtol=1e-9)


@pytest.mark.parametrize("name", ALL)
def test_no_value_is_read_on_the_meta_device(torch, name):
    image = torch.empty(2, 3, 9, 8, device="meta")
    mask = torch.empty(9, 8, dtype=bool, device="meta")
    result = ALL[name](image, mask=mask, batch_axis=0, channel_axis=1)
    assert (result.is_meta, result.dtype) == (True, torch.float32)
    assert result.shape[-2:] == (9, 8)


@pytest.mark.parametrize("name", ALL)
def test_vmap(torch, name):
    batch = torch.tensor(picture((2, 9, 8)))
    expected = torch.stack([ALL[name](image) for image in batch])
    assert_allclose(torch.vmap(ALL[name])(batch), expected, rtol=1e-12)


def test_vmap_of_grad_over_contrasts(torch):
    image, contrasts = picture((9, 8)), torch.tensor([0.05, 0.2])
    slope = torch.func.grad(
        lambda k: ALL["edges"](image, contrast=k, backend=None).var()
    )
    expected = [slope(contrast) for contrast in contrasts]
    assert_allclose(torch.vmap(slope)(contrasts), expected, rtol=1e-5)


def test_a_contrast_that_cannot_be_estimated_is_asked_for(torch):
    with pytest.raises(ValueError, match="contrast must be given"):
        skfed.fed_isotropic(torch.empty(9, 8, device="meta"))
    with pytest.raises(ValueError, match="contrast must be given"):
        torch.vmap(skfed.fed_isotropic)(torch.ones(2, 9, 8))


def test_a_model_that_names_the_back_end_gets_tensors_without_gradients_too(torch):
    contrast = torch.nn.Parameter(torch.tensor(0.1))
    batch = torch.tensor(picture((2, 3, 9, 8), np.float32))
    layer = partial(
        ALL["edges"], batch, contrast=contrast, batch_axis=0, channel_axis=1
    )
    trained = layer()
    assert trained.requires_grad
    assert trained.is_contiguous()
    for evaluating in (torch.no_grad, torch.inference_mode):
        with evaluating():
            assert torch.equal(layer(), trained)
    with torch.no_grad():
        assert type(layer(backend=None)) is np.ndarray


@pytest.mark.parametrize("dtype", ["float16", "bfloat16"])
def test_half_precision_becomes_float32(torch, dtype):
    image = torch.tensor(picture((9, 8))).to(getattr(torch, dtype)).requires_grad_()
    result = ALL["edges"](image, contrast=None)
    assert torch.equal(result, ALL["edges"](image.float(), contrast=None))
    assert result.dtype == torch.float32
    with torch.autocast("cpu", getattr(torch, dtype)):
        assert torch.equal(ALL["edges"](image, contrast=None), result)
    result.square().sum().backward()
    assert image.grad.isfinite().all()


@pytest.mark.filterwarnings("ignore:::torch")
@pytest.mark.parametrize("name", ALL)
def test_compile_gives_the_eager_result_and_gradient(torch, name):
    def layer(image):
        return ALL[name](2 * image, batch_axis=0).square()

    torch.compiler.reset()
    image = torch.tensor(picture((2, 9, 8)), requires_grad=True)
    results = [
        each(image) for each in (torch.compile(layer, backend="aot_eager"), layer)
    ]
    assert torch.equal(*results)
    assert torch.equal(*(torch.autograd.grad(r.sum(), image)[0] for r in results))


def test_compile_before_the_first_use(torch):
    code = """if True:
        import warnings, torch, skfed
        contrast, batch = torch.tensor(-3.0, requires_grad=True), torch.rand(2, 3, 9, 8)
        def layer(batch):
            return skfed.fed_isotropic(
                batch, 2, contrast=contrast.exp(),
                batch_axis=0, channel_axis=1, backend="array-api",
            ).var()
        layers = torch.compile(layer, backend="aot_eager"), layer
        slopes = [torch.autograd.grad(each(batch), contrast)[0] for each in layers]
        torch.testing.assert_close(*slopes)
        with warnings.catch_warnings(record=True) as caught:
            skfed.fed_homogeneous(batch[0])
        assert [warning.filename for warning in caught] == ["<string>"]
    """
    subprocess.run([sys.executable, "-c", code], check=True)

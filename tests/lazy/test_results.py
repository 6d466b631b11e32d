import dask
import dask.array as da
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import skfed
from skfed._backends import choice

from .. import reference
from ..filters import FILTERS

SPACE = {
    "scale space": lambda image, **kw: skfed.fed_scale_space(image, [0, 1, 2], **kw)
}


def same(function, image, chunks, **options):
    lazy = da.from_array(image, chunks)
    result = function(lazy, **options)
    expected = function(image, **options)
    assert isinstance(result, da.Array)
    assert result.chunks[-image.ndim :] == lazy.chunks
    assert result.dtype == expected.dtype
    computed = result.compute()
    assert computed.dtype == expected.dtype
    assert_allclose(computed, expected, rtol=0, atol=1e-11)
    return computed


@pytest.mark.parametrize("name", FILTERS | SPACE)
def test_equals_the_result_in_memory(noisy, rng, name):
    image = np.stack([noisy, noisy[::-1]], -1)
    image[rng.random(image.shape) < 0.01] = np.nan
    options = {"mask": rng.random(noisy.shape) < 0.95, "channel_axis": -1}
    if name != "denoise":
        options["cycles"] = 3
    same((FILTERS | SPACE)[name], image, (50, 47, 1), **options)


@pytest.mark.parametrize("mode", reference.PAD_MODES)
@pytest.mark.parametrize(
    ("shape", "chunks", "sigma"),
    [
        ((41, 12, 10), (1, -1, -1), 2),
        ((37, 6, 40), (18, 2, 19), 2),
        ((9, 7), (2, 3), 20),
        ((1000,), 333, 3),
        ((5, 40, 1), (2, 20, 1), (0, 2, 2)),
    ],
    ids=["planes", "ragged", "halo beyond the axis", "several cycles a task", "slices"],
)
def test_chunkings(unjoined, backend, rng, mode, shape, chunks, sigma):
    options = {"sigma": sigma, "cycles": 3, "mode": mode, "backend": backend}
    same(skfed.fed_isotropic, rng.random(shape), chunks, **options)


@pytest.mark.parametrize("dtype", ["u1", ">i2", "?"])
@pytest.mark.parametrize("sigma", [0, 2])
def test_integers_are_converted_once(photo, dtype, sigma):
    image = (photo * 255 // (128 if dtype == "?" else 1)).astype(dtype)
    same(skfed.fed_isotropic, image, 40, sigma=sigma)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("mode", ["mirror", "wrap", "nearest"])
@pytest.mark.parametrize("tensor", [False, True])
def test_fixed_conductivity_and_mask(unjoined, rng, lazy, mode, tensor):
    image = rng.random((30, 33))
    field = (
        reference.random_tensors(rng, image.shape)
        if tensor
        else rng.random(image.shape)
    )
    arrays = {"conductivity": field, "mask": rng.random(image.shape) < 0.9}
    function = skfed.fed_anisotropic if tensor else skfed.fed_isotropic
    expected = function(image, mode=mode, cycles=2, **arrays)
    if lazy:
        arrays = {name: da.from_array(array, 13) for name, array in arrays.items()}
    result = function(da.from_array(image, 16), mode=mode, cycles=2, **arrays)
    assert_allclose(result.compute(), expected, rtol=0, atol=1e-12)


def test_conductivity_map(unjoined, noisy):
    same(skfed.conductivity_map, noisy, (7, 50), mask=noisy < 0.8)


def test_a_clean_drawing_is_not_denoised():
    drawing = np.pad(np.tri(30), 20)
    with pytest.warns(UserWarning, match="no noise was found"):
        assert_array_equal(same(skfed.denoise_fed, drawing, 35), drawing)


def test_empty():
    same(skfed.fed_isotropic, np.empty((0, 8)), 4)
    assert skfed.fed_isotropic(np.empty((0, 8)), chunks="auto").compute().shape == (
        0,
        8,
    )


@pytest.mark.parametrize("name", FILTERS | SPACE)
def test_building_the_graph_computes_nothing(noisy, name):
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    image = da.from_array(noisy, 50)
    with dask.config.set(scheduler=refuse):
        result = (FILTERS | SPACE)[name](image, mask=image < 0.9, mode="nearest")
        with pytest.raises(AssertionError, match="computed"):
            result.compute()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_sampled_contrast_is_the_same_for_any_chunks(rng, dtype):
    image = rng.random((700, 600)).astype(dtype) * np.linspace(0, 9, 600, dtype=dtype)
    image[:200] = 0
    expected = skfed.estimate_contrast(image)
    for chunks in (-1, 200, (3, -1), (333, 71)):
        assert skfed.estimate_contrast(da.from_array(image, chunks)) == expected


def test_a_chain_of_filters_on_delayed_planes(rng):
    planes = rng.random((30, 8, 9))
    lazy = da.stack(
        [da.from_delayed(dask.delayed(np.copy)(p), p.shape, float) for p in planes]
    )
    for _ in range(3):
        planes, lazy = (skfed.fed_isotropic(x, 1, cycles=2) for x in (planes, lazy))
    assert_allclose(lazy.compute(), planes, atol=1e-12)


def test_different_calls_share_no_tasks(noisy):
    image = da.from_array(noisy, 50)
    calls = [{"sigma": 2}, {"sigma": 2.1}, {"sigma": 2, "conductivity": "tukey"}]
    calls += [{"conductivity": lambda r, k=k: 1 / (k + r)} for k in (1, 2)]
    results = dask.compute(*(skfed.fed_isotropic(image, **call) for call in calls))
    for call, result in zip(calls, results, strict=True):
        assert_allclose(result, skfed.fed_isotropic(noisy, **call), atol=1e-12)


def test_the_graph_grows_with_the_chunks():
    small, large = (
        len(skfed.fed_isotropic(da.zeros((planes, 64, 64), chunks=(32, -1, -1))).dask)
        for planes in (640, 6400)
    )
    assert 9 < large / small < 11


def test_tasks_use_one_thread_unless_told(noisy, monkeypatch):
    seen = set()
    evolve = choice.evolve
    monkeypatch.setattr(
        choice, "evolve", lambda *a, **k: seen.add(a[-1].workers) or evolve(*a, **k)
    )
    skfed.fed_homogeneous(da.from_array(noisy, 50)).compute()
    assert seen == {1}
    skfed.fed_homogeneous(da.from_array(noisy, 50), workers=3).compute()
    assert seen == {1, 3}


def test_xarray_apply_ufunc(noisy):
    labelled = xarray.DataArray(noisy, dims=("y", "x")).chunk(50)
    result = xarray.apply_ufunc(skfed.fed_isotropic, labelled, dask="allowed")
    assert result.chunks == labelled.chunks
    assert_allclose(result, skfed.fed_isotropic(noisy), atol=1e-12)


def test_mistakes(noisy):
    image = da.from_array(noisy, 50)
    with pytest.raises(TypeError, match="out cannot be used with a Dask array"):
        skfed.fed_isotropic(image, out=np.empty(image.shape))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        skfed.fed_isotropic(image[image > 0.5])
    with pytest.raises(ValueError, match="infinite"):
        skfed.fed_isotropic(image + np.inf).compute()
    with pytest.raises(ValueError, match=r"\[0, 1\]"):
        skfed.fed_isotropic(image, conductivity=image + 1).compute()


def test_likely_slips_warn_before_anything_is_computed():
    with pytest.warns(UserWarning, match="channel_axis=-1"):
        skfed.fed_isotropic(da.zeros((9, 9, 3)))
    with pytest.warns(UserWarning, match="preserve_range=True"):
        skfed.fed_isotropic(da.ones((9, 9), dtype="i8"))
    with pytest.warns(UserWarning, match="cval=255"):
        skfed.fed_isotropic(da.ones((9, 9), dtype="u1"), mode="constant", cval=255)


def test_clip_uses_the_range_of_the_whole_image(unjoined):
    image = ~data.horse()[:120, 250:] * np.linspace(0.5, 1, 150)
    options = {"sigma": 2, "cycles": 1, "contrast": 0.01}
    assert skfed.fed_anisotropic(image, **options).min() < 0
    assert same(skfed.fed_anisotropic, image, 60, clip=True, **options).min() == 0

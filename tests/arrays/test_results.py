"""Each library gives NumPy's result, in its own arrays."""

from functools import partial

import numpy as np
import pytest
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import skfed
from skfed._data import foreign, pieces

from ..generated.calls import SOMETIMES_BATCHES, calls, never, one_of
from ..generated.laws import assert_agree, law, rounding
from ..reference import CONDUCTIVITIES, random_tensors
from .libraries import MODELS, compare, compare_shared, holes, load, picture

SERVED = {
    **MODELS,
    "homogeneous": skfed.fed_homogeneous,
    "mean curvature": partial(skfed.fed_curvature, contrast=np.inf),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "function",
    [
        "fed_homogeneous",
        "fed_isotropic",
        "fed_anisotropic",
        "fed_curvature",
        "fed_scale_space",
        "conductivity_map",
        "denoise_fed",
    ],
)
def test_any_call_gives_the_result_of_numpy(library, function):
    rules = {"cycles": lambda _: one_of(1, 2)}
    if function == "denoise_fed":
        rules = {
            "noise": lambda d: d.level(0.05, 0.15),
            "hot_pixels": never,
            "grain": never,
            "rician": never,
        }
    dtypes = ("float64", "float64", "float32", "uint8", "int16", "int32", "bool")
    drawn = calls(
        function,
        batches=SOMETIMES_BATCHES,
        pixels=300,
        dtypes=dtypes,
        missing=(None, None, "nan"),
        **rules,
    )

    @law(4 if function == "denoise_fed" else 10)
    def check(data):
        call = data.draw(drawn).plain()
        given = call.arguments()
        # An array that goes with the image may also be NumPy's.
        moved = ["image", *data.draw(st.sets(one_of("mask", "conductivity")))]
        own = library.arguments(
            {
                key: value
                for key, value in given.items()
                if key in moved and getattr(value, "dtype", None) != np.float16
            }
        )
        result = getattr(skfed, function)(**given | own, backend="array-api")
        assert_agree(library.numpy(result), call(backend="numpy"), rounding(call))

    check()


@pytest.mark.parametrize("model", SERVED)
def test_each_model_with_all_options_at_once(library, model):
    image = picture((9, 2, 3, 8))
    image[2, 1, 0, 3] = np.nan
    image[:, 1] *= 1e3
    compare(
        library,
        SERVED[model],
        image=image,
        time=1.5,
        cycles=2,
        mode=("mirror", "constant"),
        cval=0.3,
        clip=True,
        spacing=(1, 1.5),
        mask=holes((9, 8)),
        batch_axis=1,
        channel_axis=2,
    )


@pytest.mark.parametrize("mode", ["reflect", "mirror", "wrap", "nearest", "constant"])
@pytest.mark.parametrize("shape", [(9, 12), (5, 1, 6), (4, 5, 6)])
def test_each_model_in_each_mode(library, mode, shape):
    options = {"image": picture(shape), "time": 0.6, "cycles": 1, "channel_axis": None}
    for function in SERVED.values():
        compare(library, function, mode=mode, **options)


@pytest.mark.parametrize(
    "conductivity", [*CONDUCTIVITIES, lambda r: r < 1, lambda r: 1]
)
def test_each_conductivity(library, conductivity):
    image = picture((9, 8))
    compare(library, skfed.conductivity_map, image=image, conductivity=conductivity)


def test_fixed_fields_in_a_batch(library, rng):
    options = {"image": picture((2, 9, 8)), "time": 1, "cycles": 1, "batch_axis": 0}
    for function, field in [
        (skfed.fed_isotropic, rng.random((9, 8))),
        (skfed.fed_curvature, rng.random((2, 9, 8))),
        (skfed.fed_anisotropic, random_tensors(rng, (9, 8))),
    ]:
        compare(library, function, conductivity=field, mode="mirror", **options)


def test_scale_space_map_and_denoising_of_a_batch(library):
    batch = {"image": picture((2, 9, 8)) * [[[1]], [[50]]], "batch_axis": 0}
    compare(library, skfed.fed_scale_space, sigmas=[0, 1, 2], cycles=1, **batch)
    compare(library, skfed.conductivity_map, mode="nearest", **batch)
    compare(library, skfed.denoise_fed, noise=0.1, **batch)


@pytest.mark.parametrize("model", SERVED)
@pytest.mark.parametrize("scale", [1, 1e-25, 1e25])
def test_float32_stays_float32_at_any_scale(library, model, scale):
    image = picture((9, 8), np.float32) * np.float32(scale)
    compare(library, SERVED[model], 1e-5, image=image, time=1.5, cycles=2)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int8", "int16", "bool"])
@pytest.mark.parametrize("preserve_range", [False, True])
def test_integers_become_float64(library, rng, dtype, preserve_range):
    image = rng.integers(-(2**15), 2**15, (9, 8)).astype(dtype)
    image[0] = 0 if dtype == "bool" else np.iinfo(dtype).min
    options = {"time": 1.5, "cycles": 2, "preserve_range": preserve_range}
    compare(library, skfed.fed_isotropic, image=image, **options)


def test_64_bit_integers_warn_of_their_scale(library):
    image = library.array(np.arange(8))
    with pytest.warns(UserWarning, match="preserve_range=True"):
        skfed.fed_homogeneous(image, cycles=1, backend="array-api")


@pytest.mark.parametrize("shape", [(0, 8), (8, 0), (1, 1)])
def test_empty_images_and_single_pixels(library, shape):
    image = np.ones(shape)
    for function in (*MODELS.values(), skfed.conductivity_map):
        compare(library, function, image=image)
    compare(library, skfed.fed_scale_space, image=image, sigmas=[1])
    compare(library, skfed.fed_scale_space, image=image, sigmas=[])


def test_missing_pixels_may_hold_anything(library):
    mask = holes((9, 8))
    image = np.where(mask, picture((9, 8)), np.inf)
    options = {"mask": mask, "time": 1.5, "cycles": 2, "clip": True}
    result = skfed.fed_isotropic(library.array(image), backend="array-api", **options)
    assert_allclose(library.numpy(result), skfed.fed_isotropic(image, **options), 1e-9)


def test_the_result_is_never_the_input(torch):
    image = torch.ones(4, 5)
    skfed.fed_isotropic(image, 0, backend="array-api").zero_()
    assert_array_equal(image.numpy(), 1)


def test_numpy_arrays_can_take_the_same_way():
    image = np.ma.array(picture((9, 8)), mask=~holes((9, 8)))
    for function in (*SERVED.values(), partial(skfed.fed_scale_space, sigmas=[1])):
        assert_agree(function(image, backend="array-api"), function(image), 1e-9)


def test_a_conductivity_function_gets_the_arrays_of_the_library(library):
    image, seen = library.array(picture((9, 8))), set()

    def conductivity(r):
        seen.add(type(r))
        return 1 / (1 + r)

    for function in MODELS.values():
        function(image, 1, cycles=1, conductivity=conductivity, backend="array-api")
    assert seen == {type(image)}


def test_progress_counts_the_cycles():
    image, seen = load("strict").array(picture((9, 8))), []
    skfed.fed_homogeneous(image, cycles=3, progress=lambda *now: seen.append(now))
    assert seen[-3:] == [(1, 3), (2, 3), (3, 3)]


@pytest.mark.parametrize("kind", ["busy", "mostly flat", "flat"])
def test_only_a_sample_of_a_large_image_goes_to_the_host(library, kind, monkeypatch):
    image = np.zeros((600, 640))
    if kind != "flat":
        image[:200, 50:250] = data.camera()[100:300, 100:300] / 255
    if kind == "busy":
        image += picture(image.shape)
    sizes, on_host = [], foreign._on_host

    def counted(array):
        sizes.append(np.prod(array.shape))
        return on_host(array)

    monkeypatch.setattr(foreign, "_on_host", counted)
    compare(library, skfed.conductivity_map, image=image)
    assert 0 < sum(sizes) <= 65_536 + 3


@pytest.mark.parametrize("kind", ["mask", "scalars", "tensors"])
def test_a_batch_shares_a_field_from_numpy(library, kind):
    compare_shared(library, kind)


def test_a_large_batch_is_padded_in_pieces(library, monkeypatch):
    monkeypatch.setattr(pieces, "PADDED_AT_ONCE", 1)
    batch = picture((3, 2, 5, 6))
    batch[1, 0, 2, 2] = np.nan
    options = {"batch_axis": 0, "channel_axis": 1, "mode": "constant", "cycles": 1}
    for function in (skfed.fed_homogeneous, skfed.fed_isotropic):
        compare(library, partial(function, **options), image=batch)

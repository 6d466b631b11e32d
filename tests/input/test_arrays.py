"""Arrays as people have them give the same result as the plain array."""

import itertools

import numpy as np
import PIL.Image
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from skimage.util import img_as_float64

import skfed

from .. import reference
from ..filters import FILTERS, HELPERS, MAY_DOUBT, conserves

pytestmark = MAY_DOUBT


@pytest.fixture(
    params=[*((name, b) for name in FILTERS for b in ("numpy", "numba")), *HELPERS],
    ids=str,
)
def function(request):
    if request.param in HELPERS:
        return HELPERS[request.param]
    name, backend = request.param
    return lambda image, **options: FILTERS[name](image, backend=backend, **options)


def test_integer_types(function, rng):
    for code in ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8"):
        limits = np.iinfo(code)
        image = rng.integers(limits.min, limits.max, (12, 15), code, endpoint=True)
        image[0, :2] = limits.min, limits.max
        scaled, raw = function(img_as_float64(image)), function(image.astype(float))
        for array in (image, image.astype(f">{code}")):
            assert_array_equal(function(array), scaled, strict=True)
            assert_array_equal(function(array, preserve_range=True), raw, strict=True)


@pytest.mark.parametrize(
    ("dtype", "plain"),
    [
        ("?", "f8"),
        ("f2", "f4"),
        (">f2", "f4"),
        (">f4", "f4"),
        (">f8", "f8"),
        ("g", "f8"),
    ],
)
def test_other_types(function, rng, dtype, plain):
    image = rng.normal(size=(12, 15)).clip(0).astype(dtype)
    result = function(image)
    assert_array_equal(result, function(image.astype(plain)), strict=True)
    assert isinstance(result, float) or result.dtype == plain


def test_layouts_and_containers(function, rng, tmp_path):
    plain = rng.random((12, 15))
    np.save(tmp_path / "image.npy", plain)
    unaligned = np.frombuffer(b"x" + plain.tobytes(), offset=1).reshape(plain.shape)
    expected = function(plain)
    for image in (
        np.asfortranarray(plain),
        plain[::-1, ::-1].copy()[::-1, ::-1],
        plain.repeat(2, axis=1)[:, ::2],
        unaligned,
        np.load(tmp_path / "image.npy", mmap_mode="r"),
        plain.tolist(),
        xarray.DataArray(plain, dims=("y", "x")),
    ):
        result = function(image)
        assert type(result) is type(expected)
        assert_array_equal(result, expected)
    repeated = np.broadcast_to(plain[0], plain.shape)
    assert_array_equal(function(repeated), function(repeated.copy()))


def test_pil_images(function, rng):
    colour = rng.integers(256, size=(12, 15, 3), dtype=np.uint8)
    for array, axis in (
        (colour, -1),
        (colour[..., 0], None),
        (colour[..., 0] > 99, None),
    ):
        result = function(PIL.Image.fromarray(array), channel_axis=axis)
        assert_array_equal(result, function(array, channel_axis=axis))


@pytest.mark.parametrize(
    ("shape", "mode"),
    [
        *itertools.product([(1, 9), (9, 1), (1, 1), (2, 2)], reference.PAD_MODES),
        *itertools.product(
            [(2, 1, 3), (1, 1, 1), (2, 2, 2)], ["reflect", "mirror", "wrap"]
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:the noise cannot be estimated")
def test_tiny_shapes(run, rng, shape, mode):
    image = rng.random(shape) + 1
    options = {"mode": mode, "cval": 1.5, "channel_axis": None}
    result = run(image, **options)
    assert_allclose(run(image.T, **options), result.T, atol=1e-9)
    assert ((result > 0.99) & (result < 2.01)).all()
    if mode in ("reflect", "wrap") and conserves(run):
        assert result.mean() == pytest.approx(image.mean(), abs=1e-14)


@pytest.mark.parametrize("name", ["homogeneous", "isotropic"])
def test_a_row_or_column_is_a_signal(backend, rng, name):
    signal = rng.random(20)
    expected = FILTERS[name](signal)
    assert_allclose(FILTERS[name](signal[None], backend=backend)[0], expected)
    assert_allclose(FILTERS[name](signal[:, None], backend=backend)[:, 0], expected)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
@pytest.mark.parametrize(
    ("shape", "axis"), [((0, 0), None), ((4, 0), None), ((4, 4, 0), 2)]
)
def test_empty(run, dtype, shape, axis):
    image = np.empty(shape, dtype)
    result = run(image, channel_axis=axis, mode="nearest")
    assert result.shape == shape
    assert result.dtype == (np.float64 if dtype == np.uint8 else np.float32)
    assert skfed.estimate_contrast(image, channel_axis=axis) > 0
    assert skfed.conductivity_map(image, channel_axis=axis).shape == shape[:2]
    assert skfed.fed_scale_space(image, [1], channel_axis=axis).shape == (1, *shape)


@pytest.mark.parametrize("zero", [{"sigma": 0}, {"sigma": (0, 0)}, {"time": 0}])
@pytest.mark.parametrize("name", ["homogeneous", "isotropic", "edges"])
def test_zero_returns_a_converted_copy(photo, name, zero):
    result = FILTERS[name](photo, **zero)
    assert_array_equal(result, photo)
    assert not np.shares_memory(result, photo)
    assert_array_equal(FILTERS[name](np.uint8([[0, 51, 255]]), **zero), [[0, 0.2, 1]])


@pytest.mark.parametrize("real", [np.float16, np.float32, np.uint8, np.array])
def test_numpy_scalars(photo, real):
    numbers = {"sigma": 40, "contrast": 1, "gradient_sigma": 2, "tensor_sigma": 3}
    numbers |= {"spacing": 20, "cval": 1}
    whole = {"cycles": 3, "workers": 2, "channel_axis": 0}
    image = photo[None]
    result = skfed.fed_anisotropic(
        image,
        mode=np.str_("constant"),
        preserve_range=np.True_,
        **{name: real(value) for name, value in numbers.items()},
        **{name: np.uint8(value) for name, value in whole.items()},
    )
    assert_array_equal(
        result, skfed.fed_anisotropic(image, mode="constant", **numbers, **whole)
    )


def test_out(run, rng):
    image = rng.random((12, 15))
    expected = run(image)
    for out in (
        np.empty((12, 15), "f2"),
        np.empty((12, 15), ">f4"),
        np.empty((30, 12)).T[::-1, ::2],
    ):
        assert run(image, out=out) is out
        assert_array_equal(out, expected.astype(out.dtype))


def test_out_may_overlap_the_input(run, rng, retile):
    retile(6)
    image = rng.random((12, 15))
    expected = run(image)
    for rows in (np.s_[:12], np.s_[3:], np.s_[11::-1]):
        memory = np.concatenate([image, image[:3]])
        assert_array_equal(run(memory[:12], out=memory[rows]), expected)

import numpy as np
import pytest

import skfed

from ..filters import FILTERS, HELPERS

IMAGE = np.arange(30.0).reshape(5, 6)
TENSORS = np.broadcast_to(np.eye(2), (5, 6, 2, 2))


def refused(function, options, error, message):
    out = np.zeros(IMAGE.shape)
    with pytest.raises(error, match=message):
        function(IMAGE, **({"out": out} | options))
    assert not out.any()


@pytest.mark.parametrize("name", FILTERS | HELPERS)
@pytest.mark.parametrize(
    ("image", "error", "message"),
    [
        ([[1, np.inf], [2, 3]], ValueError, "infinite"),
        ([[np.nan, -np.inf], [2, 3]], ValueError, "infinite"),
        (IMAGE + 1j, TypeError, "real numbers.*complex128"),
        (IMAGE.astype(str), TypeError, "real numbers.*U"),
        (IMAGE.astype("M8[s]"), TypeError, "real numbers.*datetime"),
        ([[1, None]], TypeError, "real numbers.*object"),
        ("photo.png", TypeError, "real numbers.*got str"),
        (None, TypeError, "NoneType"),
        ([[1, 2], [3]], ValueError, "rectangular"),
        (3.0, ValueError, "spatial axis"),
    ],
)
def test_images(name, image, error, message):
    with pytest.raises(error, match=message):
        (FILTERS | HELPERS)[name](image)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"mode": "edge"}, ValueError, "mode.*'reflect'.*'constant'.*'edge'"),
        ({"cval": np.nan}, ValueError, "cval must be finite"),
        ({"preserve_range": "no"}, TypeError, "preserve_range"),
        ({"channel_axis": 2}, ValueError, "channel_axis.*got 2"),
        ({"channel_axis": 0.0}, TypeError, "channel_axis"),
        ({"spacing": 0}, ValueError, "spacing must be greater than 0"),
        ({"spacing": (1, np.nan)}, ValueError, "spacing must be finite"),
        ({"spacing": (1, 1, 1)}, ValueError, "spacing.*2 spatial axes, got 3"),
        ({"mask": np.ones((6, 5), bool)}, ValueError, r"mask.*\(5, 6\), got \(6, 5\)"),
        ({"mask": IMAGE}, TypeError, "mask must be boolean"),
        ({"out": np.zeros((5, 6), int)}, TypeError, "out must have a float dtype"),
        ({"out": np.zeros((6, 5))}, ValueError, "out must have the shape"),
        ({"out": np.broadcast_to(0.0, (5, 6))}, ValueError, "out.*read-only"),
        ({"out": IMAGE.tolist()}, TypeError, "out must be a NumPy array"),
        ({"workers": 0}, ValueError, "workers must be 1 or greater"),
        ({"backend": "cuda"}, ValueError, "backend.*'numpy', 'numba'.*'cuda'"),
    ],
)
def test_common_parameters(name, options, error, message):
    refused(FILTERS[name], options, error, message)


@pytest.mark.parametrize("name", ["homogeneous", "isotropic", "edges"])
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"sigma": -1}, ValueError, "sigma must be 0 or greater, got -1"),
        ({"sigma": np.nan}, ValueError, "sigma must be finite"),
        ({"sigma": "3"}, TypeError, "sigma must be a real number"),
        ({"sigma": (1, 2, 3)}, ValueError, "sigma.*2 spatial axes, got 3"),
        ({"sigma": [[1, 2], [3, 4]]}, TypeError, "sigma must be a real number"),
        ({"time": -1}, ValueError, "time must be 0 or greater"),
        ({"time": np.inf}, ValueError, "time must be finite"),
        ({"sigma": 1, "time": 1}, ValueError, "sigma or time, not both"),
        ({"cycles": 0}, ValueError, "cycles must be 1 or greater"),
        ({"cycles": 2.5}, TypeError, "cycles must be an integer"),
        (
            {"sigma": 3, "spacing": 1e-7},
            ValueError,
            r"needs \d{3},\d{3},\d{3} steps.*spacing",
        ),
        ({"sigma": 1e200}, ValueError, "more than 1e18 steps"),
        ({"cycles": 10**7}, ValueError, "10,000,000 steps.*Lower cycles"),
        ({"sigma": 1000, "mode": "nearest"}, ValueError, "16,777,216.*'reflect'"),
        ({"sigma": 1000, "mode": "constant"}, ValueError, "16,777,216.*'reflect'"),
    ],
)
def test_extent(name, options, error, message):
    refused(FILTERS[name], options, error, message)


@pytest.mark.parametrize("name", ["isotropic", "edges"])
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"contrast": 0}, ValueError, "contrast must be greater than 0"),
        ({"contrast": np.nan}, ValueError, "contrast must be finite"),
        ({"gradient_sigma": -1}, ValueError, "gradient_sigma must be 0 or greater"),
        ({"gradient_sigma": 1, "spacing": 1e-6}, ValueError, "at most 256 pixels"),
        ({"conductivity": "pm"}, ValueError, "'perona-malik'.*'tukey', got 'pm'"),
        ({"conductivity": 2}, TypeError, "'perona-malik'.*a function, or an array"),
        ({"conductivity": None}, TypeError, "'perona-malik'"),
        ({"conductivity": np.ones(3)}, ValueError, r"shape \(5, 6"),
        ({"conductivity": lambda r: r}, ValueError, r"\[0, 1\], got 2"),
        ({"conductivity": lambda r: -r}, ValueError, r"\[0, 1\], got -2"),
        ({"conductivity": lambda r: r / r}, ValueError, r"\[0, 1\], got nan"),
        ({"conductivity": lambda r: r / 2, "contrast": 0.1}, ValueError, r"\[0, 1\]"),
        ({"conductivity": lambda r: r[:2] * 0}, ValueError, "one value per element"),
        ({"conductivity": lambda r: None}, TypeError, "must return real numbers"),
    ],
)
def test_conductivity(name, options, error, message):
    refused(FILTERS[name], options, error, message)


@pytest.mark.parametrize("value", [1.01, -0.01, np.nan])
def test_fixed_conductivity(value):
    options = {"conductivity": np.where(IMAGE == 7, value, 0.5)}
    refused(skfed.fed_isotropic, options, ValueError, rf"\[0, 1\], got {value}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"enhance": "lines"}, "'edges', 'coherence', got 'lines'"),
        ({"tensor_sigma": -1}, "tensor_sigma"),
        ({"channel_axis": 0}, "two or three axes, got 1"),
        ({"sigma": (0, 2)}, "two or three axes, got 1"),
        ({"conductivity": TENSORS * [[1, 0], [0, np.nan]]}, "finite"),
        ({"conductivity": TENSORS / 2 + [[0, 0.1], [0, 0]]}, "symmetric"),
        ({"conductivity": TENSORS * 0 + [[0.9, 0.2], [0.2, 0.9]]}, "above 1"),
        ({"conductivity": TENSORS * 0 + [[0.1, 0.2], [0.2, 0.1]]}, "below 0"),
    ],
)
def test_tensors(options, message):
    refused(skfed.fed_anisotropic, options, ValueError, message)


@pytest.mark.parametrize("shape", [(9,), (3, 3, 3, 3)])
def test_tensors_need_two_or_three_axes(shape):
    with pytest.raises(ValueError, match=f"two or three axes, got {len(shape)}"):
        skfed.fed_anisotropic(np.zeros(shape), channel_axis=None)


def test_denoising_takes_at_most_three_axes():
    with pytest.raises(ValueError, match="at most three axes, got 4"):
        skfed.denoise_fed(np.zeros((3, 3, 3, 3)), channel_axis=None)


def test_a_tile_that_cannot_fit_is_refused():
    with pytest.raises(ValueError, match="Lower gradient_sigma"):
        skfed.fed_isotropic(np.broadcast_to(0.0, (200, 200, 200)), gradient_sigma=200)


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (skfed.fed_isotropic, "contrast"),
        (skfed.fed_anisotropic, "contrast"),
        (skfed.conductivity_map, "contrast"),
        (HELPERS["scale space"], "contrast"),
        (skfed.denoise_fed, "noise"),
    ],
)
def test_raw_integer_values_warn(function, name):
    image = IMAGE.astype(np.uint8)
    with pytest.warns(UserWarning, match=f"{name}=20 .*preserve_range") as caught:
        function(image, **{name: 20})
    assert [warning.filename for warning in caught] == [__file__]
    # Any other warning fails the test.
    function(image, **{name: 20}, preserve_range=True)
    function(image, **{name: 0.1})
    function(IMAGE, **{name: 20})


def test_a_large_contrast_per_small_unit_does_not_warn():
    result = skfed.fed_isotropic(IMAGE.astype(np.uint8), contrast=20, spacing=1e-3)
    np.testing.assert_allclose(result, skfed.fed_isotropic(IMAGE / 255, contrast=0.02))

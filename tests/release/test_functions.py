"""A program written against the released functions keeps working."""

import tomllib
from pathlib import Path

import array_api_strict
import dask.array
import numpy as np
import pytest

import skfed

from . import interface
from .cases import CALLS
from .recorded import INTERFACE, assert_matches, load

FILTERS = [
    "fed_homogeneous",
    "fed_isotropic",
    "fed_anisotropic",
    "fed_curvature",
    "denoise_fed",
]
RUNS = [
    (name, backend)
    for name, call in CALLS.items()
    for backend in (("numpy", "numba") if call.has_backend else (None,))
]


@pytest.mark.parametrize("name", INTERFACE["functions"])
def test_parameters_keep_their_names_places_and_defaults(name):
    released = INTERFACE["functions"][name]
    current = interface.parameters(interface.functions()[name])
    assert {key: current.get(key) for key in released} == released

    positional = [key for key in released if released[key].startswith("POSITIONAL")]
    assert list(current)[: len(positional)] == positional
    for key in current.keys() - released.keys():
        assert "=" in current[key], f"the new parameter {key} needs a default"


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(("name", "backend"), RUNS)
def test_results_are_the_released_ones(inputs, name, backend, dtype):
    actual, released = CALLS[name](inputs, dtype, backend), load(dtype)[name]
    if name.startswith("estimate_contrast"):  # a Python float, of either precision
        actual, released = actual.astype(dtype), released.astype(dtype)
    assert_matches(actual, released)


@pytest.mark.parametrize(
    ("case", "dtype"),
    [("batch-mask", "float64"), ("modes", "float32")],
)
@pytest.mark.parametrize("function", [*FILTERS, "conductivity_map", "fed_scale_space"])
def test_another_library_gets_the_released_results(inputs, function, case, dtype):
    name = f"{function}-2d-{case}"
    actual = CALLS[name].run(inputs, dtype, "array-api", array_api_strict)
    assert actual.__array_namespace__() is array_api_strict
    assert_matches(np.from_dlpack(actual), load(dtype)[name])


def test_every_recorded_result_is_checked():
    assert CALLS.keys() == load("float64").keys() == load("float32").keys()


@pytest.fixture(params=FILTERS)
def released(request):
    """A filter with its defaults, and a way to look up what it used to give."""
    name = request.param
    options = {"noise": 0.08} if name == "denoise_fed" else {}

    def function(image, **more):
        return getattr(skfed, name)(image, **options, **more)

    return function, lambda case: load("float64")[f"{name}-2d-{case}"]


def test_out_may_be_the_image(inputs, released):
    function, result = released
    image = inputs["grey2"].copy()
    assert function(image, out=image) is image
    assert_matches(image, result("defaults"))


def test_workers_and_progress_leave_the_result_alone(inputs, released, capsys):
    function, result = released
    image = inputs["grey2"].copy()
    assert_matches(function(image, workers=2, progress=True), result("defaults"))
    assert "%" in capsys.readouterr().err
    np.testing.assert_array_equal(image, inputs["grey2"])


def test_a_masked_array_comes_back_masked(inputs, released):
    function, result = released
    smooth = function(np.ma.array(inputs["grey2"], mask=~inputs["mask2"]))
    np.testing.assert_array_equal(smooth.mask, ~inputs["mask2"])
    assert_matches(smooth.data, result("mask"))


def test_a_dask_array_comes_back_lazy(inputs, released):
    function, result = released
    smooth = function(dask.array.from_array(inputs["grey2"], chunks=8))
    assert isinstance(smooth, dask.array.Array)
    assert_matches(smooth.compute(), result("defaults"))


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"mode": "edge"}, ValueError),
        ({"spacing": -1}, ValueError),
        ({"backend": "cuda"}, ValueError),
        ({"mask": np.ones((2, 2), bool)}, ValueError),
        ({"sigmas": 1}, TypeError),
    ],
)
def test_mistakes_raise_the_same_exceptions(inputs, released, options, error):
    with pytest.raises(error):
        released[0](inputs["grey2"], **options)


def test_chunks_make_the_result_lazy(inputs, released):
    assert released[0](inputs["grey2"], chunks=(6, 8)).chunks == ((6, 6), (8, 7))


def test_inpainting_may_write_to_the_image_and_report_progress(inputs):
    image, calls = inputs["nan2"].copy(), []
    options = {"workers": 2, "progress": lambda *counts: calls.append(counts)}
    assert skfed.inpaint_fed(image, out=image, **options) is image
    assert_matches(image, load("float64")["inpaint_fed-2d-edges-nan"])
    assert calls[-1][0] == calls[-1][1] > 0


def test_inpainting_still_refuses_a_lazy_image_and_an_empty_one(inputs):
    with pytest.raises(TypeError, match="Dask"):
        skfed.inpaint_fed(dask.array.from_array(inputs["nan2"]))
    with pytest.raises(ValueError, match="known pixel"):
        skfed.inpaint_fed(np.full((4, 4), np.nan))


def test_no_extra_has_gone():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    extras = tomllib.loads(text)["project"]["optional-dependencies"]
    released = {"fast", "dask", "medical", "napari", "gallery", "doc", "test", "bench"}
    assert released <= extras.keys()


def test_default_backend_names_the_fastest():
    assert skfed.default_backend() == "numba"

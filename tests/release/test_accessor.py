"""The xarray accessor keeps giving the released results of the functions."""

import numpy as np
import pytest
import xarray as xr

import skfed.xarray  # noqa: F401

from .recorded import assert_matches, load

#: The function behind each method that filters, and the arguments that its cases need.
METHODS = {
    "homogeneous": ("fed_homogeneous", {}),
    "isotropic": ("fed_isotropic", {}),
    "anisotropic": ("fed_anisotropic", {}),
    "curvature": ("fed_curvature", {}),
    "denoise": ("denoise_fed", {"noise": 0.08}),
}
DIMS = {
    "grey2": ("y", "x"),
    "uint8": ("y", "x"),
    "grey3": ("t", "y", "x"),
    "channels2": ("y", "band", "x"),
}
#: For a case of cases.py: its image, and its keywords as the accessor spells them.
SPELLINGS = {
    "defaults": ("grey2", {}),
    "channels": ("channels2", {"channel_dim": "band"}),
    "batch": ("grey3", {"dims": ("y", "x")}),
    "modes": ("grey2", {"mode": {"x": "wrap"}}),
    "spacing": ("grey2", {"spacing": "coords"}),
}


@pytest.fixture
def labelled(inputs):
    def label(name):
        array = xr.DataArray(inputs[name], dims=DIMS[name], name="height")
        y, x = (np.arange(array.sizes[dim]) for dim in "yx")
        return array.assign_coords(y=-1.5 * y, x=0.75 * x).assign_attrs(units="m")

    return label


def assert_released(result, name):
    assert_matches(result.values, load("float64")[name])


@pytest.mark.parametrize("case", SPELLINGS)
@pytest.mark.parametrize("method", METHODS)
def test_a_method_gives_its_functions_result_with_the_labels(labelled, method, case):
    (function, needed), (image, options) = METHODS[method], SPELLINGS[case]
    array = labelled(image)
    result = getattr(array.fed, method)(**needed, **options)
    assert_released(result, f"{function}-2d-{case}")
    xr.testing.assert_identical(result, array.copy(data=result.values))


@pytest.mark.parametrize(
    "options",
    [{"sigma": {"x": 1, "y": 2}}, {"sigma": (1, 2), "dims": ("x", "y")}],
)
def test_sigma_goes_by_name_or_follows_dims(labelled, options):
    result = labelled("grey2").fed.isotropic(**options)
    assert_released(result, "fed_isotropic-2d-sigma-per-axis")


def test_integers_keep_their_range(labelled):
    result = labelled("uint8").fed.isotropic()
    assert_released(result, "fed_isotropic-2d-preserve-range")


def test_fields_go_by_name(inputs, labelled):
    mask, field = (
        xr.DataArray(inputs[name].T, dims=("x", "y")) for name in ("mask2", "scalar2")
    )
    accessor = labelled("grey2").fed
    result = accessor.isotropic(mask=mask, conductivity=field, spacing="coords")
    assert_released(result, "fed_isotropic-2d-field-mask")


def test_chunks_make_the_result_lazy(labelled):
    result = labelled("grey2").fed.isotropic(chunks={"y": 6, "x": 8})
    assert result.chunks == ((6, 6), (8, 7))
    assert_released(result, "fed_isotropic-2d-defaults")


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("defaults", {}),
        ("max-size", {"max_size": 4}),
        ("modes", {"mode": {"x": "wrap"}}),
    ],
)
def test_inpainting(inputs, labelled, case, options):
    holes = xr.DataArray(inputs["holes2"].T, dims=("x", "y"))
    result = labelled("grey2").fed.inpaint(holes, **options)
    assert_released(result, f"inpaint_fed-2d-edges-{case}")

"""Each parameter answers an outlandish value with a result or a short, clear error."""

import inspect
import subprocess
import sys
from functools import partial

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import skfed
import skfed.xarray

from ..generated.calls import FUNCTIONS

IMAGE = np.random.default_rng(0).random((9, 10))
LABELLED = xr.DataArray(IMAGE, dims=("y", "x"))
CALLS = {name: partial(getattr(skfed, name), image=IMAGE) for name in FUNCTIONS} | {
    "fed_scale_space": partial(skfed.fed_scale_space, image=IMAGE, sigmas=[1]),
    "inpaint_fed": partial(skfed.inpaint_fed, image=IMAGE, mask=IMAGE > 0.9),
    "fed_solve": partial(skfed.fed_solve, operator=-np.eye(3), u=np.ones(3), time=1),
    "diffusion_matrix": partial(skfed.diffusion_matrix, conductivity=IMAGE),
    "step_sizes": partial(skfed.steps.step_sizes, n=3),
    "cycle_time": partial(skfed.steps.cycle_time, n=3),
    "cycle_length": partial(skfed.steps.cycle_length, time=3, cycles=2),
    "cycle_steps": partial(skfed.steps.cycle_steps, time=3, cycles=2),
    "stability_limit": skfed.steps.stability_limit,
    "fed.anisotropic": LABELLED.fed.anisotropic,
    "fed.denoise": LABELLED.fed.denoise,
}
VALUES = {
    "huge float": 1e300,
    "huge integer": 10**200,
    "beyond float": 10**400,
    "beyond str": [-(10**5000)] * 2,
    "array": np.ones((7, 7, 7)),
    "long list": list(range(500)),
    "lazy number": da.ones(()),
    "delayed": dask.delayed(1.0),
}
# An image of any shape is valid.
SKIPPED = {"kwargs", "image"}


@pytest.mark.parametrize("value", VALUES)
@pytest.mark.parametrize("name", CALLS)
def test_errors_are_short_and_name_the_parameter(name, value):
    parameters, faults = inspect.signature(CALLS[name]).parameters, {}
    options = {"backend": "numpy"} if "backend" in parameters else {}
    for parameter in parameters.keys() - SKIPPED:
        try:
            CALLS[name](**options | {parameter: VALUES[value]})
        except (ValueError, TypeError) as error:
            if parameter not in str(error) or len(str(error)) > 320:
                faults[parameter] = str(error)
    assert not faults


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("denoise_fed", "noise"),
        ("fed.denoise", "noise"),
        ("fed_isotropic", "sigma"),
        ("fed_isotropic", "spacing"),
        ("inpaint_fed", "max_size"),
    ],
)
def test_a_lazy_number_is_a_number(name, parameter):
    results = (CALLS[name](**{parameter: x}) for x in (da.ones(2).sum(), 2))
    assert_array_equal(*results)


def test_an_image_beyond_the_memory_is_refused():
    """Reading its pixels would take hours, and could not be interrupted."""
    code = """if True:
        import numpy as np, pytest, xarray as xr, skfed, skfed.xarray
        from functools import partial
        names = "fed_homogeneous fed_isotropic fed_anisotropic fed_curvature"
        names += " denoise_fed inpaint_fed conductivity_map find_hot_pixels"
        functions = [getattr(skfed, name) for name in names.split()] + [
            partial(skfed.fed_scale_space, sigmas=[1]),
            partial(skfed.fed_isotropic, backend="array-api"),
            lambda image: skfed.fed_isotropic(image, mask=image),
            lambda image: skfed.denoise_fed(image, image),
            lambda image: xr.DataArray(image, attrs={"_FillValue": 0}).fed.inpaint(),
            lambda image: skfed.fed_solve(np.eye(2), image, 1),
            lambda field: skfed.fed_isotropic(np.eye(2), conductivity=field),
            skfed.diffusion_matrix,
            skfed.steps.stability_limit,
        ]
        for dtype in (float, np.int32, bool):
            image = np.broadcast_to(dtype(1), (10**6, 10**6))
            for function in functions:
                with pytest.raises(ValueError, match="is too large for the memory"):
                    function(image)
    """
    subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code], check=True, timeout=300
    )


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("name", ["estimate_contrast", "fed_isotropic"])
def test_a_vast_view_is_refused_before_it_is_read(name, masked):
    image = np.broadcast_to(np.float32(1), (10**6, 10**6))
    if masked:
        image = np.ma.array(image, mask=np.broadcast_to(True, image.shape))
    with pytest.raises(ValueError, match="image is too large"):
        getattr(skfed, name)(image)

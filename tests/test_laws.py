"""Laws that hold for any shape, type, border, mask and parameters."""

from functools import partial

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from . import reference
from .filters import FILTERS, MAY_DOUBT, conserves

# Some of the images drawn are only a few pixels.
pytestmark = [
    pytest.mark.filterwarnings("ignore:the noise cannot be estimated"),
    MAY_DOUBT,
]


@st.composite
def calls(draw, modes=tuple(reference.PAD_MODES)):
    """Draw a filter with its options, a channel-first image, and a mask."""
    name = draw(st.sampled_from(list(FILTERS)))
    scalar = name in ("homogeneous", "isotropic")
    mode = draw(st.sampled_from(modes))
    most = 2 if mode in ("nearest", "constant") else 3 + scalar
    ndim = draw(st.integers(2 - scalar, most))
    shape = draw(st.tuples(*[st.integers(1, (40, 18, 7, 4)[ndim - 1])] * ndim))
    options = {
        "mode": mode,
        "spacing": draw(st.none() | st.tuples(*[st.floats(0.8, 3)] * ndim)),
        "channel_axis": 0,
        "preserve_range": True,
    }
    if name == "denoise":
        options["noise"] = draw(st.none() | st.floats(1, 30))
    else:
        options["sigma"] = draw(
            st.floats(0, 6) | st.tuples(*[st.floats(0.5, 4)] * ndim)
        )
        options["cycles"] = draw(st.integers(1, 4))
    if name not in ("denoise", "homogeneous"):
        options["contrast"] = draw(st.none() | st.floats(2, 100))
        options["conductivity"] = draw(st.sampled_from(list(reference.CONDUCTIVITIES)))
        options["gradient_sigma"] = draw(st.none() | st.floats(0, 1.5))
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    dtype = draw(st.sampled_from(["f8", "f4", "f2", "u1", "i4"]))
    image = rng.uniform(0, 100, (draw(st.integers(1, 3)), *shape)).astype(dtype)
    mask = rng.random(shape) < draw(st.sampled_from([2, 0.9, 0.5]))
    return partial(FILTERS[name], **options), image, mask


def estimates_noise(function):
    return function.keywords.get("noise", 0) is None


def rounding(result):
    """What rounding may amount to on values up to 100, as nonlinearity amplifies it."""
    return 2e-2 if result.dtype == np.float32 else 1e-8


@given(calls())
def test_finite_on_both_back_ends_and_input_untouched(call):
    function, image, mask = call
    before = image.copy(), mask.copy()
    result = function(image, mask=mask, backend="numba")
    assert np.isfinite(result).all()
    other = function(image, mask=mask, backend="numpy")
    assert_allclose(other, result, rtol=0, atol=rounding(result))
    assert_array_equal(result[:, ~mask], image[:, ~mask])
    assert_array_equal(image, before[0])
    assert_array_equal(mask, before[1])


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@given(calls(modes=("reflect", "wrap")).filter(lambda call: conserves(call[0])))
def test_mean_is_kept_and_norm_not_raised(backend, call):
    function, image, mask = call
    if estimates_noise(function):
        # Its result is limited to the input's range, and its channels may be mixed.
        result = function(image, mask=mask, backend=backend, hot_pixels=False)
        means = [each.reshape(len(each), -1).mean(1, float) for each in (result, image)]
        assert_allclose(*means, rtol=0.005)
        return
    result = function(image, mask=mask, backend=backend)
    slack = 1e3 * float(np.finfo(result.dtype).eps)
    for old, new in zip(image.astype(float), result.astype(float), strict=True):
        assert new.mean() == pytest.approx(old.mean(), abs=slack)
        assert np.linalg.norm(new) <= np.linalg.norm(old) + slack


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@given(calls(), st.integers(0, 11))
def test_symmetric_under_flips(backend, call, axis):
    function, image, mask = call
    axis = -1 - axis % mask.ndim
    if estimates_noise(function):
        # What gaps do to the estimate is measured on a probe that is not flipped.
        mask = np.ones_like(mask)
    result = function(image, mask=mask, backend=backend)
    flipped = function(np.flip(image, axis), mask=np.flip(mask, axis), backend=backend)
    assert_allclose(np.flip(flipped, axis), result, rtol=0, atol=rounding(result))


@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(call=calls(modes=("reflect", "mirror", "wrap")), workers=st.integers(2, 5))
def test_any_workers_give_the_same_bits(backend, retile, call, workers):
    function, image, mask = call
    retile(5)
    run = partial(function, image, mask=mask, backend=backend)
    assert_array_equal(run(workers=workers), run(workers=1))

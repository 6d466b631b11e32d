"""No value under a mask may enter a lazy result."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from .pipelines import quick

pytestmark = pytest.mark.usefixtures("unjoined")


@pytest.fixture
def masked(noisy):
    return np.ma.masked_equal(np.where(noisy > 0.7, 1e20, noisy), 1e20)


def undeclared(array):
    """Return a Dask array that does not say that its chunks are masked."""
    lazy = da.from_array(array, 40, asarray=False)
    return lazy.map_blocks(lambda chunk: chunk, meta=np.empty((0, 0), array.dtype))


@pytest.mark.parametrize("integers", [False, True])
@pytest.mark.parametrize("stored", [False, True])
def test_masked_arrays_come_back_masked(masked, stored, integers):
    if integers:
        masked = np.ma.masked_equal((masked.filled(-9.99) * 100).astype("i2"), -999)
    result = quick(masked, chunks=40) if stored else quick(da.from_array(masked, 40))
    result, expected = result.compute(), quick(masked)
    assert_array_equal(result.mask, masked.mask)
    assert_allclose(result.data, expected.data, atol=1e-12)
    assert result.fill_value == masked.fill_value


@pytest.mark.parametrize("chunks", [None, (50, 60)])
@pytest.mark.parametrize("with_mask", [False, True])
def test_chunks_that_turn_out_masked_come_back_as_nan(masked, rng, with_mask, chunks):
    mask = rng.random(masked.shape) < 0.9 if with_mask else None
    result = quick(undeclared(masked), mask=mask, chunks=chunks).compute()
    assert_allclose(result, quick(masked.filled(np.nan), mask=mask), atol=1e-12)


@pytest.mark.parametrize("wrap", [undeclared, lambda a: da.from_array(a, 27)])
def test_a_masked_entry_of_the_mask_is_false(noisy, wrap):
    mask = np.ma.array(np.ones(noisy.shape, bool), mask=noisy > 0.7)
    expected = quick(noisy, mask=noisy <= 0.7)
    for image in (da.from_array(noisy, 50), noisy):
        assert_allclose(quick(image, mask=wrap(mask)), expected, atol=1e-12)


def test_a_masked_conductivity_is_refused(noisy):
    field = undeclared(np.ma.masked_greater(noisy.clip(0, 1), 0.7))
    with pytest.raises(ValueError, match="conductivity must have no masked entries"):
        quick(da.from_array(noisy, 50), conductivity=field).compute()


def test_a_float_mask_holds_only_0_and_1(noisy):
    image = da.from_array(noisy, 50)
    result = quick(image, mask=(image < 0.7).astype(float))
    assert_allclose(result, quick(noisy, mask=noisy < 0.7), atol=1e-12)
    with pytest.raises(TypeError, match="only 0 and 1"):
        quick(image, mask=image).compute()

"""Where the estimate is in doubt or finds nothing, `denoise_fed` warns once."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data, transform

from skfed import denoise_fed, estimate_noise, find_hot_pixels

RNG = np.random.default_rng(0)
NOISY = RNG.normal(data.camera()[100:196, 200:296] / 255, 0.05)
TEXTURE = data.gravel()[:96, :96] / 255
DRAWING = data.checkerboard()[:96, :96] / 255
ADVICE = r"Pass noise.* mask"


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (TEXTURE, "could not be told"),
        (DRAWING, "no noise was found"),
        (np.repeat([[0.0], [1.0]], 64, axis=0) * np.ones(64), "no noise was found"),
        (NOISY[:2, :3], "too few valid pixels"),
        (NOISY.repeat(2, 0).repeat(2, 1), "no noise was found"),
        (np.stack([NOISY] * 10), "no noise was found"),
        (transform.rescale(NOISY, 1.2, order=0), "could not be told"),
    ],
)
def test_warns_once_at_the_callers_line(image, cause):
    with pytest.warns(UserWarning, match=f"{cause}.*{ADVICE}") as record:
        denoise_fed(image)
    assert [each.filename for each in record] == [__file__]


@pytest.mark.parametrize("image", [TEXTURE, DRAWING])
def test_nothing_else_warns(image):
    model = estimate_noise(image)
    assert model.doubtful or not model
    with pytest.warns(UserWarning, match=ADVICE):
        expected = denoise_fed(image)
    assert_array_equal(denoise_fed(image, model), expected)
    assert not find_hot_pixels(image).any()
    assert_array_equal(denoise_fed(image, strength=0), image)


@pytest.mark.parametrize("value", [0.3, np.nan])
def test_a_flat_image_gives_no_warning(value):
    image = np.full((80, 80, 2), value) * [1, 2]
    assert_array_equal(denoise_fed(image, channel_axis=-1), image)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_batch_says_how_many(workers):
    batch = np.stack([NOISY, TEXTURE, np.zeros((96, 96)), DRAWING, NOISY])
    with pytest.warns(UserWarning, match=f"in 2 of the 5 images.*{ADVICE}") as record:
        denoise_fed(batch, batch_axis=0, workers=workers)
    assert [each.filename for each in record] == [__file__]


def test_a_lazy_image_warns_when_it_is_computed():
    batch = da.from_array(np.stack([NOISY, TEXTURE, DRAWING]), (1, 48, 48))
    result = denoise_fed(batch, batch_axis=0)
    with pytest.warns(UserWarning, match=ADVICE) as record:
        result.compute()
    assert len(record) == 2

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data, restoration, util

from skfed import denoise_fed, fed_anisotropic


def psnr(clean, image):
    return -10 * np.log10(np.mean((clean - image) ** 2))


@pytest.mark.parametrize(
    ("shape", "factor"),
    [((1, 20, 24), 0.086), ((4, 20, 24), 0.077), ((1, 8, 9, 10), 0.0688)],
)
def test_follows_the_documented_rule(backend, rng, shape, factor):
    image = rng.random(shape)
    expected = fed_anisotropic(
        image, time=30, contrast=0.2 * factor, gradient_sigma=0.55, channel_axis=0
    )
    result = denoise_fed(image, 0.2, channel_axis=0, backend=backend)
    assert_allclose(result, expected, atol=1e-11)


@pytest.mark.parametrize("shape", [(200, 200), (36, 36, 36), (3, 90, 90), (2, 70, 70)])
@pytest.mark.parametrize("surround", ["nothing", "black", "holes"])
def test_estimates_white_noise(backend, rng, shape, surround):
    image = np.linspace(1, 2, shape[-1]) + rng.normal(0, 0.1, shape)
    if surround == "black":
        image = np.pad(image, [(0, 0)] * (image.ndim - 1) + [(0, shape[-1] + 9)])
    elif surround == "holes":
        image[rng.random(shape) < 0.02] = np.nan
    # The more noise is assumed, the more the image changes.
    less, estimated, more = (
        np.nanstd(denoise_fed(image, noise, backend=backend) - image)
        for noise in (0.095, None, 0.105)
    )
    assert less < estimated < more


@pytest.mark.parametrize("name", ["moon", "clock", "grass", "hubble_deep_field"])
def test_beats_tuned_non_local_means_on_images_it_was_not_tuned_on(rng, name):
    clean = util.img_as_float(getattr(data, name)())[100:228, 150:278]
    axis = -1 if clean.ndim == 3 else None
    noisy = clean + rng.normal(0, 0.06, clean.shape)
    rival = max(
        psnr(
            clean,
            restoration.denoise_nl_means(noisy, 5, 6, h, sigma=0.06, channel_axis=axis),
        )
        for h in (0.024, 0.036, 0.048)
    )
    assert psnr(clean, denoise_fed(noisy, channel_axis=axis)) > rival


def test_beats_tuned_total_variation_in_3d(backend, rng):
    clean = ndimage.gaussian_filter(data.binary_blobs(40, 0.2, 3, rng=0) * 0.6, 0.8)
    noisy = clean + rng.normal(0, 0.1, clean.shape)
    rival = max(
        psnr(clean, restoration.denoise_tv_chambolle(noisy, w))
        for w in (0.05, 0.08, 0.12)
    )
    assert psnr(clean, denoise_fed(noisy, backend=backend)) > rival


@pytest.mark.parametrize("name", ["camera", "astronaut", "text", "cell"])
def test_a_clean_photograph_is_nearly_unchanged(name):
    clean = util.img_as_float(getattr(data, name)())
    assert (
        psnr(clean, denoise_fed(clean, channel_axis=-1 if clean.ndim == 3 else None))
        > 42
    )


@pytest.mark.parametrize("name", ["shepp_logan_phantom", "horse", "checkerboard"])
def test_a_clean_drawing_is_unchanged(name):
    clean = util.img_as_float(getattr(data, name)())
    assert_array_equal(denoise_fed(clean), clean)


def test_no_noise_is_a_copy(photo):
    assert_array_equal(denoise_fed(photo, 0), photo)


@pytest.mark.parametrize("noise", [-0.1, np.nan])
def test_bad_noise(photo, noise):
    with pytest.raises(ValueError, match="noise must"):
        denoise_fed(photo, noise)

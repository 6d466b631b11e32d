import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data, restoration, util

from skfed import NoiseModel, denoise_fed, estimate_noise, fed_anisotropic

from ..filters import MAY_DOUBT
from .kinds import KINDS, crop, grain, jpeg, psnr


def as_white(image, **options):
    """Denoise with a number, from scikit-image's estimate of white noise."""
    noise = restoration.estimate_sigma(image, average_sigmas=True, **options)
    return denoise_fed(image, noise, **options)


def by_hand(clean, image, **options):
    """Return the PSNR of the best number as the noise."""
    noises = np.nanstd(image - clean) * np.array([0.7, 1, 1.4, 2])
    return max(psnr(clean, denoise_fed(image, noise, **options)) for noise in noises)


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


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("name", "axis"), [("camera", None), ("coffee", -1)])
def test_does_as_well_as_a_number_picked_by_hand(rng, name, axis, kind):
    clean = crop(name, grey=axis is None)
    noisy = KINDS[kind](rng, clean).astype(np.float32)
    result = denoise_fed(noisy, channel_axis=axis)
    assert psnr(clean, result) > by_hand(clean, noisy, channel_axis=axis) - 0.3
    assert noisy.min() <= result.min() <= result.max() <= noisy.max()


def test_texture_finer_than_the_noise_survives(rng):
    clean = np.pad(rng.random((128, 64)) - 0.5, ((0, 0), (0, 96)))
    noisy = clean + 0.05 * grain(rng, clean.shape, 1)
    assert psnr(clean, denoise_fed(noisy)) > psnr(clean, noisy) + 1


def test_a_cameras_jpeg(rng):
    clean = ndimage.gaussian_filter(crop("coffee", False), (1, 1, 0))
    noise = (
        grain(rng, (192, 192, 1), (1, 1, 0)) + grain(rng, clean.shape, (2, 2, 0)) / 2
    )
    noisy = jpeg(clean + 0.014 * noise, 92)
    assert psnr(clean, denoise_fed(noisy, channel_axis=-1)) > psnr(clean, noisy) + 2


@pytest.mark.parametrize("name", ["grass", "gravel", "page", "rocket", "chelsea"])
@pytest.mark.parametrize("levels", [2, 8, 25])
@MAY_DOUBT
def test_does_no_harm_on_white_noise(rng, name, levels):
    clean = crop(name)
    noisy = rng.normal(clean, levels / 255).astype(np.float32)
    assert psnr(clean, denoise_fed(noisy)) > psnr(clean, as_white(noisy)) - 0.5


@pytest.mark.parametrize("name", ["moon", "clock", "grass", "hubble_deep_field"])
def test_beats_tuned_non_local_means(rng, name):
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


@pytest.mark.parametrize(
    "name", ["camera", "astronaut", "text", "cell", "immunohistochemistry"]
)
@MAY_DOUBT
def test_a_clean_photograph_is_nearly_unchanged(name):
    clean = util.img_as_float(getattr(data, name)())
    result = denoise_fed(clean, channel_axis=-1 if clean.ndim == 3 else None)
    assert np.mean((result - clean) ** 2) < 10**-4.2


@pytest.mark.parametrize("name", ["shepp_logan_phantom", "horse", "checkerboard"])
def test_a_clean_drawing_is_unchanged(name):
    clean = util.img_as_float(getattr(data, name)())
    with pytest.warns(UserWarning, match="no noise was found"):
        assert_array_equal(denoise_fed(clean), clean)


def test_dense_writing_is_unchanged():
    page = Image.new("RGB", (200, 130), "white")
    for y in range(0, 130, 11):
        ImageDraw.Draw(page).text(
            (0, y), "Sphinx of black quartz, judge my vow. 0123", "navy"
        )
    with pytest.warns(UserWarning, match="no noise was found"):
        result = denoise_fed(page, channel_axis=-1)
    assert_array_equal(result, util.img_as_float(page))


def test_a_signal_beats_tuned_total_variation(rng):
    x = np.linspace(0, 1, 3000)
    clean = np.sin(9 * x) + (x > 0.3) - 2 * (x > 0.75)
    noisy = rng.normal(clean, 0.2)
    rival = (restoration.denoise_tv_chambolle(noisy, w) for w in (0.2, 0.5, 1, 2))
    assert psnr(clean, denoise_fed(noisy)) > max(psnr(clean, u) for u in rival)


@pytest.mark.parametrize("photons", [0.1, 1, 5])
def test_keeps_the_mean_of_a_few_photons(rng, photons):
    clean = 2 * photons * crop("camera")
    noisy = rng.poisson(clean).astype(np.float32)
    result = denoise_fed(noisy)
    assert_allclose(result.mean(), noisy.mean(), 0.002)
    assert psnr(clean, result) > psnr(clean, noisy) + 10


@pytest.mark.parametrize("kind", ["blurred", "photons", "hot"])
@pytest.mark.parametrize(("a", "b"), [(1e-9, 0), (4000, 300), (-3, 1)])
@MAY_DOUBT
def test_follows_a_change_of_units(rng, kind, a, b):
    noisy = KINDS[kind](rng, crop("coffee", False, 96)).astype(float)
    result = (denoise_fed(a * noisy + b, channel_axis=-1) - b) / a
    assert_allclose(result, denoise_fed(noisy, channel_axis=-1), atol=1e-7)


def test_channels_may_have_any_gain(rng):
    noisy, gains = KINDS["white"](rng, crop("coffee", False, 96)), [1, 1e3, 1e-2]
    result = denoise_fed(noisy * gains, channel_axis=-1) / gains
    assert_allclose(result, denoise_fed(noisy, channel_axis=-1), atol=1e-7)


@pytest.mark.parametrize("kind", ["white", "blurred", "photons"])
def test_three_equal_channels_do_as_well_as_grey(rng, kind):
    clean = crop("camera")
    noisy = KINDS[kind](rng, clean).astype(np.float32)
    result = denoise_fed(np.stack([noisy] * 3), channel_axis=0)
    assert psnr(clean, result) > psnr(clean, denoise_fed(noisy)) - 0.05


def test_a_channel_without_noise_is_left_alone(rng):
    image = np.insert(KINDS["white"](rng, crop("coffee", False, 96)), 1, 0.7, axis=-1)
    image[:40, :, 1] = 1
    result = denoise_fed(image, channel_axis=-1)
    assert_array_equal(result[..., 1], image[..., 1])
    colours = denoise_fed(image[..., [0, 2, 3]], channel_axis=-1)
    assert_allclose(result[..., [0, 2, 3]], colours, atol=1e-7)


def test_a_number_for_each_channel(rng):
    clean, stds = crop("coffee", False, 96), (0.01, 0.03, 0.15)
    noisy = rng.normal(clean, stds)
    result = denoise_fed(noisy, stds, channel_axis=-1)
    for k, std in enumerate(stds):
        alone = denoise_fed(noisy[..., k], std)
        assert psnr(clean[..., k], result[..., k]) > psnr(clean[..., k], alone) - 0.1


def test_equal_numbers_do_as_well_as_nearly_equal_ones(rng):
    clean = crop("coffee", False, 96)
    noisy = rng.normal(clean, 0.1)
    equal, nearly, single = (
        denoise_fed(noisy, noise, channel_axis=-1)
        for noise in ([0.1] * 3, [0.1, 0.1, 0.10001], 0.1)
    )
    assert_allclose(equal, nearly, atol=1e-3)
    assert psnr(clean, equal) > psnr(clean, single) + 0.5


@pytest.mark.parametrize("gaps", ["rows", "voxels", "rotated", "shifted"])
def test_denoises_beside_gaps_and_backgrounds(rng, gaps):
    clean = crop("camera", side=128)
    if gaps == "voxels":
        clean = ndimage.gaussian_filter(data.binary_blobs(40, 0.3, 3, rng=0) * 0.6, 1)
    noisy = rng.normal(clean, 0.08)
    if gaps == "rows":
        noisy[::3] = np.nan
    elif gaps == "voxels":
        noisy[rng.random(noisy.shape) < 0.4] = np.nan
    elif gaps == "rotated":
        clean, noisy = (ndimage.rotate(np.pad(u, 40), 30) for u in (clean, noisy))
    else:
        clean, noisy = (ndimage.shift(np.pad(u, 60), 0.5) for u in (clean, noisy))
    result = denoise_fed(noisy)
    assert_array_equal(np.isnan(result), np.isnan(noisy))
    assert psnr(clean, result) > psnr(clean, noisy) + 4


def test_masked_pixels_come_back_as_they_were(rng):
    image = KINDS["hot"](rng, crop("coffee", False, 96))
    mask = rng.random((96, 96)) < 0.9
    result = denoise_fed(image, mask=mask, channel_axis=-1)
    assert_array_equal(result[~mask], image[~mask])


def test_slices_share_the_model_and_do_not_touch(rng):
    stack = np.stack([KINDS["photons"](rng, crop("camera", side=96))] * 2, axis=1)
    stack[:, 1] = stack[::-1, 1]
    model, result = estimate_noise(stack, axes=(0, 2)), denoise_fed(stack, axes=(0, -1))
    for k in range(2):
        assert_allclose(result[:, k], denoise_fed(stack[:, k], model), atol=1e-9)


@pytest.mark.parametrize("noise", [None, 0.06])
def test_strength(rng, noise):
    noisy = KINDS["white"](rng, crop("camera", side=96))
    changes = [
        (denoise_fed(noisy, noise, strength=s) - noisy).std() for s in (0, 0.5, 1, 2)
    ]
    assert changes[0] == 0
    assert changes == sorted(set(changes))


@pytest.mark.parametrize("kind", ["blurred", "photons"])
@MAY_DOUBT
def test_is_the_same_on_any_back_end_and_threads(rng, kind):
    noisy = KINDS[kind](rng, crop("coffee", False, 96)).astype(float)
    results = [
        denoise_fed(noisy, channel_axis=-1, backend=backend, workers=workers)
        for backend, workers in (("numba", 1), ("numba", 3), ("numpy", 2))
    ]
    assert_array_equal(results[0], results[1])
    assert_allclose(results[0], results[2], atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "mode", "axis"),
    [("hot", "wrap", None), ("blurred", "nearest", None), ("photons", "mirror", -1)],
)
def test_chunks_give_the_result_in_memory(rng, kind, mode, axis):
    clean = util.img_as_float(data.coffee()[100:148])
    noisy = KINDS[kind](rng, clean if axis else clean[..., 0])
    noisy[5:9, 298:303] = np.nan
    options = {"mode": mode, "channel_axis": axis}
    lazy = da.from_array(noisy, (20, 150, 2)[: noisy.ndim])
    with dask.config.set({"array.chunk-size": "1B"}):
        result = denoise_fed(lazy, **options).compute()
    assert_allclose(result, denoise_fed(noisy, **options), atol=1e-9)
    model = estimate_noise(noisy, channel_axis=axis)
    assert estimate_noise(lazy, channel_axis=axis) == model


def test_progress_runs_once_from_start_to_end(rng):
    calls = []
    denoise_fed(
        rng.random((2, 48, 48)), channel_axis=0, progress=lambda *a: calls.append(a)
    )
    assert calls == [(done + 1, len(calls)) for done in range(len(calls))] != []


@pytest.mark.parametrize("noise", [0, NoiseModel([[0]], [[0]])])
def test_no_noise_is_a_copy(photo, noise):
    assert_array_equal(denoise_fed(photo, noise), photo)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": -0.1}, "noise must"),
        ({"noise": np.nan}, "noise must"),
        ({"noise": (0.1, 0.2)}, "one number for each of the 1 channels"),
        ({"noise": NoiseModel([[0]] * 2, [[1]] * 2)}, "model of one channel"),
        ({"strength": -1}, "strength must"),
        ({"axes": (0, 0)}, "axes must"),
        ({"axes": 2}, "axes must"),
        ({"axes": 1, "channel_axis": 1}, "axes must"),
    ],
)
def test_bad_arguments(photo, options, message):
    with pytest.raises(ValueError, match=message):
        denoise_fed(photo, **options)

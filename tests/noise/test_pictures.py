"""Pictures that are easily taken for noise, and noise that is easily missed."""

import zlib

import numpy as np
import pytest
from matplotlib import cbook
from scipy import ndimage
from skimage import data, draw, io

from benchmarks import noises, pictures
from skfed import denoise_fed, estimate_noise

from .kinds import crop, gain, grain, psnr


def drawn(picture, noise, seed=0):
    def case(_):
        rng = np.random.default_rng([seed, zlib.crc32((picture + noise).encode())])
        return noises.KINDS[noise](rng)(pictures.KINDS[picture](rng), rng)

    return case


def modules(rng, side=2):
    return 0.1 + 0.8 * np.kron(
        rng.random((176 // side,) * 2) > 0.5, np.ones((side,) * 2)
    )


def dim_barcode(rng):
    return (clean := modules(rng)), rng.poisson(7 * clean) / 7


def barcode_on_a_slope(rng):
    clean = modules(rng)
    clean += np.linspace(0, 5, len(clean))
    return clean, rng.normal(clean, 0.02)


def ridges(rng):
    field = rng.normal(size=(176, 176))
    for _ in range(15):
        field = ndimage.gaussian_filter(field, 1.6) - ndimage.gaussian_filter(
            field, 2.5
        )
        field = np.tanh(field / field.std())
    return field, field + 0.1 * grain(rng, field.shape, 0.8)


def thin_lines(rng):
    clean = np.ones((176, 176))
    for ends in rng.integers(0, 176, (50, 4)):
        clean[draw.line(*ends)] = 0.2
    return clean, rng.normal(clean, np.linspace(0.005, 0.03, 176))


def own_grain(rng):
    photo = io.imread(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False)) / 255
    return photo, rng.normal(photo, 0.008)


def scan(rng):
    """Whole Hounsfield units, with less noise in the air than in the body."""
    body = np.hypot(*np.indices((192, 192)) - 96) < 70
    clean = ndimage.gaussian_filter(1000.0 * body, 1)
    noise = np.where(body, 3, 1.5) * grain(rng, clean.shape, 0.75)
    return clean, rng.normal(clean + noise, 0.8).round()


def coarser_in_the_body(rng):
    body = np.hypot(*np.indices((256, 256)) - 128) < 80
    clean = ndimage.gaussian_filter(1000.0 * body, 1)
    inside, air = 3 * grain(rng, body.shape, 0.85), 1.5 * grain(rng, body.shape, 0.7)
    return clean, clean + np.where(body, inside, air)


def camera(rng):
    clean = crop("coffee", False).astype(float)
    return noises.camera(3000, quality=80, smoothing=0.8)(clean, rng)


def dim_fibres(rng):
    field = grain(rng, (176, 176), 7)
    clean = 0.3 + 6 * np.exp(-((5 * field) ** 2))
    return clean, rng.poisson(clean).astype(float)


def dots(rng):
    clean = np.zeros((176, 176))
    clean[4::20, 4::20] = 1
    clean = ndimage.gaussian_filter(clean, 0.48) + np.linspace(0, 0.5, 176)
    return clean, rng.normal(clean, 0.005)


def point_light(rng):
    return (clean := crop("rocket")), rng.normal(clean, 0.008)


#: The least gain in dB. An estimate that mistakes the picture falls clearly below it.
CASES = {
    "grain on a phantom": (drawn("Phantom", "Blurred", 1), 8),
    "white noise on a phantom": (drawn("Phantom", "White"), 11.5),
    "texture": (drawn("Texture", "Faint"), -0.5),
    "a clean micrograph": (drawn("Micrograph", "Faint", 1), -0.5),
    "a dim barcode": (dim_barcode, 1.5),
    "a barcode on a slope": (barcode_on_a_slope, -0.5),
    "fringes": (drawn("Fringes", "JPEG"), -0.5),
    "ridges": (ridges, -0.5),
    "a photograph's own grain": (own_grain, 2),
    "a camera's JPEG": (camera, 2.25),
    "enlarged tiles": (drawn("Tiles", "Enlarged"), -0.5),
    "a CT scan": (scan, 5.4),
    "grain on terrain": (drawn("Terrain", "Blurred"), 2.8),
    "a sparse trace": (drawn("Trace", "Sparse"), 12.5),
    "patchy grain on stars": (drawn("Stars", "Patchy grain"), 7),
    "a compressed table": (drawn("Table", "JPEG", 1), 1),
    "coarser grain in the body": (coarser_in_the_body, 5.9),
    "a compressed mosaic": (drawn("Raw frame", "JPEG"), -1),
    "dim fibres": (dim_fibres, 7.5),
    "a mosaic": (drawn("Raw frame", "Faint"), -1),
    "a textured mosaic": (drawn("Raw frame", "Faint", 1), -2),
    "grain on stars": (drawn("Stars", "Blurred"), 8),
    "patchy noise": (drawn("Photograph", "Patchy", 1), 14),
    "patchy grain": (drawn("Photograph", "Patchy grain"), -0.5),
    "thin lines": (thin_lines, 0.8),
    "a table": (drawn("Table", "Faint"), -1.5),
    "a point of light": (point_light, 7.9),
    "dots": (dots, 5),
}


@pytest.mark.parametrize(("case", "least"), CASES.values(), ids=CASES)
def test_gains_enough(case, least):
    assert gain(*case(np.random.default_rng(0))) > least


@pytest.mark.parametrize("seed", range(8))
def test_stripes_along_both_axes_are_no_grain(seed):
    rng = np.random.default_rng(seed)
    clean = 0.5 + 0.1 * rng.normal(size=(192, 1)) + 0.1 * rng.normal(size=(1, 192))
    noisy = rng.normal(clean, 0.004)
    assert max(estimate_noise(noisy).typical) < 0.005
    assert gain(clean, noisy) > -0.5


def test_a_pattern_of_two_values_is_too_even_for_grain(rng):
    clean = modules(rng)
    assert not any(estimate_noise(rng.normal(clean, 0.125)).correlation[0])


def test_says_when_it_cannot_tell(rng):
    texture = crop("gravel")
    model = estimate_noise(texture + 0.03 * grain(rng, texture.shape, 0.8))
    assert model.doubtful
    assert "in doubt" in str(model)
    assert "pass noise" in str(model)
    assert eval(repr(model), {"NoiseModel": type(model)}).doubtful
    assert not estimate_noise(rng.normal(crop("camera"), 0.05)).doubtful


def test_hot_pixels_do_not_make_noise_uneven(rng):
    noisy = np.where(rng.random((192, 192)) < 0.01, 2, rng.normal(crop("camera"), 0.02))
    assert not estimate_noise(noisy).uneven


def test_the_sites_of_a_mosaic_are_not_hot(rng):
    clean = np.tile([[1, 0.5], [0.5, 0.5]], (48, 48))
    assert gain(clean, rng.normal(clean, 0.01)) > -0.5


def test_an_uneven_model_serves_another_frame(rng):
    clean, stds = crop("camera"), np.linspace(0.01, 0.12, 192)
    model = estimate_noise(rng.normal(clean, stds))
    assert model.uneven
    noisy, true = (
        rng.normal(clean, stds[::-1]),
        np.broadcast_to(stds[::-1], clean.shape),
    )
    found, best = (psnr(clean, denoise_fed(noisy, noise)) for noise in (model, true))
    assert found > best - 1


@pytest.mark.parametrize("looks", [1, 4])
def test_a_bright_ship_does_not_matter_far_away(rng, looks):
    scene = np.hstack([np.full((256, 128), 0.01), 0.5 + data.moon()[:256, :128] / 255])
    speckle, water = rng.gamma(looks, 1 / looks, scene.shape), np.s_[128:, :112]
    without = denoise_fed((scene * speckle).astype(np.float32))[water]
    scene[20:32, 20:32] = 5e5
    result = denoise_fed((scene * speckle).astype(np.float32))[water]
    assert result.mean() == pytest.approx(0.01, rel=0.03)
    assert result.std() < 1.2 * without.std() < 0.002


def test_a_third_axis_helps_with_photon_noise(rng):
    clean = 5 + 60 * pictures.foam(rng)
    noisy = rng.poisson(clean).astype(np.float32)
    slices = denoise_fed(noisy, axes=(1, 2))
    assert psnr(clean, denoise_fed(noisy)) > psnr(clean, slices) + 1


def test_uneven_noise_is_the_same_in_chunks(rng):
    noisy = rng.normal(crop("camera")[:96], np.linspace(0.01, 0.12, 192))
    noisy[40:44, 90:99] = np.nan
    assert estimate_noise(noisy).uneven
    options = {"mode": ("reflect", "wrap"), "grain": 0.1}
    lazy = denoise_fed(noisy, chunks=48, **options)
    np.testing.assert_allclose(lazy, denoise_fed(noisy, **options), atol=1e-9)


def test_putting_a_pattern_back_keeps_the_mean(rng):
    _, noisy = drawn("Raw frame", "Photons")(rng)
    mask = rng.random(noisy.shape) < 0.97
    result = denoise_fed(noisy, (0.03,), mask=mask)
    assert result[mask].mean() == pytest.approx(noisy[mask].mean(), rel=1e-9)

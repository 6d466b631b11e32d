"""What people do to an image beforehand does not switch the denoiser off."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import ndimage
from skimage import draw

from benchmarks import preparations
from skfed import denoise_fed, estimate_noise

from .kinds import gain, grain, psnr


def micrograph(rng, kind):
    """Dim cells, with the grain of a wide-field camera or with photon noise."""
    cells = ndimage.gaussian_filter(1.0 * (grain(rng, (256, 256), 9) > 0.8), 2)
    clean = 0.15 + 0.25 * cells
    if kind == "photons":
        return clean, rng.poisson(60 * clean) / 60
    return clean, clean + 0.05 * grain(rng, clean.shape, 0.7)


@pytest.mark.parametrize("kind", ["grain", "photons"])
@pytest.mark.parametrize(
    "name",
    [
        "Background removed",
        "Scale bar added",
        "On a scanned page",
        "Enlarged twice",
    ],
)
def test_the_noise_is_removed_without_doubt(rng, name, kind):
    clean, noisy = preparations.KINDS[name](*micrograph(rng, kind), rng)
    blurs = (ndimage.gaussian_filter(noisy, sigma) for sigma in (0.7, 1, 1.5, 2, 3))
    best = max(psnr(clean, blurred) for blurred in blurs) - psnr(clean, noisy)
    found = psnr(clean, denoise_fed(noisy)) - psnr(clean, noisy)
    assert found > max(0.6 * best, 3)


@pytest.mark.parametrize("kind", ["grain", "photons"])
def test_a_round_field_of_view(rng, kind):
    assert gain(*preparations.round_field(*micrograph(rng, kind), rng)) > 7


def test_stretched_photon_noise(rng):
    assert gain(*preparations.stretched(*micrograph(rng, "photons"), rng)) > 8


def test_rounding_does_not_hide_enlarged_noise(rng):
    clean = np.full((288, 288), 0.2)
    _, noisy = preparations.enlarged(3)(clean, rng.normal(clean, 0.01), rng)
    model = estimate_noise(noisy)
    assert model.typical[0] == pytest.approx(noisy.std(), rel=0.2)
    assert min(model.correlation[0]) > 0.75


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("width", [16, 21, 48])
def test_the_streaks_of_padding_hide_no_noise(seed, width):
    noisy = np.random.default_rng(seed).normal(0.5, 0.06, (96, 96))
    model = estimate_noise(np.pad(noisy, width, "edge"))
    assert model.std(0.5) == pytest.approx(0.06, rel=0.15)


def test_a_scan_is_denoised_in_the_body_though_its_air_is_calm(rng):
    """Scanners suppress the air, and make up for the coil's falling sensitivity."""
    rows, columns = np.indices((320, 320))
    body = np.hypot(rows - 160, columns - 160) < 130
    stds = np.where(body, 8 + columns / 16, 0.4)
    parts = [stds * grain(rng, body.shape, (0.9, 0.4)) for _ in range(2)]
    scan = np.hypot(300 * body + parts[0], parts[1]).round().astype(np.uint16)
    result = denoise_fed(scan, rician=True, preserve_range=True)
    for side in (np.s_[130:190, 50:110], np.s_[130:190, 210:270]):
        assert result[side].std() < 0.4 * scan[side].std()


@pytest.mark.parametrize("kind", ["grain", "photons"])
def test_a_smooth_panel_does_not_speak_for_the_rest(rng, kind):
    clean, noisy = micrograph(rng, kind)
    noisy[:, -48:] = clean[:, -48:] = ndimage.gaussian_filter(noisy, 4)[:, -48:]
    assert gain(clean, noisy) > 5


@pytest.mark.parametrize(
    ("sigma", "std", "kept"), [(1, 0.01, True), (0.8, 0.003, False)]
)
def test_a_granular_object_on_white_noise_is_in_doubt(rng, sigma, std, kept):
    """It is known for picture only if the ground's noise shows beneath its grain."""
    inside = np.hypot(*np.indices((192, 192)) - 96) < 70
    clean = 0.1 + inside * (0.4 + 0.1 * grain(rng, inside.shape, sigma))
    noisy = rng.normal(clean, std)
    assert estimate_noise(noisy).doubtful
    if kept:
        assert gain(clean, noisy) > 1


def test_jagged_traces_on_clipped_paper_are_no_grain(rng):
    figure = Figure((1.92, 1.92), dpi=100)
    axes, canvas = figure.add_axes((0, 0, 1, 1)), FigureCanvasAgg(figure)
    axes.plot(rng.normal(np.arange(8), 0.3, (200, 8)), "k", linewidth=0.4)
    canvas.draw()
    clean = np.asarray(canvas.buffer_rgba())[..., 0] / 255
    assert gain(clean, rng.normal(clean, 0.08).clip(0, 1)) > -0.5


def lines(rng, count, ink, paper):
    page = np.full((192, 192), paper)
    for ends in rng.integers(192, size=(count, 4)):
        page[draw.line(*ends)] = ink
    return page


@pytest.mark.parametrize(("ink", "paper"), [(0.1, 0.9), (0.9, 0.1)])
@pytest.mark.parametrize("count", [10, 50])
@pytest.mark.parametrize("std", [0.008, 0.04, 0.1])
def test_thin_lines_are_no_noise(rng, std, count, ink, paper):
    clean = lines(rng, count, ink, paper)
    noisy = rng.normal(clean, std)
    model = estimate_noise(noisy)
    assert model.std(paper) == pytest.approx(std, rel=0.2)
    assert not model.uneven
    assert gain(clean, noisy) > 1


@pytest.mark.parametrize("seed", range(4))
def test_enlarged_lines_are_no_grain(seed):
    rng = np.random.default_rng(seed)
    clean = lines(rng, 12, 0.1, 0.9)
    pair = preparations.enlarged(2)(clean, rng.normal(clean, 0.02), rng)
    assert gain(*pair) > 0


def test_a_dotted_grid_is_no_row_of_hot_pixels(rng):
    clean = np.full((192, 192), 0.9)
    clean[16::40, ::4] = clean[::4, 18::40] = 0.3
    kept = denoise_fed(rng.normal(clean, 0.008))[clean < 0.5] < 0.4
    assert kept.mean() > 0.95

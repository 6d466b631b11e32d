"""method="harmonic" against a direct solution of Laplace's equation."""

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve
from skimage import data

from skfed import inpaint_fed

from ..reference import scalar_matrix
from .shapes import ball, scattered


def direct(image, mask, spacing=None):
    matrix = scalar_matrix(np.ones(image.shape), spacing or (1,) * image.ndim).tocsr()
    result = np.where(mask, 0, image).astype(float).ravel()
    free = np.flatnonzero(mask)
    result[free] = spsolve(matrix[free][:, free].tocsc(), -matrix[free] @ result)
    return result.reshape(image.shape)


def check(image, mask, spacing=None, **options):
    result = inpaint_fed(image, mask, method="harmonic", spacing=spacing, **options)
    known = image[~mask]
    assert abs(result - direct(image, mask, spacing)).max() < 1e-3 * np.ptp(known)
    assert known.min() <= result.min()
    assert result.max() <= known.max()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_hole_200_pixels_across(dtype, backend):
    image = (data.camera()[50:281, 150:393] / 255).astype(dtype)
    check(image, ball(image.shape, (112, 125), 100), backend=backend)


def _two_known(shape):
    mask = np.ones(shape, bool)
    mask[3, 5] = mask[-20, -40] = False
    return mask


MASKS = {
    "half": lambda shape: scattered(shape, 0.5),
    "nearly all": lambda shape: scattered(shape, 0.995),
    "all but two": _two_known,
    "all but a disc": lambda shape: ~ball(shape, (40, 30), 12),
    "corner": lambda shape: ball(shape, (0, 119), 70),
    "comb": lambda shape: (np.indices(shape)[1] % 9 > 0) | (np.indices(shape)[0] > 50),
}


@pytest.mark.parametrize("kind", MASKS)
def test_any_mask(photo, kind):
    check(photo, MASKS[kind](photo.shape))


@pytest.mark.parametrize("spacing", [(1, 1.4), (7, 2), (1, 1000)])
def test_spacing(photo, spacing):
    mask = ball(photo.shape, (50, 60), 35)
    mask[:, 100:103] = mask[10] = True
    check(photo, mask, spacing)


@pytest.mark.parametrize(
    ("shape", "spacing"),
    [((1, 70), (0.01, 1)), ((13, 18, 21), (3, 1, 1)), ((5, 6, 7, 9), None)],
)
def test_any_number_of_axes(rng, shape, spacing):
    check(rng.random(shape).cumsum(-1), scattered(shape, 0.9), spacing)


def test_a_long_gap_in_a_signal_becomes_a_line():
    signal = np.full(30_001, np.nan, np.float32)
    signal[[0, -1]] = 2, 5
    result = inpaint_fed(signal, method="harmonic")
    np.testing.assert_allclose(result, np.linspace(2, 5, signal.size), atol=3e-3)


def test_separate_holes_in_a_large_image():
    image = data.camera() / 255
    mask = np.zeros(image.shape, bool)
    for centre, radius in ((0, 0), 9), ((300, 511), 14), ((200, 250), 20), ((9, 90), 1):
        mask |= ball(image.shape, centre, radius)
    mask[228:230, 240:260] = True  # Within the window of its neighbour.
    check(image, mask)


def test_a_faint_channel_is_as_exact_as_a_strong_one(photo):
    mask = ball(photo.shape, (50, 60), 30)
    image = np.stack([1e9 * photo, 1e-9 * photo[::-1]])
    faint = inpaint_fed(image, mask, method="harmonic", channel_axis=0)[1]
    np.testing.assert_allclose(faint, direct(image[1], mask), atol=1e-12)

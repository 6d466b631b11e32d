"""What method="edges" draws into a hole."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from skimage.restoration import inpaint_biharmonic

from skfed import inpaint_fed

from .shapes import ball, rms, scattered


def distance_from_plane(shape, normal, spacing=1):
    places = np.moveaxis(np.indices(shape), 0, -1) - np.subtract(shape, 1) / 2
    return places * spacing @ normal / np.linalg.norm(normal)


@pytest.mark.parametrize("degrees", [0, 20, 44, 110])
def test_a_straight_edge_continues(degrees, backend):
    angle = np.radians(degrees)
    distance = distance_from_plane((64, 70), (np.cos(angle), np.sin(angle)))
    image, hole = 1.0 * (distance > 0), ball(distance.shape, (33, 32), 11)
    beside = abs(distance) > 3
    assert abs(inpaint_fed(image, hole, backend=backend) - image)[beside].max() < 0.08
    assert abs(inpaint_fed(image, hole, method="harmonic") - image)[beside].max() > 0.25


@pytest.mark.parametrize("spacing", [(1, 1, 1), (2, 1, 1)])
def test_a_plane_continues_through_a_volume(spacing):
    distance = distance_from_plane((20, 26, 28), (1, 2, -1), spacing)
    image = (distance > 0).astype(np.float32)
    result = inpaint_fed(image, ball(image.shape, (10, 12, 14), 6), spacing=spacing)
    assert abs(result - image)[abs(distance) > 3].max() < 0.1


def test_spacing_says_which_neighbours_are_near(rng):
    image = np.tile(rng.random((40, 1)), 40)
    hole = ball(image.shape, (20, 20), 4)
    along, across = (
        rms(inpaint_fed(image, hole, spacing=spacing, contrast=1e3), image, hole)
        for spacing in ((20, 1), (1, 20))
    )
    assert along < 0.01 < 0.1 < across


def test_edges_below_the_contrast_are_not_followed():
    image = 1.0 * (distance_from_plane((48, 48), (0, 1)) > 0)
    hole = ball(image.shape, (24, 24), 10)
    sharp, blurred = (inpaint_fed(image, hole, contrast=c) for c in (0.01, 10))
    assert rms(sharp, image, hole) < 0.6 * rms(blurred, image, hole)
    in_other_units = inpaint_fed(100 * image, hole, contrast=0.25, spacing=4)
    np.testing.assert_allclose(in_other_units, 100 * sharp, atol=1e-6)


def test_a_faint_channel_follows_the_edges_of_a_strong_one():
    step = 1.0 * (distance_from_plane((48, 48), (0, 1)) > 0)
    hole = ball(step.shape, (24, 24), 10)
    led = inpaint_fed([1000 * step, step], hole, contrast=10, channel_axis=0)[1]
    alone = inpaint_fed(step, hole, contrast=10)
    assert rms(led, step, hole) < 0.6 * rms(alone, step, hole)


def _scratches(shape):
    rows, columns = np.indices(shape)
    return (rows + 2 * columns) % 70 < 8


def _discs(shape):
    centres = np.indices((3, 3)).reshape(2, -1).T * 32 + 16
    return np.any([ball(shape, centre, 8) for centre in centres], axis=0)


@pytest.mark.parametrize(
    ("holes", "gain"),
    [(lambda shape: scattered(shape, 0.7), 0), (_scratches, 0), (_discs, 0.5)],
    ids=["random", "scratches", "discs"],
)
def test_beats_biharmonic_on_photographs(holes, gain):
    mask, gains = holes((96, 96)), []
    for photo in data.camera(), data.coins(), data.moon(), data.coffee()[..., 1]:
        crop = photo[100:196, 200:296] / 255
        ours, peer = (
            rms(inpaint(crop, mask), crop, mask)
            for inpaint in (inpaint_fed, inpaint_biharmonic)
        )
        gains.append(20 * np.log10(peer / ours))
    assert np.mean(gains) > gain


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("holes", "share"),
    [(lambda shape: scattered(shape, 0.7), 0.8), (_scratches, 0.8), (_discs, 1.4)],
    ids=["random", "scratches", "discs"],
)
def test_a_smooth_surface_beside_biharmonic(rng, holes, share, dtype):
    surface = ndimage.gaussian_filter(rng.normal(size=(96, 96)), 6)
    mask = holes(surface.shape)
    peer = rms(inpaint_biharmonic(surface, mask), surface, mask)
    assert rms(inpaint_fed(surface.astype(dtype), mask), surface, mask) < share * peer


def test_a_blurred_edge_continues():
    distance = distance_from_plane((64, 64), (3, 1))
    image, hole = np.tanh(distance / 2), ball(distance.shape, (33, 32), 11)
    peer = rms(inpaint_biharmonic(image, hole), image, hole)
    assert rms(inpaint_fed(image, hole), image, hole) < 0.5 * peer


def test_a_smooth_volume_and_a_smooth_signal(rng, backend):
    for shape in (400,), (14, 18, 20):
        field = ndimage.gaussian_filter(rng.normal(size=shape), 4).astype(np.float32)
        mask = scattered(shape, 0.5)
        flat = rms(inpaint_fed(field, mask, method="harmonic"), field, mask)
        assert rms(inpaint_fed(field, mask, backend=backend), field, mask) < 0.3 * flat


def test_a_slope_continues():
    ramp = distance_from_plane((64, 64), (1, 2))
    result = inpaint_fed(ramp, ball(ramp.shape, (30, 33), 12))
    np.testing.assert_allclose(result, ramp, atol=1e-3 * np.ptp(ramp))

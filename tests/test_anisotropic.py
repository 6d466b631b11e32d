import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfed import fed_anisotropic, fed_homogeneous

from . import reference

GRIDS = [
    ((14, 17), (1, 1)),
    ((13, 35), (1.6, 0.7)),
    ((7, 8, 9), (1, 1, 1)),
    ((6, 9, 7), (2.5, 0.8, 1.1)),
]
ENHANCE = ["edges", "coherence"]


def operator(field, spacing, backend, mask=None):
    """Read the filter's matrix off its response to every impulse, for one step."""
    shape = field.shape[:-2]
    size = math.prod(shape)
    tau = reference.tensor_limit(spacing) / 2
    response = fed_anisotropic(
        np.eye(size).reshape(size, *shape),
        time=tau,
        cycles=1,
        conductivity=field,
        spacing=spacing,
        channel_axis=0,
        mask=mask,
        backend=backend,
    )
    return (response.reshape(size, size).T - np.eye(size)) / tau


@pytest.mark.parametrize(("shape", "spacing"), GRIDS)
def test_operator_is_the_derivative_of_the_energy(backend, rng, shape, spacing):
    field = reference.random_tensors(rng, shape)
    expected = reference.tensor_matrix(reference.tensors_on_cells(field), spacing)
    assert_allclose(operator(field, spacing, backend), expected.toarray(), atol=1e-12)


@pytest.mark.parametrize(("shape", "spacing"), GRIDS)
@pytest.mark.parametrize("kind", ["random", "uniform", "identity"])
@pytest.mark.parametrize("masked", [False, True])
def test_spectrum_lies_inside_the_bound(backend, rng, shape, spacing, kind, masked):
    field = reference.random_tensors(rng, shape)
    if kind != "random":
        direction = rng.normal(size=len(shape))
        uniform = np.outer(direction, direction) / (direction @ direction)
        field[...] = np.eye(len(shape)) if kind == "identity" else uniform
    mask = rng.random(shape) < 0.85 if masked else None
    matrix = operator(field, spacing, backend, mask)
    assert_allclose(matrix, matrix.T, atol=1e-12)
    assert_allclose(matrix.sum(axis=0), 0, atol=1e-12)
    spectrum = np.linalg.eigvalsh(matrix) * reference.tensor_limit(spacing) / 2
    assert spectrum.max() < 1e-12
    assert spectrum.min() >= -1 - 1e-12
    if kind == "identity" and not masked:
        assert spectrum.min() < -0.9, "the bound is tight"


@pytest.mark.parametrize(("shape", "spacing"), GRIDS)
@pytest.mark.parametrize("name", [*reference.CONDUCTIVITIES, "coherence"])
def test_equals_the_reference(backend, rng, shape, spacing, name):
    channels = rng.random((2, *shape))
    g = reference.CONDUCTIVITIES.get(name)
    expected = reference.anisotropic(channels, 5, 2, 0.04, g, 0.8, 1.2, spacing)
    result = fed_anisotropic(
        channels,
        time=5,
        cycles=2,
        contrast=0.04,
        gradient_sigma=0.8,
        tensor_sigma=1.2,
        spacing=spacing,
        channel_axis=0,
        backend=backend,
        **({"conductivity": name} if g else {"enhance": name}),
    )
    assert abs(expected - channels).max() > 0.1
    assert_allclose(result, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("shape", "spacing"), GRIDS)
def test_unsmoothed_tensor_with_a_function(backend, rng, shape, spacing):
    image = rng.random(shape)
    g = reference.CONDUCTIVITIES["perona-malik"]
    expected = reference.anisotropic(image[None], 3, 2, 0.1, g, 0, 0, spacing)[0]
    result = fed_anisotropic(
        image,
        time=3,
        cycles=2,
        contrast=0.1,
        conductivity=g,
        gradient_sigma=0,
        tensor_sigma=0,
        spacing=spacing,
        backend=backend,
    )
    assert_allclose(result, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("shape", [(24, 31), (9, 12, 10)])
@pytest.mark.parametrize("enhance", ENHANCE)
def test_keeps_the_mean_and_commutes_with_the_grid(backend, rng, shape, enhance):
    image = rng.random(shape)

    def run(array):
        return fed_anisotropic(array, 4, enhance=enhance, backend=backend)

    result = run(image)
    assert result.mean() == pytest.approx(image.mean(), abs=1e-12)
    for axis in range(image.ndim):
        assert_allclose(run(np.flip(image, axis)), np.flip(result, axis), atol=1e-10)
    for order in itertools.permutations(range(image.ndim)):
        assert_allclose(
            run(image.transpose(order)), result.transpose(order), atol=1e-10
        )


@pytest.mark.parametrize("fixed", [True, False])
def test_stripes_survive_diffusion_along_themselves(backend, fixed):
    y, x = np.indices((112, 112))
    core = np.s_[36:-36, 36:-36]
    for angle in np.radians(np.arange(0, 180, 3.75)):
        stripes = np.sin(2 * np.pi / 8 * (y * np.cos(angle) + x * np.sin(angle)))
        along = np.array([-np.sin(angle), np.cos(angle)])
        field = np.broadcast_to(np.outer(along, along), (112, 112, 2, 2))
        options = {"conductivity": field} if fixed else {"enhance": "coherence"}
        if not fixed:
            options["contrast"] = 0.01
        result = fed_anisotropic(stripes, time=20, backend=backend, **options)
        kept = (result * stripes)[core].sum() / (stripes**2)[core].sum()
        # Coherence conducts 0.001 across the stripes on purpose.
        across = 1 if fixed else math.exp(-0.001 * 20 * (2 * np.pi / 8) ** 2)
        assert kept >= 0.96 * across, np.degrees(angle)


@pytest.mark.parametrize("shape", [(32, 32), (12, 12, 12)])
@pytest.mark.parametrize("contrast", [None, 0.1])
def test_a_checkerboard_dies_out(backend, shape, contrast):
    board = np.indices(shape).sum(axis=0) % 2.0
    result = fed_anisotropic(
        board, time=20, contrast=contrast, mode="wrap", backend=backend
    )
    assert abs(result - 0.5).max() < 1e-3


@pytest.mark.parametrize("shape", [(64, 64), (40, 40, 40)])
def test_the_identity_tensor_diffuses_at_the_right_rate(backend, shape):
    waves = math.prod(np.cos(np.pi * (k + 0.5) / 20) for k in np.indices(shape))
    field = np.broadcast_to(np.eye(len(shape)), (*shape, len(shape), len(shape)))
    result = fed_anisotropic(waves, 3, conductivity=field, backend=backend)
    assert_allclose(result, fed_homogeneous(waves, 3), atol=5e-3)


@pytest.mark.parametrize("shape", [(30, 30), (14, 14, 14)])
@pytest.mark.parametrize("enhance", ENHANCE)
@pytest.mark.parametrize("contrast", [1e-30, 1e-5, 1e30])
@pytest.mark.parametrize("window", [0, 1])
def test_degenerate_tensors_are_stable(backend, shape, enhance, contrast, window):
    """Flat areas, planes and a ball make eigenvalues equal, zero and enormous."""
    grid = np.indices(shape) - (shape[0] - 1) / 2
    image = np.float32(((grid**2).sum(axis=0) < 16) + (grid.sum(axis=0) > 7))
    result = fed_anisotropic(
        image,
        30,
        contrast=contrast,
        enhance=enhance,
        tensor_sigma=window,
        backend=backend,
    )
    assert np.linalg.norm(result) <= np.linalg.norm(image) * (1 + 1e-6)
    assert result.mean() == pytest.approx(image.mean(), abs=1e-5)


def test_frames_of_a_movie(backend, rng):
    movie = rng.random((3, 16, 18))
    field = reference.random_tensors(rng, movie.shape)
    result = fed_anisotropic(movie, (0, 2, 2), conductivity=field, backend=backend)
    for frame, tensors, filtered in zip(movie, field[..., 1:, 1:], result, strict=True):
        assert_allclose(filtered, fed_anisotropic(frame, 2, conductivity=tensors))


def test_a_single_plane_is_an_image(photo):
    assert_allclose(fed_anisotropic(photo[:, None])[:, 0], fed_anisotropic(photo))


def test_no_eigensolver_is_called(backend, monkeypatch, rng):
    volume = rng.random((6, 7, 8))
    for name in ("eigh", "eigvalsh", "eig", "svd"):
        monkeypatch.delattr(np.linalg, name)
    assert fed_anisotropic(volume, backend=backend).std() < volume.std()

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, sparse

import skfed
from skfed import diffusion_matrix, fed_solve, steps

G = np.array([0.9, 0.1, 0.5, 1.0, 0.3, 0.0, 0.7, 0.2, 0.6])


def link(p, q):
    return (G[p] + G[q]) / 2


def test_nine_samples_match_the_matrix_written_out():
    a, b, c, d, e, f, g, h = (link(i, i + 1) for i in range(8))
    expected = [
        [-a, a, 0, 0, 0, 0, 0, 0, 0],
        [a, -a - b, b, 0, 0, 0, 0, 0, 0],
        [0, b, -b - c, c, 0, 0, 0, 0, 0],
        [0, 0, c, -c - d, d, 0, 0, 0, 0],
        [0, 0, 0, d, -d - e, e, 0, 0, 0],
        [0, 0, 0, 0, e, -e - f, f, 0, 0],
        [0, 0, 0, 0, 0, f, -f - g, g, 0],
        [0, 0, 0, 0, 0, 0, g, -g - h, h],
        [0, 0, 0, 0, 0, 0, 0, h, -h],
    ]
    assert_allclose(diffusion_matrix(G).toarray(), expected)


def test_three_by_three_image_matches_the_matrices_written_out():
    a, b, c, d, e, f = (link(p, p + 1) for p in (0, 1, 3, 4, 6, 7))
    along_rows = [
        [-a, a, 0, 0, 0, 0, 0, 0, 0],
        [a, -a - b, b, 0, 0, 0, 0, 0, 0],
        [0, b, -b, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, -c, c, 0, 0, 0, 0],
        [0, 0, 0, c, -c - d, d, 0, 0, 0],
        [0, 0, 0, 0, d, -d, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, -e, e, 0],
        [0, 0, 0, 0, 0, 0, e, -e - f, f],
        [0, 0, 0, 0, 0, 0, 0, f, -f],
    ]
    a, b, c, d, e, f = (link(p, p + 3) for p in range(6))
    along_columns = [
        [-a, 0, 0, a, 0, 0, 0, 0, 0],
        [0, -b, 0, 0, b, 0, 0, 0, 0],
        [0, 0, -c, 0, 0, c, 0, 0, 0],
        [a, 0, 0, -a - d, 0, 0, d, 0, 0],
        [0, b, 0, 0, -b - e, 0, 0, e, 0],
        [0, 0, c, 0, 0, -c - f, 0, 0, f],
        [0, 0, 0, d, 0, 0, -d, 0, 0],
        [0, 0, 0, 0, e, 0, 0, -e, 0],
        [0, 0, 0, 0, 0, f, 0, 0, -f],
    ]
    g = G.reshape(3, 3)
    assert_allclose(diffusion_matrix(g, axis=0).toarray(), along_columns)
    assert_allclose(diffusion_matrix(g, axis=1).toarray(), along_rows)
    assert_allclose(diffusion_matrix(g, axis=-1).toarray(), along_rows)
    assert_allclose(diffusion_matrix(g).toarray(), np.add(along_rows, along_columns))


@pytest.mark.parametrize("shape", [(1,), (7,), (1, 5), (4, 1), (3, 4, 5), (2, 3, 2, 3)])
def test_unit_conductivity_gives_the_laplacian(shape):
    u = np.random.default_rng(0).random(shape)
    matrix = diffusion_matrix(np.ones(shape))
    assert isinstance(matrix, sparse.csr_array)
    assert_allclose(matrix @ u.ravel(), ndimage.laplace(u).ravel(), atol=1e-14)


def test_each_axis_is_divided_by_its_spacing_squared():
    g = np.random.default_rng(0).random((3, 4, 5))
    spacing = (4, 0.5, 1e-7)
    for axis, h in enumerate(spacing):
        assert_allclose(
            diffusion_matrix(g, spacing=spacing, axis=axis).toarray(),
            diffusion_matrix(g, axis=axis).toarray() / h**2,
        )


def test_symmetric_conservative_and_inside_the_stability_bound():
    g = np.random.default_rng(0).random((4, 5, 3))
    spacing = np.array([2, 0.5, 1])
    matrix = diffusion_matrix(g, spacing=spacing).toarray()
    eigenvalues = np.linalg.eigvalsh(matrix)
    assert_array_equal(matrix, matrix.T)
    assert_allclose(matrix.sum(axis=1), 0, atol=1e-14)
    assert -4 * np.sum(spacing**-2) <= eigenvalues[0] < eigenvalues[-1] < 1e-13


@pytest.mark.parametrize(
    "convert",
    [
        lambda g: g.tolist(),
        lambda g: g.astype(bool),
        lambda g: (g * 1).astype(np.uint8),
        lambda g: g.astype(">f2"),
        np.asfortranarray,
        lambda g: np.broadcast_to(g, g.shape),
        np.ma.array,
    ],
)
def test_any_array_like_gives_the_same_matrix(convert):
    g = np.array([[1.0, 0, 1], [1, 1, 0]])
    result = diffusion_matrix(convert(g), spacing=np.float32(2), axis=np.int64(1))
    assert result.dtype == np.float64
    assert_array_equal(result.toarray(), diffusion_matrix(g, axis=1).toarray() / 4)


def test_integer_conductivities_do_not_overflow():
    assert diffusion_matrix(np.array([200, 200], np.uint8))[0, 1] == 200


@pytest.mark.parametrize("shape", [(0,), (0, 3)])
def test_empty_grid(shape):
    assert diffusion_matrix(np.ones(shape)).shape == (0, 0)


@pytest.mark.parametrize(
    ("conductivity", "options", "error", "message"),
    [
        (0.5, {}, ValueError, "one value per pixel"),
        ("perona-malik", {}, TypeError, "conductivity must be an array of real"),
        ([1j, 1], {}, TypeError, "conductivity.*complex"),
        ([[1, 1], [1]], {}, ValueError, "conductivity must be a regular array"),
        ([1, -0.5], {}, ValueError, "conductivity.*0 or greater, got -0.5"),
        ([1, np.nan], {}, ValueError, "conductivity must be finite"),
        ([1, np.inf], {}, ValueError, "conductivity must be finite"),
        (np.ma.masked_equal([1, 0], 0), {}, ValueError, "conductivity.*masked"),
        ([1, 1], {"spacing": 0}, ValueError, "spacing must be greater than 0"),
        ([1, 1], {"spacing": (1, 1)}, ValueError, "spacing.*each of the 1"),
        ([1, 1], {"spacing": 1e-200}, ValueError, "must fit in float64"),
        ([1, 1], {"axis": 1}, ValueError, "axis must be from -1 to 0, got 1"),
        ([1, 1], {"axis": 0.0}, TypeError, "axis must be an integer"),
    ],
)
def test_mistakes_are_named(conductivity, options, error, message):
    with pytest.raises(error, match=message):
        diffusion_matrix(conductivity, **options)


@pytest.mark.parametrize(
    ("shape", "spacing"), [((40,), 1), ((12, 17), (1, 2)), ((6, 7, 8), (2, 1, 0.5))]
)
def test_the_filters_apply_this_matrix(shape, spacing):
    rng = np.random.default_rng(0)
    image, fixed = rng.random(shape), rng.random(shape)
    laplacian = diffusion_matrix(np.ones(shape), spacing=spacing)
    tau_max = steps.stability_limit(laplacian)

    def rebuilt(u):
        g = skfed.conductivity_map(u.reshape(shape), contrast=0.05, spacing=spacing)
        return diffusion_matrix(g, spacing=spacing)

    for operator, function, options in [
        (laplacian, skfed.fed_homogeneous, {}),
        (
            diffusion_matrix(fixed, spacing=spacing),
            skfed.fed_isotropic,
            {"conductivity": fixed},
        ),
        (rebuilt, skfed.fed_isotropic, {"contrast": 0.05}),
    ]:
        assert_allclose(
            fed_solve(operator, image.ravel(), 7, cycles=4, tau_max=tau_max),
            function(image, time=7, cycles=4, spacing=spacing, **options).ravel(),
            rtol=0,
            atol=1e-12,
        )

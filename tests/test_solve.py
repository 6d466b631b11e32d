import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, ndimage, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, aslinearoperator, expm_multiply

from skfed import diffusion_matrix, fed_solve, steps

KERNELS = ["box", "binomial", "maximum-variance"]
CHAIN = np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])


@pytest.fixture(scope="module")
def graph():
    """Minus the Laplacian of a random graph with weighted edges."""
    rng = np.random.default_rng(0)
    weights = np.triu(rng.random((80, 80)) * (rng.random((80, 80)) < 0.06), 1)
    return sparse.csr_array(-csgraph.laplacian(weights + weights.T))


@pytest.fixture
def u():
    return np.random.default_rng(1).random(80)


@pytest.mark.parametrize("kernel", KERNELS)
def test_converges_to_the_matrix_exponential(graph, u, kernel):
    exact = expm_multiply(3 * graph, u)
    errors = [
        np.abs(fed_solve(graph, u, 3, cycles=cycles, kernel=kernel) - exact).max()
        for cycles in (50, 500)
    ]
    assert errors[0] < 5e-3
    assert errors[1] < errors[0] / 8


def test_default_cycles_are_within_a_percent_after_a_long_time(graph, u):
    assert_allclose(fed_solve(graph, u, 20), expm_multiply(20 * graph, u), atol=0.01)


def test_nonlinear_problem_converges_to_an_ode_solver():
    start = np.random.default_rng(0).random(20)

    def operator(u):
        return diffusion_matrix(1 / (1 + u**2))

    exact = integrate.solve_ivp(
        lambda _, u: operator(u) @ u, (0, 2), start, rtol=1e-7, atol=1e-9
    ).y[:, -1]
    assert_allclose(fed_solve(operator, start, 2, cycles=200), exact, atol=1e-3)


@pytest.mark.parametrize("n", [1, 2, 10, 39])
@pytest.mark.parametrize("kernel", KERNELS)
def test_one_cycle_is_the_kernel_it_is_named_after(u, n, kernel):
    weights = np.ones(2 * n + 1)
    if kernel == "binomial":
        weights = np.poly(-np.ones(2 * n))
    elif kernel == "maximum-variance":
        weights[1:-1] = 0
    time = steps.cycle_time(n, kernel=kernel)
    result = fed_solve(diffusion_matrix(np.ones(80)), u, time, cycles=1, kernel=kernel)
    assert_allclose(result, ndimage.convolve1d(u, weights / weights.sum()), atol=1e-11)


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.toarray(),
        lambda a: a.toarray().tolist(),
        lambda a: sparse.csr_matrix(a).todense(),
        sparse.coo_matrix,
        sparse.lil_array,
        sparse.dok_array,
        aslinearoperator,
        lambda a: LinearOperator(a.shape, matvec=a.dot),
        lambda a: lambda u: a,
        lambda a: lambda u: aslinearoperator(a),
    ],
)
def test_every_form_of_operator_acts_on_each_column(graph, u, convert):
    columns = np.stack([u, u[::-1] * 100, 0 * u], axis=1)
    tau_max = steps.stability_limit(graph)
    expected = np.transpose([fed_solve(graph, column, 5) for column in columns.T])
    assert_allclose(fed_solve(convert(graph), columns, 5, tau_max=tau_max), expected)


def test_function_sees_each_state_once_and_cannot_change_it(graph, u):
    seen = []

    def operator(state):
        seen.append(state)
        return graph

    result = fed_solve(operator, u, 6, cycles=3)
    assert_array_equal(seen[0], u)
    assert_allclose(seen[1:], [fed_solve(graph, u, 2 * k, cycles=k) for k in (1, 2)])
    assert not any(state.flags.writeable for state in seen)
    assert u.flags.writeable
    assert result.flags.writeable


def test_stability_limit_follows_an_operator_that_stiffens(graph, u):
    factors = iter([1, 1000])
    result = fed_solve(lambda _: next(factors) * graph, u, 2, cycles=2)
    halfway = fed_solve(graph, u, 1, cycles=1)
    assert_allclose(result, fed_solve(graph, halfway, 1000, cycles=1))


@pytest.mark.parametrize(
    ("dtype", "expected"),
    [
        ("?", "f8"),
        ("u1", "f8"),
        ("i4", "f8"),
        ("f2", "f4"),
        (">f4", "f4"),
        ("f8", "f8"),
    ],
)
def test_dtypes_and_read_only_input(dtype, expected):
    u = np.array([1, 0, 0], dtype)
    u.flags.writeable = False
    result = fed_solve(CHAIN.astype(np.int8), u, np.float32(1), cycles=np.int64(10))
    assert result.dtype == expected
    assert_allclose(result, fed_solve(1.0 * CHAIN, [1.0, 0, 0], 1), rtol=1e-7)


def test_inputs_are_untouched():
    unsorted = sparse.csr_array(([1.0, -1, -1, 1], [1, 0, 1, 0], [0, 2, 4]))
    u = np.array([1.0, 0])
    fed_solve(unsorted, u, 1)
    assert_array_equal(u, [1, 0])
    assert_array_equal(unsorted.indices, [1, 0, 1, 0])


@pytest.mark.parametrize(
    ("operator", "time"),
    [(CHAIN, 0), (0 * CHAIN, 5), (sparse.csr_array((3, 3)), 1e300)],
)
def test_nothing_to_do_returns_a_copy(operator, time):
    u = np.array([1.0, 2, 4])
    result = fed_solve(operator, u, time)
    assert_array_equal(result, u)
    assert not np.shares_memory(result, u)


def test_empty_input():
    assert fed_solve(np.zeros((0, 0)), [], 1).shape == (0,)
    assert fed_solve(CHAIN, np.zeros((3, 0)), 1).shape == (3, 0)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_values_and_units(graph, u, scale):
    expected = fed_solve(graph, u, 5)
    assert_allclose(fed_solve(graph, scale * u, 5), scale * expected)
    assert_allclose(fed_solve(scale * graph, u, 5 / scale), expected)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kernel", ["box", "maximum-variance"])
def test_rounding_in_a_steady_state_is_not_taken_for_growth(graph, dtype, kernel):
    result = fed_solve(graph.astype(dtype), np.ones(80), 1e3, cycles=2, kernel=kernel)
    assert_allclose(result, 1, atol=1e4 * np.finfo(dtype).eps)


@pytest.mark.parametrize(
    ("operator", "time", "tau_max"),
    [(CHAIN, 50, 2), (CHAIN, 1e7, 100), ([[-1, 2, 0], [2, -1, 0], [0, 0, 0]], 1, None)],
)
def test_growth_names_both_causes(operator, time, tau_max):
    with pytest.raises(ValueError, match=r"tau_max.*negative semidefinite"):
        fed_solve(operator, [1, 0, 0], time, tau_max=tau_max)


def test_a_large_column_does_not_hide_growth_in_a_small_one():
    with pytest.raises(ValueError, match="norm of u grew"):
        fed_solve(CHAIN, [[1e30, 1], [1e30, 0], [1e30, 0]], 50, tau_max=2)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"operator": np.triu(CHAIN)}, ValueError, "operator must be symmetric"),
        ({"operator": sparse.csr_array(np.triu(CHAIN))}, ValueError, "be symmetric"),
        ({"operator": lambda u: np.triu(CHAIN)}, ValueError, "be symmetric"),
        ({"operator": -CHAIN}, ValueError, "positive diagonal entry 2 in row 1"),
        ({"operator": -CHAIN, "time": 0}, ValueError, "positive diagonal"),
        ({"operator": CHAIN * np.nan}, ValueError, "operator must be finite"),
        ({"operator": sparse.csr_array(CHAIN * np.nan)}, ValueError, "must be finite"),
        ({"operator": CHAIN * 1j}, TypeError, "operator.*real"),
        ({"operator": sparse.csr_array(CHAIN * 1j)}, TypeError, "operator.*real"),
        ({"operator": lambda u: None}, TypeError, "operator.*NoneType"),
        ({"operator": CHAIN[:2]}, ValueError, r"operator must have shape \(3, 3\)"),
        ({"operator": aslinearoperator(CHAIN)}, ValueError, "tau_max must be given"),
        ({"u": [1, 0]}, ValueError, r"u of shape \(2,\)"),
        ({"u": np.ones((3, 1, 1))}, ValueError, r"u must have shape \(n,\) or"),
        ({"u": 1}, ValueError, "u must have shape"),
        ({"u": [1, np.inf, 0]}, ValueError, "u must be finite"),
        ({"u": ["a", "b", "c"]}, TypeError, "u must be an array of real numbers"),
        ({"u": np.ma.masked_equal([1, 0, 0], 1)}, ValueError, "u must have no masked"),
        ({"time": -1}, ValueError, "time must be 0 or greater"),
        ({"time": 1e12}, ValueError, "steps, and the limit is 1,000,000"),
        ({"time": 1e6, "kernel": "binomial"}, ValueError, "needs 4,000,000 steps"),
        ({"cycles": 10**7}, ValueError, "needs 10,000,000 steps"),
        ({"cycles": 0}, ValueError, "cycles must be 1 or greater"),
        ({"cycles": 2.5}, TypeError, "cycles must be an integer"),
        ({"tau_max": 0}, ValueError, "tau_max must be greater than 0"),
        ({"kernel": "gauss", "time": 0}, ValueError, "kernel must be one of 'box'"),
    ],
)
def test_mistakes_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        fed_solve(**{"operator": CHAIN, "u": [1, 0, 0], "time": 1, **arguments})

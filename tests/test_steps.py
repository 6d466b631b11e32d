import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, sparse

from skfed import steps

KERNELS = ["box", "binomial", "maximum-variance"]


def run(signal, taus):
    for tau in taus:
        signal = signal + tau * ndimage.laplace(signal)
    return signal


def test_one_step_is_the_mean_of_three():
    signal = np.array([1.0, 4, 2, 6])
    assert_allclose(ndimage.laplace(signal), [3, -5, 6, -4])
    assert_allclose(steps.step_sizes(1), [1 / 3])
    assert_allclose(run(signal, steps.step_sizes(1)), [2, 7 / 3, 4, 14 / 3])


def test_fifty_steps():
    taus = steps.step_sizes(50)
    assert steps.cycle_time(50) == 425
    assert taus.max() == pytest.approx(258.4777, abs=1e-4)
    assert (taus > 0.5).sum() == 25
    assert (np.diff(taus) > 0).all()


@pytest.mark.parametrize(
    ("kernel", "taus", "errors"),
    [
        ("box", [0.263024, 0.408991, 1.327985], [0.399881, 0.113201, 0.057669]),
        ("binomial", [0.25] * 8, [0.015497, 0.007303, 0.004930]),
        ("maximum-variance", [0.292893, 1.707107], [1.516059, 1.510351, 1.507274]),
    ],
)
def test_impulse_response_against_the_gaussian(kernel, taus, errors):
    cycle = steps.cycle_steps(6, 3, kernel=kernel)
    assert_allclose(np.sort(cycle), taus, atol=1e-6)
    x = np.arange(-50, 51)
    response = (x == 0).astype(float)
    for variance, error in zip((4, 8, 12), errors, strict=True):
        response = run(response, cycle)
        assert response @ x**2 == pytest.approx(variance)
        gaussian = np.exp(-(x**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        assert abs(response - gaussian).sum() == pytest.approx(error, abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("tau_max", [0.5, 0.25, 1 / 6, 1e-14])
def test_cycle_length_inverts_cycle_time(kernel, tau_max):
    for n in [*range(1, 200), 99_999]:
        time = 7 * steps.cycle_time(n, tau_max, kernel=kernel)
        assert steps.cycle_length(time, 7, tau_max, kernel=kernel) == n
        assert steps.cycle_length(time * (1 + 1e-9), 7, tau_max, kernel=kernel) == n + 1


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("time", [0, 1e-30, 0.1, 50, 1234.5])
def test_steps_sum_to_the_time(kernel, time):
    total = steps.cycle_steps(time, 4, kernel=kernel).sum()
    assert total == pytest.approx(time / 4, rel=1e-11, abs=0)


@pytest.mark.parametrize("kernel", ["box", "maximum-variance"])
def test_steps_are_in_leja_order(kernel):
    roots = 1 / steps.cycle_steps(300, 1, kernel=kernel)
    assert roots[0] == roots.max()
    for k in range(1, len(roots)):
        products = np.log(abs(roots[k:, None] - roots[:k])).sum(axis=1)
        assert products[0] >= products.max() - 1e-9


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_stability_limit(container):
    assert steps.stability_limit(container([[-3, 1], [1, -1]])) == 0.5
    assert steps.stability_limit(container([[0, 0], [0, 0]])) == np.inf


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: steps.step_sizes(-1), ValueError, "n must be 0 or greater"),
        (lambda: steps.step_sizes(2.5), TypeError, "n must be an integer"),
        (lambda: steps.cycle_time(2, 0), ValueError, "tau_max"),
        (lambda: steps.cycle_time(2, kernel="tent"), ValueError, "'binomial'.*'tent'"),
        (lambda: steps.cycle_length(np.nan, 1), ValueError, "time must be finite"),
        (lambda: steps.cycle_length(1, 0), ValueError, "cycles"),
        (lambda: steps.cycle_steps(1e15, 1), ValueError, "limit is 1,000,000"),
        (lambda: steps.stability_limit([1, 2]), ValueError, "square"),
        (lambda: steps.stability_limit([[np.nan]]), ValueError, "finite"),
    ],
)
def test_mistakes(call, error, message):
    with pytest.raises(error, match=message):
        call()

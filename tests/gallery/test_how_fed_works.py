import numpy as np
import pytest
from numpy.testing import assert_allclose


def test_a_cycle_is_a_box_filter(example):
    script = example("box_filter")
    assert_allclose(script.second_difference, [3, -5, 6, -4])
    assert_allclose(list(script.three_ways.values()), 3 * [[2, 7 / 3, 4, 14 / 3]])
    assert script.distances[:-1].min() > 0.05
    script.draw(10)
    box = np.convolve(np.pad(script.signal, 10, "symmetric"), np.ones(21) / 21, "valid")
    assert_allclose(script.line.get_ydata(), box, atol=1e-11)


def test_steps_fill_equal_cycles(example):
    script = example("cycles_and_steps")
    assert_allclose(script.taus, [0.263024, 0.408991, 1.327985], atol=1e-6)
    assert_allclose(script.ends[2::3], [2, 4, 6])


def test_three_kernels(example):
    script = example("three_kernels")
    expected = {
        "box": (np.ones(9) / 9, 3, lambda n: (n**2 + n) / 6),
        "binomial": (np.poly(-np.ones(8)) / 256, 8, lambda n: n / 4),
        "maximum-variance": ([0.5, *7 * [0], 0.5], 2, lambda n: n**2 / 2),
    }
    for kernel, (weights, length, theta) in expected.items():
        assert_allclose(script.weights[kernel], np.pad(weights, 2), atol=1e-13)
        assert script.lengths[kernel] == length
        assert_allclose(script.cycle_times[kernel], theta(script.counts))
        assert script.progress[kernel][length] == pytest.approx(2)


def test_errors_on_the_way_to_the_gaussian(example):
    script = example("towards_gaussian")
    expected = {
        "box": [0.399881, 0.113201, 0.057669],
        "binomial": [0.015497, 0.007303, 0.004930],
        "maximum-variance": [1.516059, 1.510351, 1.507274],
    }
    for kernel, errors in expected.items():
        for cycle, error in enumerate(errors, start=1):
            assert script.errors[kernel, cycle] == pytest.approx(error, abs=1e-6)
            assert script.gaussians[kernel, cycle].var() == pytest.approx(4 * cycle)


def test_long_cycle(example):
    script = example("long_cycles")
    assert script.taus.sum() == pytest.approx(425)
    assert script.taus.max() == pytest.approx(258.4777, abs=1e-4)
    assert script.unstable.sum() == 25
    assert script.gain.max() == pytest.approx(1)

import numpy as np
import pytest
from numpy.testing import assert_allclose


def test_the_heading_in_the_scene_obeys_the_equation(example):
    script = example("scene")
    assert script.slope == pytest.approx((script.x + script.y) / (script.x - script.y))


def test_checkpoint_and_both_branches(example):
    script = example("curve")
    assert script.beam == pytest.approx(63.43, abs=0.005)
    assert script.slope(1, 2) == pytest.approx(-3)
    assert script.tangent == pytest.approx(108.43, abs=0.005)
    for angle in script.angles:
        script.draw(angle)
        boats = script.boats.get_xydata()
        assert_allclose(boats[0], -boats[1])
        assert_allclose(script.level(*boats.T), np.log(5) / 2 - np.arctan(2))
        assert script.ax.get_title().endswith(": 45.00° apart")


def test_solver_follows_the_spiral_for_a_full_turn(example):
    script = example("spiral")
    assert script.theta[-1] - script.theta[0] == pytest.approx(2 * np.pi)
    assert script.r[-1] == pytest.approx(np.sqrt(5) * np.exp(2 * np.pi))
    assert script.difference < 1e-5


def test_courses_scale_and_are_vertical_on_the_diagonal(example):
    script = example("scale_invariance")
    assert script.mismatch < 1e-6
    for start in script.outwards:
        script.draw(start)
        assert_allclose(script.tangent.get_xdata(), start[0])
    assert_allclose([script.heading(*start) for start in script.inwards], 45)

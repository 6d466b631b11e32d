import numpy as np
import pytest
from numpy.testing import assert_allclose


def test_conductivity_curves_and_the_peak_of_the_flux(example):
    script = example("conductivity")
    for contrast, g in zip(script.contrasts, script.curves, strict=True):
        assert_allclose(g, 1 / (1 + (script.gradient / contrast) ** 2))
        peak = script.gradient[np.argmax(g * script.gradient)]
        assert peak == pytest.approx(contrast)


def test_pattern_1d(example):
    script = example("pattern_1d")
    assert_allclose(script.matrix[4], [0, 0, 0, 0.45, -0.55, 0.1, 0, 0, 0])
    assert -4 < script.eigenvalues[0] < script.eigenvalues[-1] < 1e-14


def test_pattern_2d(example):
    script = example("pattern_2d")
    assert script.neighbours[4].tolist() == [1, 3, 5, 7]
    assert script.neighbours[5].tolist() == [2, 4, 8]
    assert set(np.subtract(*script.a_x.nonzero())) == {-1, 0, 1}
    assert set(np.subtract(*script.a_y.nonzero())) == {-3, 0, 3}
    assert script.difference < 1e-14
    assert np.abs(script.by_filter - script.image).max() > 0.1


def test_edges_survive_and_grass_does_not(example):
    script = example("edges_survive")
    assert script.times[[0, -1]].tolist() == [0, 100]
    assert script.kept["isotropic", "grass"] < 0.1
    assert script.kept["isotropic", "edges"] > 0.5
    assert script.kept["Gaussian", "edges"] < 0.1

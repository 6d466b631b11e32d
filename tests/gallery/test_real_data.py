import pytest


def test_the_conductivity_map_predicts_what_the_filter_keeps(example):
    kept = example("mri").kept
    assert kept["black"] > 0.85
    assert kept["white"] < 0.5


def test_generalising_keeps_the_ridge_and_the_mean_height(example):
    script = example("terrain")
    ridges = script.ridges
    assert ridges["fed_anisotropic"] == pytest.approx(ridges["terrain"], abs=10)
    assert ridges["fed_homogeneous"] < ridges["terrain"] - 50
    for terrain in script.terrains.values():
        assert terrain.mean() == pytest.approx(script.heights.mean())


def test_coherence_joins_the_cell_borders(example):
    lengths = example("cell_borders").lengths
    assert lengths["fed_anisotropic"].mean() > 1.5 * lengths["micrograph"].mean()

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


def test_denoising_beats_the_best_gaussian(example):
    scores = example("denoise").scores
    assert scores["denoise_fed"] > scores["best gaussian"] + 2 > scores["noisy"] + 2


def test_the_guide_gives_the_accuracy_that_the_script_measures(example):
    script = example("parameters")
    guide = Path(__file__).parents[2] / "doc" / "parameters.rst"
    rows = re.findall(r"^\d+(?: +[\d.]+){4}$", guide.read_text(encoding="utf-8"), re.M)
    measured = [
        [cycles]
        + [
            table[sigma, cycles]
            for sigma in (3, 10)
            for table in (script.errors, script.total_steps)
        ]
        for cycles in script.counts
    ]
    assert_allclose(np.loadtxt(rows), measured, rtol=0, atol=0.005)


def test_a_shared_conductivity_leaves_less_false_colour(example):
    errors = example("colour").colour_errors
    assert errors["channel_axis=-1"] < errors["each channel alone"] < errors["noisy"]


def test_spacing_makes_smoothing_equally_wide_on_all_axes(example):
    script = example("volume")
    assert script.errors["fed_anisotropic"] < script.errors["noisy"] / 2.5
    assert_allclose(script.widths["with spacing"], 3, rtol=1e-3)
    assert_allclose(script.widths["without"], [9, 3, 3], rtol=1e-3)


def test_conductivity_curves(example):
    script = example("conductivities")
    at_1 = {name: np.interp(1, script.ratio, g) for name, g in script.curves.items()}
    assert at_1 == pytest.approx(
        {
            "charbonnier": 2**-0.5,
            "perona-malik": 0.5,
            "exponential": np.exp(-1),
            "tukey": 0.25,
            "weickert": 1 - np.exp(-3.31488),
        }
    )


def test_only_the_nonlinear_scale_space_keeps_its_slopes(example):
    slopes = example("scale_space").slopes
    assert slopes["fed_isotropic"][-1] > 0.9 * slopes["fed_isotropic"][0]
    assert slopes["fed_homogeneous"][-1] < 0.05 * slopes["fed_homogeneous"][0]


def test_canny_is_most_exact_after_diffusion(example):
    script = example("canny")
    narrow, wide, diffused = script.edges
    assert script.correct[diffused] > script.correct[wide] > script.correct[narrow]
    assert script.found[diffused] > script.found[wide]


def test_segmentation_finds_the_nine_objects(example):
    script = example("segmentation")
    assert script.objects["fed_isotropic"] == 9
    assert script.regions["fed_isotropic"] == 10
    assert script.objects["noisy"] > 100
    assert script.regions["noisy"] > 1000


def test_calibration_comes_close_to_the_best_setting(example):
    script = example("calibrate")
    assert script.psnr(script.denoised) > max(script.scores) - 0.5


def test_denoise_fed_leads_the_comparison(example):
    scores = example("denoisers").scores
    assert max(scores, key=scores.get) == "denoise_fed"


def test_coherence_closes_the_gaps(example):
    closed = example("fingerprint").closed
    assert closed["fed_anisotropic"] > 0.75
    assert closed["gaussian"] < 0.25


def test_tubes_and_sheets_stay_bright(example):
    script = example("tubes_and_sheets")
    assert script.scores["denoise_fed"] > script.scores["best gaussian"] + 2
    assert script.peaks["denoise_fed"] > script.peaks["best gaussian"]


def test_missing_pixels_do_not_spread(example):
    script = example("missing_data")
    missing, rim = script.missing, script.rim_means
    for name in ("fed_homogeneous", "fed_isotropic"):
        assert missing[name] == missing["input"]
        assert rim[name] == pytest.approx(rim["input"], abs=0.01)
    assert missing["gaussian"] > 10 * missing["input"]
    assert rim["gaussian"] < 0.8 * rim["input"]


def test_heat_on_a_graph_is_kept_and_near_the_exact_solution(example):
    script = example("graph")
    assert_allclose([u.sum() for u in script.heat.values()], 1)
    assert max(script.errors.values()) < 0.03


def test_only_leja_order_survives_rounding(example):
    script = example("step_order")
    assert max(script.errors["Leja, float32", n] for n in script.lengths) < 1e-5
    assert script.errors["ascending, float32", 20] > 1
    assert script.errors["ascending, float64", 50] > 1


def test_a_dask_array_leaves_no_seams(example):
    errors = example("dask").errors
    assert errors["fed_isotropic(chunked)"].max() < 1e-4
    assert errors["Each chunk by itself"].max() > 0.05

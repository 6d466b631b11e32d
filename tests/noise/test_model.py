import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfed import NoiseModel, denoise_fed, estimate_noise

from .kinds import KINDS, crop, psnr


@pytest.fixture(scope="module")
def model():
    image = KINDS["photons"](np.random.default_rng(0), crop("astronaut", False))
    return estimate_noise(image, channel_axis=-1)


def test_is_a_frozen_value(model):
    assert pickle.loads(pickle.dumps(model)) == model
    assert hash(dataclasses.replace(model)) == hash(model)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.stds = ()


def test_repr_builds_it_again(model):
    again = eval(repr(model))
    assert_allclose(again.std(0.3), model.std(0.3), 1e-3)
    assert_allclose(again.mixtures[0][0], model.mixtures[0][0], 1e-3)


def test_str_is_one_line():
    model = NoiseModel([[0], [1, 9], [0]], [[2], [1, 3], [0]], [[0.5, 0.25], [], []])
    assert str(model) == (
        "std 2, correlation 0.50 x 0.25; std 1 at 1, 3 at 9, white; no noise"
    )


def test_std_takes_channels_last_or_by_number(model):
    values = np.linspace(0.1, 0.9, 12).reshape(4, 3)
    each = [model.std(values[:, k], channel=k) for k in range(3)]
    assert_allclose(model.std(values), np.transpose(each))
    with pytest.raises(ValueError, match="3 channels along the last axis"):
        model.std(values.T)


def test_a_camera_has_photon_noise_above_its_offset():
    model = NoiseModel.from_camera(gain=2, offset=100, read_noise=3)
    assert_allclose(model.std([0, 100, 108, 60000]) ** 2, [9, 9, 25, 119809])


@pytest.mark.parametrize("read", [0, 3])
def test_a_camera_suits_counts_whether_or_not_they_are_scaled(rng, read):
    clean = 100 + 40 * crop("camera", side=96)
    counts = rng.normal(100 + 2 * rng.poisson((clean - 100) / 2), read).round()
    counts = counts.astype(np.uint16)
    model = NoiseModel.from_camera(2, 100, read)
    result = denoise_fed(counts, model, preserve_range=True)
    assert psnr(clean, result) > psnr(clean, counts) + 9
    assert_allclose(65535 * denoise_fed(counts, model), result, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0]], [[-1]]), "stds must"),
        (([[1, 0]], [[1, 2]]), "rising levels"),
        (([[0]], [[1], [1]]), "one entry for each channel"),
        (([[0]], [[1]], [[1.5]]), "correlation must"),
        (([[0]] * 2, [[1]] * 2, (), [([1, 1], 1, 1)]), "unit vector"),
        (([[0, 1, 9]], [[5, 0.1, 5]]), "positive variance"),
    ],
)
def test_bad_fields(arguments, message):
    with pytest.raises(ValueError, match=message):
        NoiseModel(*arguments)

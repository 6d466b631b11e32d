"""A `NoiseModel` that a user stored still loads, and keeps its meaning."""

import copy
import json
import pickle

import numpy as np
import pytest

import skfed

from . import noises
from .recorded import DATA, pickled_models

RELEASED = json.loads((DATA / "models.json").read_text())


def unpickled(name):
    return pickled_models()[name]


def printed(name):
    return eval(RELEASED["models"][name]["repr"], {"NoiseModel": skfed.NoiseModel})


@pytest.mark.parametrize("load", [unpickled, printed])
@pytest.mark.parametrize("name", RELEASED["models"])
def test_a_stored_model_describes_the_same_noise(name, load):
    model, released = load(name), RELEASED["models"][name]
    assert type(model) is skfed.NoiseModel
    for fact, value in noises.meaning(model).items():
        assert value == pytest.approx(released[fact], rel=1e-6)
    assert repr(model) == released["repr"]
    assert (model.uneven, model.doubtful) == ("uneven" in name, "doubtful" in name)


@pytest.mark.parametrize("name", RELEASED["models"])
def test_an_unpickled_model_is_like_a_new_one(name):
    old = unpickled(name)
    parts = old.levels, old.stds, old.correlation, old.mixtures, old.units
    new = skfed.NoiseModel(*parts, old.uneven, old.doubtful)
    assert old == new == copy.deepcopy(old) == pickle.loads(pickle.dumps(old))
    assert (hash(old), str(old)) == (hash(new), str(new))


def test_a_data_sheet_gives_the_same_model():
    assert skfed.NoiseModel.from_camera(2, 100, 3) == unpickled("camera")


@pytest.mark.parametrize("name", RELEASED["psnr"])
def test_given_noise_is_removed_at_least_as_well(name):
    noise = noises.PLAIN[name] if name in noises.PLAIN else unpickled(name)
    assert noises.psnr(name, noise) > RELEASED["psnr"][name] - 0.01


def test_a_model_in_counts_suits_a_scaled_image():
    _, counts, _ = noises.IMAGES["counts"]()
    model = unpickled("camera")
    kept = skfed.denoise_fed(counts, model, preserve_range=True)
    np.testing.assert_allclose(65535 * skfed.denoise_fed(counts, model), kept, 1e-6)

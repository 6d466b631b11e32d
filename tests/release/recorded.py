"""Read what the released code gave, and compare with it."""

import functools
import json
import pickle
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parent / "data"
INTERFACE = json.loads((DATA / "interface.json").read_text())


@functools.cache
def load(name):
    with np.load(DATA / f"{name}.npz") as arrays:
        return dict(arrays)


def pickled_models():
    """Return the models by name, from the pickles of every release."""
    models = {}
    for path in DATA.glob("models*.pickle"):
        models |= pickle.loads(path.read_bytes())
    return models


def assert_matches(actual, released):
    """Allow 1e-9 of the range in float64, 1e-5 in float32, and one grey level."""
    assert (actual.shape, actual.dtype) == (released.shape, released.dtype)
    if released.dtype.kind in "bu":
        tolerance = int(released.dtype.kind == "u")
    else:
        extent = np.nanmax(released) - np.nanmin(released) or np.abs(released).max()
        tolerance = extent * (1e-5 if released.dtype == np.float32 else 1e-9)
    np.testing.assert_allclose(
        actual.astype(float), released.astype(float), rtol=0, atol=tolerance
    )

"""The array libraries, each with a way in from NumPy and a way back."""

import importlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import array_api_compat as compat
import array_api_strict as strict
import numpy as np
import pytest

import skfed

from ..generated.laws import assert_agree
from ..reference import random_tensors

#: The models that take a contrast.
MODELS = {
    "isotropic": skfed.fed_isotropic,
    "edges": skfed.fed_anisotropic,
    "coherence": partial(skfed.fed_anisotropic, enhance="coherence", tensor_sigma=1),
    "curvature": skfed.fed_curvature,
}
SHORT = {"time": 1.5, "cycles": 2, "backend": "array-api"}


def require(name):
    """Import a library. Without it the test skips, or fails where CI asks for that."""
    if os.environ.get("SKFED_REQUIRE_ARRAYS") == "1":
        return importlib.import_module(name)
    return pytest.importorskip(name)


@dataclass
class Library:
    array: Callable
    numpy: Callable

    def arguments(self, given):
        """Move the arrays among some arguments to the library."""
        return {
            name: self.array(value) if isinstance(value, np.ndarray) else value
            for name, value in given.items()
        }


def load(name):
    if name == "strict":
        there, host = strict.Device("device1"), strict.Device("CPU_DEVICE")
        return Library(
            partial(strict.asarray, device=there),
            # Its `to_device` needs NumPy 2.
            lambda x: np.from_dlpack(strict.astype(x, x.dtype, device=host)),
        )
    if name == "torch":
        return Library(require("torch").tensor, lambda array: array.detach().numpy())
    return Library(require("jax.numpy").asarray, np.asarray)


def compare(library, function, tolerance=1e-9, **given):
    """Run a function with the library's arrays and with NumPy's."""
    own = library.arguments(given)
    result = function(**own, backend="array-api")
    assert type(result) is type(own["image"])
    assert compat.device(result) == compat.device(own["image"])
    assert_agree(library.numpy(result), function(**given, backend="numpy"), tolerance)


def picture(shape, dtype=float, seed=0):
    """Return a slanted edge with noise, in [0, 1]."""
    rng = np.random.default_rng(seed)
    along = np.tensordot(rng.uniform(0.3, 1, len(shape)), np.indices(shape), 1)
    return (0.5 * (along > along.mean()) + rng.uniform(0.1, 0.4, shape)).astype(dtype)


def holes(shape):
    """Return a mask that lacks a box and some scattered pixels."""
    mask = np.random.default_rng(1).random(shape) > 0.1
    mask[*(slice(n // 2, n // 2 + n // 3) for n in shape)] = False
    return mask


def compare_shared(library, kind):
    """Give all images of the library's batch one mask or field, which is NumPy's."""
    batch, function = picture((2, 9, 8), np.float32), skfed.fed_isotropic
    if kind == "mask":
        options = {"mask": holes((9, 8))}
    elif kind == "scalars":
        options = {"conductivity": picture((9, 8))}
    else:
        function = skfed.fed_anisotropic
        options = {"conductivity": random_tensors(np.random.default_rng(0), (9, 8))}
    shared = partial(function, time=1.5, cycles=1, batch_axis=0, **options)
    compare(library, shared, 1e-4, image=batch)

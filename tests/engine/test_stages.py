"""Stages: what they record, and that both back ends compute it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skfed
from skfed._engine import cycles
from skfed._engine.blocks import Block
from skfed._engine.inputs import Feeds
from skfed._kernels.program import Program
from skfed._kernels.stages import Box, light_stage, stage

from .. import reference
from ..filters import FIXED


def evaluate(build, image, backend):
    """Return the fields that `build` makes of an image that wraps around."""
    feeds = Feeds(image.ndim, image.dtype, backend == "numba")
    program = Program(build(feeds.add(image, "wrap")))
    with np.errstate(all="ignore"):
        place = tuple(slice(0, size) for size in image.shape)
        return Block(program, image.shape).run(program, feeds.readers(), place)


@stage
def slope(u, axis, scale):
    return scale * (u.shift(axis, 1) - u.shift(axis, -1))


@light_stage
def pair(u):
    return u + u.shift(0, 1), u - u.shift(1, 2)


@stage
def mix(a, b):
    return (a * b).shift(1, -1) - a * b, a.shift(0, 1)


def test_a_chain_of_stages(backend, rng):
    image = rng.random((9, 21))

    def ahead(u, axis, distance):
        return np.roll(u, -distance, axis)

    u = 0.25 * (ahead(image, 1, 1) - ahead(image, 1, -1))
    a, b = u + ahead(u, 0, 1), u - ahead(u, 1, 2)
    found = evaluate(lambda u: mix(*pair(slope(u, 1, 0.25))), image, backend)
    assert_allclose(found, [ahead(a * b, 1, -1) - a * b, ahead(a, 0, 1)], atol=1e-15)


@pytest.mark.parametrize(("compiled", "calls"), [(False, 3), (True, 2)])
def test_the_halo_is_traced(compiled, calls):
    u = Feeds(2, np.dtype("f4"), compiled).add(np.eye(3), "wrap")
    program = Program(mix(*pair(slope(u, 1, 0.25))))
    assert len(program.calls) == calls
    assert program.halo == Box((0, -2), (2, 3))


def test_programs_are_equal_but_for_their_numbers():
    def program(axis, scale, swap=False):
        u = Feeds(2, np.dtype("f4"), True).add(np.eye(3), "wrap")
        return Program(mix(*[u, slope(u, axis, scale)][:: -1 if swap else 1]))

    assert program(0, 0.5) == program(0, 0.25)
    assert len({program(0, 0.5), program(1, 0.5), program(0, 0.5, swap=True)}) == 3


def test_a_stage_cannot_branch():
    with pytest.raises(TypeError, match="cannot branch"):
        evaluate(lambda u: [stage(lambda u: u if u > 0 else -u)(u)], np.eye(3), "numpy")


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("function", [np.exp, np.expm1])
def test_the_compiled_exponential(dtype, function):
    x = np.geomspace(1e-30, 80, 5000)
    x = np.concatenate([-x, [0], x, np.linspace(-3, 3, 5000)]).astype(dtype)
    (found,) = evaluate(lambda u: [stage(lambda u: function(u))(u)], x, "numba")
    expected = function(x.astype(np.longdouble))
    assert_allclose(found, expected, rtol=3 * np.finfo(dtype).eps)


@pytest.mark.parametrize("name", ["homogeneous", "isotropic", "edges", "coherence"])
@pytest.mark.parametrize("shape", [(41, 31), (41, 31, 21)])
def test_a_model_looks_no_further_than_it_says(monkeypatch, rng, name, shape):
    """The halos of Dask chunks go by that word, and those of tiles by the trace."""
    problems, legs = [], cycles.Problem.legs
    monkeypatch.setattr(cycles.Problem, "legs", lambda p: problems.append(p) or legs(p))
    image, mask, centre = (
        rng.random(shape),
        rng.random(shape) < 0.9,
        np.array(shape) // 2,
    )
    options = {
        "sigma": 1,
        "cycles": 1,
        "spacing": (1, 2, 3)[: len(shape)],
        "mask": mask,
    }
    mask[*centre] = True
    before = FIXED[name](image, **options)
    image[*centre] += 0.1
    distances = abs(np.argwhere(FIXED[name](image, **options) != before) - centre)
    assert (problems[0].reach < centre).all()
    assert_array_equal(distances.max(axis=0), problems[0].reach)


def test_a_custom_conductivity_leaves_the_rest_compiled(photo, monkeypatch):
    from skfed._kernels import ufuncs

    sizes, calls = [], ufuncs.calls

    def spy(call, *arguments):
        sizes.append(len(call.formula.operations))
        return calls(call, *arguments)

    monkeypatch.setattr(ufuncs, "calls", spy)
    skfed.fed_isotropic(photo, conductivity=lambda r: 1 / (1 + r), backend="numba")
    assert 0 < max(sizes) <= 4


def test_a_kept_block_takes_the_numbers_of_each_call(backend, rng):
    signal = rng.random(50)
    for time, contrast in [(0.2, 0.1), (0.3, 0.02), (0.2, 0.1)]:
        g = reference.CONDUCTIVITIES["perona-malik"]
        expected = reference.isotropic(signal[None], time, 2, contrast, g, 1, (1,))[0]
        options = {"time": time, "cycles": 2, "contrast": contrast, "backend": backend}
        assert_allclose(skfed.fed_isotropic(signal, **options), expected, atol=1e-13)

"""With `batch_axis`, each image comes out as if it had been filtered alone."""

from functools import partial

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import skfed

from .. import reference
from ..filters import FILTERS, HELPERS, MAY_DOUBT

pytestmark = [
    pytest.mark.filterwarnings("ignore:the noise cannot be estimated"),
    MAY_DOUBT,
]

FUNCTIONS = {
    **{name: partial(FILTERS[name], cycles=2) for name in FILTERS if name != "denoise"},
    "denoise": skfed.denoise_fed,
    "denoise with a number": partial(skfed.denoise_fed, noise=0.05),
    "map": skfed.conductivity_map,
    "scale space": partial(HELPERS["scale space"], cycles=2),
}
FLAT = [name for name in FUNCTIONS if name not in ("map", "scale space")]


@pytest.fixture
def images(photo, rng):
    """A picture, then a blank, a missing, a far brighter and a quiet one with a gap."""
    crop = photo[20:60, 30:74]
    noisy = crop + rng.normal(0, 0.05, crop.shape)
    quiet = crop[::-1] + rng.normal(0, 0.005, crop.shape)
    quiet[5:9, 10:30] = np.nan
    return np.stack([noisy, 0 * crop, np.nan * crop, 1e4 * noisy[:, ::-1], quiet])


def assert_each_close(result, expected, tolerance=1e-9):
    """Compare each image on its own scale, as a bright one would hide the others."""
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    for found, alone in zip(result, expected, strict=True):
        scale = np.nanmax(abs(alone), initial=0)
        assert_allclose(found, alone, rtol=0, atol=tolerance * scale)


def alone(function, images, **options):
    return np.stack([function(image, **options) for image in images])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_whatever_the_others_hold(way, images, name, dtype):
    function, images = FUNCTIONS[name], images.astype(dtype)
    result = way(function, images, batch_axis=0)
    result = result.swapaxes(0, 1) if name == "scale space" else result
    tolerance = 1e-4 if dtype == np.float32 else 1e-9
    assert_each_close(result, alone(function, images), tolerance)


@pytest.mark.parametrize("name", ["isotropic", "denoise", "map", "scale space"])
@pytest.mark.parametrize(
    ("batch_axis", "channel_axis"),
    [((0, 1), 2), ((4, 1), 0), ([-3, 0], -1), ((3, 4), 1)],
)
def test_several_batch_axes_anywhere(way, photo, rng, name, batch_axis, channel_axis):
    function, options = (
        FUNCTIONS[name],
        {"spacing": (1.5, 1), "mode": ("wrap", "mirror")},
    )
    images = photo[30:54, 40:68] + rng.normal(0, 0.05, (6, 2, 24, 28))
    images *= np.logspace(-2, 3, 6).reshape(6, 1, 1, 1)
    expected = alone(function, images, channel_axis=0, **options)
    places = [axis % 5 for axis in (*batch_axis, channel_axis)]
    mixed = np.moveaxis(images.reshape(2, 3, 2, 24, 28), (0, 1, 2), places)
    result = way(
        function, mixed, batch_axis=batch_axis, channel_axis=channel_axis, **options
    )
    if name == "map":
        places = [axis - (axis > places[2]) for axis in places[:2]]
    elif name == "scale space":
        places = [places[0] + 1, places[1] + 1, 0, places[2] + 1]
    result = np.moveaxis(result, places, range(len(places)))
    assert_each_close(result.reshape(6, *result.shape[2:]), expected)


@pytest.mark.parametrize("name", ["isotropic", "denoise", "map"])
def test_images_so_large_that_estimates_take_a_sample(way, rng, name):
    large = np.pad(data.camera(), ((0, 30), (0, 9)), "reflect") / 255
    images = np.stack([large, 300 * large[::-1]])
    images += rng.normal(0, 1, images.shape) * [[[0.05]], [[3]]]
    images[1, :100] = np.nan
    function = FUNCTIONS[name]
    assert_each_close(way(function, images, batch_axis=0), alone(function, images))


@pytest.mark.parametrize("name", ["isotropic", "edges", "curvature", "denoise"])
@pytest.mark.parametrize("shape", [(200,), (10, 11, 12)])
def test_signals_and_volumes(way, rng, name, shape):
    if len(shape) == 1 and name in ("edges", "curvature"):
        shape = (1, *shape)
    images = rng.random((2, *shape)) * np.reshape([1, 500], (2, *[1] * len(shape)))
    result = way(FUNCTIONS[name], np.moveaxis(images, 0, -1), batch_axis=-1)
    assert_each_close(np.moveaxis(result, -1, 0), alone(FUNCTIONS[name], images))


@pytest.mark.parametrize("mode", ["reflect", ("constant", "nearest")])
def test_each_is_clipped_to_its_own_range(way, images, mode):
    images = np.where(np.isnan(images), np.nan, images > 0.4)
    images = images * [[[1]], [[1]], [[1]], [[50]], [[-3]]]
    function = partial(skfed.fed_anisotropic, cycles=1, mode=mode, cval=0.5)
    expected = alone(function, images, clip=True)
    assert np.nanmax(abs(alone(function, images) - expected)[0]) > 0.01
    assert_each_close(way(function, images, batch_axis=0, clip=True), expected)


@pytest.mark.parametrize("name", ["isotropic", "curvature", "denoise", "map"])
@pytest.mark.parametrize("shared", [True, False])
def test_a_mask_has_all_batch_axes_or_none(way, images, rng, name, shared):
    function, masks = FUNCTIONS[name], rng.random(images.shape) < 0.97
    masks[:, :6] = masks[4] = False
    masks = masks[[0] * 5] if shared else masks
    expected = [function(u, mask=mask) for u, mask in zip(images, masks, strict=True)]
    mask = masks[0] if shared else masks.swapaxes(0, 1)
    result = way(function, images.swapaxes(0, 1), batch_axis=1, mask=mask)
    assert_each_close(result.swapaxes(0, 1), np.stack(expected))


@pytest.mark.parametrize("name", ["isotropic", "edges", "curvature", "map"])
@pytest.mark.parametrize("shared", [True, False])
def test_a_field_has_all_batch_axes_or_none(way, images, rng, name, shared):
    function, fields = FUNCTIONS[name], rng.random(images.shape)
    if name == "edges":
        fields = np.stack([reference.random_tensors(rng, u.shape) for u in images])
    fields = fields[[0] * 5] if shared else fields
    pairs = zip(images, fields, strict=True)
    expected = np.stack([function(u, conductivity=field) for u, field in pairs])
    field = fields[0] if shared else fields.swapaxes(0, 1)
    result = way(function, images.swapaxes(0, 1), batch_axis=1, conductivity=field)
    assert_each_close(result.swapaxes(0, 1), expected)


@pytest.mark.parametrize("shared", [True, False])
def test_a_noise_map_has_all_batch_axes_or_none(way, images, rng, shared):
    maps = rng.uniform(0.02, 0.08, images.shape)[[0] * 5 if shared else ...]
    expected = np.stack(list(map(skfed.denoise_fed, images, maps)))
    noise = maps[0] if shared else maps.swapaxes(0, 1)
    result = way(skfed.denoise_fed, images.swapaxes(0, 1), noise=noise, batch_axis=1)
    assert_each_close(result.swapaxes(0, 1), expected)


def test_a_given_contrast_or_model_serves_all(way, images):
    function = partial(FUNCTIONS["isotropic"], contrast=0.05)
    assert_each_close(way(function, images, batch_axis=0), alone(function, images))
    model = skfed.estimate_noise(images[0])
    assert_each_close(
        way(skfed.denoise_fed, images, noise=model, batch_axis=0),
        alone(skfed.denoise_fed, images, noise=model),
    )


def test_slices_across_axes_share_an_estimate_within_each_image(way, rng):
    movies = rng.normal(0, 1, (2, 2, 30, 32)) * np.reshape([1, 2, 50, 80], (2, 2, 1, 1))
    assert_each_close(
        way(skfed.denoise_fed, movies, batch_axis=0, axes=(2, 3)),
        alone(skfed.denoise_fed, movies, axes=(1, 2)),
    )
    expected = alone(skfed.fed_isotropic, movies, sigma=(0, 1, 2))
    for sigma in ((0, 1, 2), (0, 0, 1, 2)):
        result = way(skfed.fed_isotropic, movies, sigma=sigma, batch_axis=0)
        assert_each_close(result, expected)


@pytest.mark.parametrize("name", FLAT)
def test_masked_integers_into_out(backend, photo, name):
    function = partial(FUNCTIONS[name], backend=backend)
    counts = (np.stack([photo, photo**2]) * 255).astype(np.uint8)
    images, out = np.ma.masked_greater(counts, 220), np.ma.zeros(counts.shape)
    assert function(images, batch_axis=0, out=out) is out
    assert_array_equal(out.mask, images.mask)
    assert_each_close(out.data, np.stack([function(u).data for u in images]))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_any_workers_give_the_same_bits(backend, images, name):
    run = partial(FUNCTIONS[name], images, batch_axis=0, backend=backend)
    first, second = ({} if name == "map" else {"workers": n} for n in (1, 3))
    assert_array_equal(run(**first), run(**second))


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("shape", [(0, 2, 9, 10), (2, 0, 9, 10), (2, 1, 0, 10)])
def test_an_empty_batch_comes_back_empty(way, name, shape):
    options = {} if name == "map" else {"clip": True}
    result = way(FUNCTIONS[name], np.zeros(shape, "f4"), batch_axis=(0, 1), **options)
    assert result.shape == (2,) * (name == "scale space") + shape
    assert result.dtype == np.float32


class Store:
    """An array that notes which frames are read."""

    def __init__(self, frames):
        self.frames, self.read = frames, set()
        self.shape, self.dtype, self.ndim = frames.shape, frames.dtype, frames.ndim

    def __getitem__(self, index):
        found = self.frames[index]
        if found.size:
            first = index[0] if isinstance(index, tuple) else index
            self.read.update(np.ravel(np.arange(len(self.frames))[first]).tolist())
        return found


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("kind", ["dask", "store"])
def test_one_frame_computes_without_reading_the_others(images, name, kind):
    store, chunks = Store(images), (1, 25, 25)
    function = partial(FUNCTIONS[name], **({} if name == "map" else {"clip": True}))
    if kind == "dask":
        lazy = function(da.from_array(store, chunks, name=False), batch_axis=0)
    else:
        lazy = function(store, chunks=chunks, batch_axis=0)
    assert not store.read
    result = lazy[..., 3, :, :].compute(scheduler="sync")
    assert store.read == {3}
    assert_allclose(result, function(images[3]), rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["isotropic", "denoise", "map", "scale space"])
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"batch_axis": 4}, ValueError, r"batch_axis .* 4 axes .* got 4"),
        ({"batch_axis": (0, -5)}, ValueError, r"batch_axis .* got -5"),
        ({"batch_axis": (0, -4)}, ValueError, r"each axis once.* got \(0, -4\)"),
        ({"channel_axis": -3}, ValueError, "not the channel_axis 1"),
        ({"batch_axis": (0, 1, 2, 3)}, ValueError, "at least one spatial axis"),
        ({"batch_axis": 0.0}, TypeError, "batch_axis .* got 0.0"),
        ({"batch_axis": True}, TypeError, "batch_axis .* got True"),
        ({"batch_axis": "time"}, TypeError, "batch_axis .* 'time'"),
        ({"spacing": (1, 1, 1)}, ValueError, "spacing .*2"),
        ({"mode": ("wrap",) * 4}, ValueError, "mode .*2"),
        (
            {"mask": np.ones((5, 9, 10), bool)},
            ValueError,
            r"mask .* \(9, 10\), or \(2, 5, 9, 10\) with the batch axes, got \(5, 9",
        ),
    ],
)
def test_mistakes(name, options, error, message):
    with pytest.raises(error, match=message):
        FUNCTIONS[name](np.zeros((2, 5, 9, 10)), **{"batch_axis": (0, 1), **options})


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("isotropic", {"sigma": (1, 2, 2)}, "sigma .*0"),
        ("isotropic", {"conductivity": np.ones((1, 9, 10))}, "with the batch axes"),
        ("edges", {"conductivity": np.zeros((1, 9, 10, 2, 2))}, "with the batch axes"),
        ("denoise", {"axes": (0, 1)}, "axes .*batch"),
    ],
)
def test_nothing_runs_along_a_batch_axis(name, options, message):
    with pytest.raises(ValueError, match=message):
        FUNCTIONS[name](np.zeros((2, 9, 10)), batch_axis=0, **options)

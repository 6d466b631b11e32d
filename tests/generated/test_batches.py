"""Each image of a batch comes out as if it had been filtered alone."""

import numpy as np
import pytest

from .arrays import Recipe
from .calls import BATCHES, calls, one_of, taking
from .laws import assert_agree, backends, law, rounding
from .tiles import small_tiles


@pytest.mark.parametrize("function", taking("batch_axis"))
@law(20)
def test_each_image_is_as_if_alone(function, data):
    call = data.draw(calls(function, pixels=2500, batches=BATCHES))
    backend = data.draw(one_of(*backends(call)[::-1]), "backend")
    with small_tiles(data.draw(one_of(None, 16), "tiles")):
        together = call(backend=backend)
    levels = [slice(None)] * (function == "fed_scale_space")
    for at, arguments in images(call):
        actual = (
            together[*levels, *at]
            if function != "conductivity_map"
            else together[*pixel_axes(call, at)]
        )
        if (
            function == "inpaint_fed"
            and call.image.odd == "nan"
            and np.isnan(arguments["image"]).all()
        ):
            assert np.isnan(actual).all()
        else:
            assert_agree(actual, call(**arguments, backend=backend), rounding(call))


def pixel_axes(call, entries):
    """Drop the entry of the channel axis."""
    entries = list(entries)
    if call.options["channel_axis"] is not None:
        del entries[call.options["channel_axis"]]
    return entries


def noise_map(call, noise):
    """Return a plain map in the image's shape. If it fits twice, it is by channel."""
    shape, batch = call.image.shape, call.image.batch
    every = list(range(len(shape)))
    channel = [axis for axis in every if axis not in pixel_axes(call, every)]
    for shared in ([*batch, *channel], batch, channel):
        if noise.shape == tuple(shape[axis] for axis in every if axis not in shared):
            return np.broadcast_to(np.expand_dims(noise, tuple(shared)), shape)
    return np.broadcast_to(noise, shape)


def images(call):
    """Yield each image's index, and the arguments that differ for it alone."""
    shape, batch = call.image.shape, call.image.batch
    given, spatial = call.arguments(), len(pixel_axes(call, shape)) - len(batch)

    def alone(axis):
        axis %= len(shape)
        return axis - sum(other < axis for other in batch)

    for index in np.ndindex(*(shape[axis] for axis in batch)):
        chosen = dict(zip(batch, index, strict=True))
        at = [chosen.get(axis, slice(None)) for axis in range(len(shape))]
        arguments = {"image": given["image"][*at], "batch_axis": None}
        for name, value in call.options.items():
            if name == "noise" and isinstance(value, Recipe):
                arguments[name] = noise_map(call, given[name])[*at]
            elif isinstance(value, Recipe) and len(value.shape) > spatial:
                arguments[name] = given[name][*pixel_axes(call, at)]
        if given["channel_axis"] is not None:
            arguments["channel_axis"] = alone(given["channel_axis"])
        if "axes" in given:
            arguments["axes"] = tuple(map(alone, given["axes"]))
        yield at, arguments

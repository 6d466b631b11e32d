"""A mask or field with named dimensions goes by them, whatever sizes coincide."""

import numpy as np
import pytest
from hypothesis import strategies as st
from xarray import DataArray

import skfed
import skfed.xarray

from ..reference import random_tensors
from .calls import one_of
from .laws import assert_agree, law

#: For each kind of field: the accessor's method, the function, and the keyword.
FIELDS = {
    "noise": ("denoise", skfed.denoise_fed, "noise"),
    "mask": ("isotropic", skfed.fed_isotropic, "mask"),
    "scalars": ("isotropic", skfed.fed_isotropic, "conductivity"),
    "tensors": ("anisotropic", skfed.fed_anisotropic, "conductivity"),
}


@pytest.mark.parametrize("kind", FIELDS)
@law(30)
def test_names_decide(kind, data):
    method, function, keyword = FIELDS[kind]
    space = data.draw(one_of("yx", *([] if kind == "tensors" else ["x"])), "space")
    batch = data.draw(one_of("t", "", "tu"), "batch")
    dims = data.draw(st.permutations([*batch, "c", *space]), "dims")
    sizes = {dim: data.draw(one_of(3, 3, 3, 2, 7), dim) for dim in dims}
    allowed = [dim for dim in dims if dim != "c" or kind == "noise"]
    own = data.draw(st.lists(one_of(*allowed), min_size=1, unique=True), "field")

    rng, shape = np.random.default_rng(0), tuple(sizes[dim] for dim in own)
    image = DataArray(rng.normal(0.5, 0.1, tuple(sizes.values())), dims=dims)
    field = DataArray(rng.uniform(0.01, 0.3, shape), dims=own)
    if kind == "mask":
        field = field > 0.07
    elif kind == "tensors":
        field = DataArray(random_tensors(rng, shape, 2), dims=(*own, "i", "j"))
    like = image if kind == "noise" else image.isel(c=0)
    whole = field.broadcast_like(like).transpose(*like.dims, ...).values
    axes = {"channel_axis": dims.index("c"), "batch_axis": [*map(dims.index, batch)]}
    expected = function(image.values, **{keyword: whole}, **axes, backend="numpy")

    options = {keyword: field, "backend": "numpy"}
    options["chunks"] = data.draw(one_of(None, 2), "chunks")
    assert_agree(function(image, **options, **axes), expected, 1e-9)
    filtered = [dim for dim in dims if dim in space]
    result = getattr(image.fed, method)(**options, dims=filtered, channel_dim="c")
    assert_agree(result.values, expected, 1e-9)

"""The ways in which people make Dask arrays. Each turns a volume into an equal one."""

from functools import partial

import dask
import dask.array as da
import numpy as np
import xarray

import skfed

#: Of so short a reach that small chunks stay apart.
quick = partial(skfed.fed_isotropic, sigma=1, cycles=2, gradient_sigma=0.3)
quick = partial(quick, backend="numpy")
CHUNKS = 12, 10, -1


def volume():
    return np.random.default_rng(0).random((24, 20, 9), np.float32)


def chunked(values):
    return da.from_array(values, CHUNKS)


def delayed_planes(values):
    load = dask.delayed(np.copy)
    return da.stack([da.from_delayed(load(p), p.shape, p.dtype) for p in values])


def sliced_and_cast(values):
    return chunked(np.r_[values[:1], values].astype(float))[1:].astype("float32")


def with_an_empty_chunk(values):
    return da.from_array(values, ((12, 0, 12), (10, 10), (9,)))


def from_xarray(values):
    labelled = xarray.DataArray(values.T, dims=("x", "y", "z")).chunk(z=12, y=10)
    return (labelled.transpose("z", "y", "x") * 1).data


def less_a_reduction(values):
    lazy = chunked(values) * 1
    return lazy - 0 * lazy.mean()


#: Those that Dask offers with query planning too.
PLANNED = {
    "plain": chunked,
    "sliced and cast": sliced_and_cast,
    "stacked": lambda v: da.stack([da.from_array(plane, 10) for plane in v]),
    "concatenated": lambda v: da.concatenate([chunked(v[:7]), chunked(v[7:])]),
    "rechunked": lambda v: (da.from_array(v, (5, -1, 4)) * 1).rechunk(CHUNKS),
    "transposed": lambda v: da.from_array(v.T, 10).transpose((2, 1, 0)),
    "persisted": lambda v: (chunked(v) * 1).persist(),
    "mapped": lambda v: chunked(v).map_blocks(np.copy, dtype=v.dtype),
}
PIPELINES = PLANNED | {
    "delayed": delayed_planes,
    "delayed and rechunked": lambda v: delayed_planes(v).rechunk(CHUNKS),
    "persisted and sliced": lambda v: (chunked(np.r_[v, v]) * 1).persist()[len(v) :],
    "flipped": lambda v: chunked(v[::-1])[::-1],
    "picked": lambda v: chunked(v[::-1])[list(range(len(v)))[::-1]],
    "reshaped": lambda v: da.from_array(v.reshape(2, 12, 20, 9), 10).reshape(v.shape),
    "overlapped": lambda v: chunked(v).map_overlap(np.copy, 1, "reflect"),
    "optimised": lambda v: dask.optimize(chunked(v) * 1)[0],
    "with an empty chunk": with_an_empty_chunk,
    "less a reduction": less_a_reduction,
    "from xarray": from_xarray,
}

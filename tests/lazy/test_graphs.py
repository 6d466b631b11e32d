"""What a graph accepts, how often it reads, and how large it is."""

import collections
import subprocess
import sys
import weakref
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose

import skfed

from .pipelines import PIPELINES, quick, volume


@pytest.mark.parametrize("name", PIPELINES)
def test_pipelines(name):
    with dask.config.set({"array.chunk-size": "8kB"}):
        lazy = PIPELINES[name](volume())
        result = quick(lazy)
        assert result.chunks == lazy.chunks
        computed, source = dask.compute(result, lazy, scheduler="threads")
    assert_allclose(computed, quick(volume()), atol=1e-6)
    assert_allclose(source, volume(), atol=0)


def test_query_planning():
    """Dask reads this setting once, when it is imported."""
    code = """if True:
        import dask
        dask.config.set({"array.query-planning": True, "array.chunk-size": "8kB"})
        import dask.array, skfed
        from functools import partial
        from numpy.testing import assert_allclose
        from tests.lazy.pipelines import CHUNKS, PLANNED, chunked, quick, volume

        def same(lazy, expected):
            assert hasattr(lazy, "expr")
            assert_allclose(lazy.compute(), expected, atol=1e-6)

        v = volume()
        for make in PLANNED.values():
            same(quick(make(v)), quick(v))
        same(quick(v, chunks=CHUNKS, mask=v < 0.9), quick(v, mask=v < 0.9))
        for call in (
            lambda x: quick(quick(x), mode="wrap", mask=x < 0.9, clip=True),
            lambda x: quick(x, channel_axis=1, mode="nearest"),
            lambda x: quick(x, conductivity=x),
            lambda x: skfed.denoise_fed(x[0], backend="numpy"),
            partial(skfed.fed_scale_space, sigmas=[0, 1], cycles=1, backend="numpy"),
        ):
            same(call(chunked(v)), call(v))
    """
    command = [sys.executable, "-W", "error::FutureWarning", "-c", code]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[2])


class Source:
    """Makes chunks, and counts how often and how many are in memory."""

    def __init__(self):
        self.reads, self.most = collections.Counter(), 0
        self.alive = weakref.WeakValueDictionary()

    def __dask_tokenize__(self):
        return id(self)

    def __call__(self, block_id=None):
        chunk = np.random.default_rng(block_id).random((24, 30))
        self.reads[block_id] += 1
        self.alive[id(chunk)] = chunk
        self.most = max(self.most, len(self.alive))
        return chunk

    def mapped(self, count):
        chunks = (24,) * count, (30,)
        return da.map_blocks(self, chunks=chunks, dtype=float, meta=np.empty((0, 0)))

    def delayed(self, count):
        parts = (dask.delayed(self.__call__)((k, 0)) for k in range(count))
        return da.concatenate([da.from_delayed(p, (24, 30), float) for p in parts])


@pytest.mark.parametrize("kind", ["mapped", "delayed"])
@pytest.mark.parametrize("function", [quick, skfed.denoise_fed])
def test_the_estimate_does_not_keep_the_input_in_memory(unjoined, function, kind):
    source = Source()
    function(getattr(source, kind)(100)[:-1], backend="numpy").sum().compute()
    assert set(source.reads.values()) == {2}
    assert source.most < 50


@pytest.mark.parametrize(("contrast", "reads"), [(None, 2), (0.1, 1)])
def test_a_chain_reads_its_source_at_most_twice(unjoined, contrast, reads):
    source = Source()
    lazy = source.mapped(4)
    expected = Source().mapped(4).compute()
    for _ in range(5):
        lazy, expected = (quick(x, contrast=contrast) for x in (lazy, expected))
    assert_allclose(lazy.compute(), expected, atol=1e-12)
    assert set(source.reads.values()) == {reads}


def test_annotations_stay_with_every_reading(unjoined):
    source = Source()
    with dask.annotate(resources={"camera": 1}):
        lazy = source.mapped(4)
    result = quick(quick(lazy))
    assert result.dask.layers[lazy.name].annotations == {"resources": {"camera": 1}}
    result.compute()
    assert set(source.reads.values()) == {1}


def test_tasks_for_a_dask_array():
    lazy = da.zeros((2048,) * 3, chunks=256, dtype="f4")
    result = skfed.fed_isotropic(lazy, 3, contrast=0.01)
    assert len(result.dask) / lazy.npartitions <= 45


def test_tasks_for_a_store():
    store = zarr.zeros((2048,) * 3, chunks=(256,) * 3, dtype="f4")
    result = skfed.fed_isotropic(store, 3, contrast=0.01, chunks=256)
    assert len(result.dask) == store.nchunks + 1


def test_a_terabyte_needs_no_task_for_each_stored_chunk():
    store = zarr.zeros((6300,) * 3, chunks=(64,) * 3, dtype="f4")
    result = skfed.fed_isotropic(store, 3, chunks="auto")
    assert all(side % 64 == 0 for side in result.chunksize)
    assert len(result.dask) < store.nchunks / 10


def test_work_that_needs_more_memory_gets_smaller_blocks():
    store = zarr.zeros((1000,) * 3, chunks=(100,) * 3, dtype="f4")

    def pixels(function, **options):
        return np.prod(function(store, chunks="auto", **options).chunksize)

    in_place = pixels(skfed.fed_isotropic, backend="numba")
    assert pixels(skfed.fed_isotropic, backend="numpy") < 0.6 * in_place
    assert pixels(skfed.denoise_fed) < 0.6 * in_place

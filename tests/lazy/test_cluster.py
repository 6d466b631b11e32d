"""On two worker processes of this machine."""

import contextlib
import logging
import os

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import skfed

from .pipelines import CHUNKS, PIPELINES, chunked, quick, volume


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("workers"),
        silence_logs=logging.CRITICAL,
    )
    small = dask.config.set({"array.chunk-size": "8kB"})
    with cluster, Client(cluster) as client, small:
        yield client


@pytest.mark.parametrize("name", PIPELINES)
def test_pipelines(client, name):
    result = quick(PIPELINES[name](volume()))
    assert_allclose(result.compute(), quick(volume()), atol=1e-6)


def test_other_functions(client):
    for function in (
        lambda x: skfed.denoise_fed(x[..., 0], mode="wrap", backend="numpy"),
        lambda x: skfed.fed_scale_space(
            x, [0, 1], cycles=2, clip=True, backend="numpy"
        ),
        lambda x: quick(x, mask=x < 0.9, conductivity=lambda r: 1 / (1 + r)),
    ):
        assert_allclose(function(chunked(volume())), function(volume()), atol=1e-5)


class Fatal:
    """A store that ends the worker which reads its last pixel for the `nth` time."""

    def __init__(self, values, folder, nth):
        self.values, self.shape, self.dtype = values, values.shape, values.dtype
        self.folder, self.nth, self.client = folder, nth, os.getpid()

    def __getitem__(self, window):
        last = all(s.stop == n for s, n in zip(window, self.shape, strict=True))
        for count in range(1, self.nth + 1) if last else ():
            with contextlib.suppress(FileExistsError):
                (self.folder / str(count)).touch(exist_ok=False)
                if count == self.nth and os.getpid() != self.client:
                    os._exit(1)
                break
        return self.values[window]


@pytest.mark.parametrize("stored", [True, False])
def test_a_killed_worker_changes_nothing(client, tmp_path, stored):
    def run(store):
        if stored:
            return quick(store, chunks=CHUNKS).compute()
        meta = np.empty((0, 0, 0), store.dtype)
        return quick(da.from_array(store, CHUNKS, name=False, meta=meta)).compute()

    client.wait_for_workers(2, timeout=120)
    before = set(client.run(os.getpid).values())
    expected = run(Fatal(volume(), tmp_path, 0))
    # The first reading is for the estimate, and the second for the filter.
    assert_array_equal(run(Fatal(volume(), tmp_path, 2)), expected)
    client.wait_for_workers(2, timeout=120)
    assert len(before - set(client.run(os.getpid).values())) == 1

import signal
import sys
import threading
from pathlib import Path

import dask
import numpy as np
import pytest
import tifffile
import xarray
import zarr

import skfed
from skfed._cli.scheduling import thread_count

from .samples import assert_same, filtered, noise

ZARR_3 = not zarr.__version__.startswith("2.")
FORMATS = [{"zarr_format": 2}, {"zarr_format": 3}] if ZARR_3 else [{}]
VOLUME = noise((10, 21, 18), np.float64)


@pytest.fixture(autouse=True)
def several_blocks():
    with dask.config.set({"array.chunk-size": "12kB"}):
        yield


def store(path, data, chunks=8, **options):
    array = zarr.open_array(
        path, mode="w", shape=data.shape, dtype=data.dtype, chunks=chunks, **options
    )
    array[...] = data
    return array


def load(path):
    return zarr.open_array(path, mode="r")


def assert_close(actual, expected):
    np.testing.assert_allclose(actual[...], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("options", FORMATS)
def test_zarr_to_zarr(cli, options):
    store("in.zarr", VOLUME, (2, 8, 5), **options).attrs["sample"] = "bone"
    assert "100%" in cli("isotropic in.zarr out.zarr --workers 2 --progress").err
    result = load("out.zarr")
    assert_close(result, filtered(VOLUME))
    assert result.chunks == (2, 8, 5)
    assert dict(result.attrs) == {"sample": "bone"}
    assert Path("out.zarr/zarr.json").exists() == Path("in.zarr/zarr.json").exists()


@pytest.mark.skipif(not ZARR_3, reason="shards came with Zarr 3")
def test_shards_and_dimension_names(cli):
    zarr.create_array(
        "in.zarr",
        shape=VOLUME.shape,
        dtype=VOLUME.dtype,
        chunks=(1, 4, 4),
        shards=(4, 12, 12),
        dimension_names=("time", "y", "x"),
    )[...] = VOLUME
    cli("homogeneous in.zarr out.zarr")
    assert load("out.zarr").shards == (4, 12, 12)
    expected = [skfed.fed_homogeneous(frame) for frame in VOLUME]
    assert_close(load("out.zarr"), expected)


def test_movie_reads_each_chunk_once(cli, monkeypatch):
    store("in.zarr", VOLUME, (4, 8, 8))
    sizes, get = [], zarr.Array.__getitem__

    def counting(array, region):
        sizes.append((values := get(array, region)).size)
        return values

    with monkeypatch.context() as patch:
        patch.setattr(zarr.Array, "__getitem__", counting)
        cli("isotropic in.zarr out.zarr --axes TYX")
    assert sorted(filter(None, sizes)) == [n * 21 * 18 for n in (2, 4, 4)]
    assert_close(load("out.zarr"), np.stack([filtered(frame) for frame in VOLUME]))


def test_integers_and_a_mask(cli):
    image, mask = noise((30, 70)), noise((30, 70), bool)
    store("in.zarr", image)
    store("mask.zarr", mask)
    np.save("mask.npy", mask)
    for name in ("mask.zarr", "mask.npy"):
        cli(f"isotropic in.zarr out.zarr --mask {name} --overwrite")
        assert_same(load("out.zarr")[...], filtered(image, mask=mask))


def test_only_zarr_output_escapes_the_memory_limit(cli, monkeypatch):
    store("in.zarr", VOLUME)
    monkeypatch.setattr("skfed._cli.memory.installed_memory", lambda: 1000)
    assert "use Zarr arrays" in cli.fails("homogeneous in.zarr out.tif")
    cli("homogeneous in.zarr out.zarr")
    assert_close(load("out.zarr"), skfed.fed_homogeneous(VOLUME))


def test_axes_and_voxel_size_survive_zarr(cli):
    image = noise((5, 2, 8, 9))
    metadata = {"axes": "ZCYX", "spacing": 0.5, "unit": "um"}
    tifffile.imwrite("in.tif", image, imagej=True, resolution=(4, 4), metadata=metadata)
    cli("homogeneous in.tif copy.zarr --sigma 0")
    assert_same(load("copy.zarr")[...], image)
    cli("isotropic copy.zarr out.tif")
    expected = filtered(image, channel_axis=1, spacing=(2, 1, 1))
    assert_same(tifffile.imread("out.tif"), expected)
    line = cli("isotropic out.tif again.npy").out
    assert "axes ZCYX, filtered along ZYX with spacing 2 x 1 x 1" in line


@pytest.mark.parametrize("options", FORMATS)
def test_level_of_an_ome_zarr(cli, options):
    image = noise((2, 2, 5, 12, 14), np.float64)
    axes = [{"name": "t", "type": "time"}, {"name": "stain", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    scale = {"type": "scale", "scale": [60, 1, 1, 0.5, 0.5]}
    level = {"path": "0", "coordinateTransformations": [scale]}
    attributes = {"multiscales": [{"axes": axes, "datasets": [level]}]}
    if options.get("zarr_format") == 3:
        attributes = {"ome": attributes}
    zarr.open_group("in.zarr", mode="w", **options).attrs.update(attributes)
    store("in.zarr/0", image, (1, 1, 5, 8, 8), **options)

    assert "nor a Zarr array" in cli.fails("denoise in.zarr/0 in.zarr --overwrite")
    cli("isotropic in.zarr/0 out.zarr")
    expected = [filtered(frame, channel_axis=0, spacing=(2, 1, 1)) for frame in image]
    assert_close(load("out.zarr"), expected)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("options", FORMATS)
@pytest.mark.parametrize(
    "encoding",
    [
        {"_FillValue": -9999.0},
        {"_FillValue": 9.969209968386869e36, "dtype": "f4"},
        {"missing_value": -9999.0},
        {"_FillValue": -32768, "dtype": "i2", "scale_factor": 0.5, "add_offset": 3.0},
        {"_FillValue": 0, "dtype": "u2"},
        {},
    ],
)
def test_missing_values_of_xarray(cli, options, encoding):
    sea = np.abs(VOLUME[:2]).round() + 1
    sea[:, 5:9, 3:] = np.nan
    data = xarray.Dataset({"sea": (("time", "lat", "lon"), sea, {"units": "K"})})
    data.to_zarr("in.zarr", encoding={"sea": encoding}, **options)
    cli("homogeneous in.zarr/sea out.zarr")
    cli("homogeneous out.zarr in.zarr/sea.zarr --sigma 0")
    result = xarray.open_zarr("in.zarr", consolidated=False)["sea.zarr"]
    assert result.attrs == {"units": "K"}
    expected = [skfed.fed_homogeneous(frame) for frame in sea]
    np.testing.assert_allclose(result, expected, rtol=0, atol=0.501)
    assert ("no data" in cli("homogeneous out.zarr out.npy").out) == bool(encoding)


def test_zero_is_missing_in_a_dataset_without_a_summary(cli):
    sea = xarray.DataArray(noise((5, 6)), {"y": range(5), "x": range(6)}, name="sea")
    sea.encoding = {"_FillValue": 0}
    sea.to_dataset().to_zarr("in.zarr", consolidated=False, **FORMATS[0])
    assert "no data 0" in cli("homogeneous in.zarr/sea out.zarr").out


@pytest.mark.parametrize("options", FORMATS)
def test_zarrs_own_fill_value_is_data(cli, options):
    image = noise((12, 14)) % 3 * 100
    store("in.zarr", image, fill_value=100, **options)
    cli("homogeneous in.zarr out.zarr")
    assert_same(load("out.zarr")[...], filtered(image, skfed.fed_homogeneous))


@pytest.mark.parametrize("paths", ["in.zarr out.zarr", "in.npy out.zarr"])
def test_chunks_flag(cli, paths):
    store("in.zarr", VOLUME)
    np.save("in.npy", VOLUME)
    cli(f"homogeneous {paths} --chunks 5,-1,9")
    assert load("out.zarr").chunks == (5, 21, 9)
    assert_close(load("out.zarr"), skfed.fed_homogeneous(VOLUME))
    assert "axes ZYX, got 2" in cli.fails("homogeneous in.zarr x.zarr --chunks 5,5")


def test_store_is_replaced_only_on_request(cli):
    store("a.zarr", VOLUME)
    assert "--overwrite" in cli.fails("homogeneous a.zarr a.zarr")
    cli("homogeneous a.zarr a.zarr --overwrite")
    assert_close(load("a.zarr"), skfed.fed_homogeneous(VOLUME))
    assert list(Path().iterdir()) == [Path("a.zarr")]


def test_damaged_chunk_leaves_the_old_output(cli):
    store("in.zarr", VOLUME, **FORMATS[0])
    store("out.zarr", VOLUME)
    Path("in.zarr/1.2.2").write_bytes(b"not a compressed chunk at all")
    message = cli.fails("homogeneous in.zarr out.zarr --overwrite")
    assert "cannot read in.zarr: it is truncated or damaged" in message


def test_interrupt_leaves_no_store_and_no_writer(cli, monkeypatch):
    store("in.zarr", VOLUME)
    write, writers, first = zarr.Array.__setitem__, set(), threading.Lock()

    def interrupt_and_write(array, index, values):
        writers.add(threading.current_thread())
        if first.acquire(blocking=False):
            signal.raise_signal(signal.SIGTERM)
        write(array, index, values)

    monkeypatch.setattr(zarr.Array, "__setitem__", interrupt_and_write)
    assert "interrupted" in cli.fails("homogeneous in.zarr out.zarr", status=143)
    assert not any(thread.is_alive() for thread in writers)


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize("paths", ["in.zarr out.npy", "in.npy out.zarr"])
def test_missing_extra_says_what_to_install(cli, monkeypatch, paths):
    store("in.zarr", VOLUME)
    np.save("in.npy", VOLUME)
    monkeypatch.setitem(sys.modules, "zarr", None)
    assert "pip install" in cli.fails(f"isotropic {paths}")


def test_threads_respect_the_schedulers_limit(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (thread_count(None), thread_count(3)) == (1, 3)

"""Every chunk of a Zarr output can be written, and is there if it has to be."""

import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr

from skfed._cli.formats import zarr_store

from .samples import assert_same, noise
from .test_zarr import FORMATS, ZARR_3, load, store

COUNTS = noise((15, 21)) // 4
ZEROS = np.zeros((8, 8), "u1")
FORMAT_2 = FORMATS[0]


def assert_defined(path):
    """A chunk that is left out has the fill value, and so needs one."""
    array = load(path)
    files = [f for f in Path(path).rglob("[0-9]*") if f.is_file()]
    assert array.fill_value is not None or len(files) == array.nchunks
    assert not array[...].any()


@pytest.mark.parametrize("flags", ["", "--chunks 2", "--dtype float32", "--axes TX"])
@pytest.mark.parametrize("attributes", [{}, {"_ARRAY_DIMENSIONS": ["y", "x"]}])
def test_array_without_a_fill_value(cli, flags, attributes):
    store("in.zarr", ZEROS, 4, fill_value=None, **FORMAT_2).attrs.update(attributes)
    cli(f"homogeneous in.zarr out.zarr {flags}")
    assert_defined("out.zarr")


def test_levels_without_a_fill_value(cli):
    axes = [{"name": name, "type": "space"} for name in "yx"]
    image = {"version": "0.4", "axes": axes, "datasets": [{"path": "0"}, {"path": "1"}]}
    zarr.open_group("in.zarr", mode="w", **FORMAT_2).attrs["multiscales"] = [image]
    store("in.zarr/0", ZEROS, 2, fill_value=None, **FORMAT_2)
    store("in.zarr/1", ZEROS[:4, :4], 2, fill_value=None, **FORMAT_2)
    cli("homogeneous in.zarr out.zarr")
    assert_defined("out.zarr/0")
    assert_defined("out.zarr/1")


def test_new_arrays(cli):
    np.save("in.npy", ZEROS)
    cli("homogeneous in.npy plain.zarr")
    cli("homogeneous in.npy image.zarr --pyramid")
    for path in ("plain.zarr", "image.zarr/0", "image.zarr/1"):
        assert_defined(path)


def test_chunks_that_another_process_writes(tmp_path):
    options = {"shape": (8, 8), "chunks": (4, 4), "dtype": "u1", "fill_value": None}
    zarr.open_array(str(tmp_path), mode="w", **options, **FORMAT_2)
    array = pickle.dumps(zarr_store.open_array(tmp_path, "r+"))
    script = "import pickle, sys; pickle.load(sys.stdin.buffer)[...] = 0"
    command = [sys.executable, "-c", script]
    subprocess.run(command, input=array, capture_output=True, check=True)
    assert_defined(str(tmp_path))


TYPES = [("u1", "float32"), ("u1", "uint16"), ("f4", "float64"), ("f4", "uint8")]
TYPES += [("f4", "float32")]


@pytest.mark.parametrize(("source", "target"), TYPES)
@pytest.mark.parametrize("order", ["z s", "z s z", "s z", "s", "c s"])
def test_shuffle_in_format_2(cli, order, source, target):
    size = np.dtype(source).itemsize if order[0] == "s" else 1
    known = {"z": numcodecs.Zlib(), "s": numcodecs.Shuffle(size)}
    known["c"] = numcodecs.CRC32()
    *filters, compressor = codecs = [known[letter] for letter in order.split()]
    options = {"filters": filters or None, "compressor": compressor, **FORMAT_2}
    store("in.zarr", COUNTS.astype(source), (5, 7), **options)
    cli(f"homogeneous in.zarr out.zarr --sigma 0 --dtype {target}")
    assert_same(load("out.zarr")[...], COUNTS.astype(target))
    assert Path("out.zarr/.zarray").read_text().count('"id"') == len(codecs)


@pytest.mark.skipif(not ZARR_3, reason="needs Zarr 3")
@pytest.mark.parametrize(("source", "target"), TYPES)
@pytest.mark.parametrize("shards", [None, (15, 7)])
@pytest.mark.parametrize("order", ["z s", "z s z", "s z", "c s"])
def test_shuffle_in_format_3(cli, order, shards, source, target):
    size = np.dtype(source).itemsize if order[0] == "s" else 1
    known = {
        "z": {"name": "gzip", "configuration": {"level": 1}},
        "s": {"name": "numcodecs.shuffle", "configuration": {"elementsize": size}},
        "c": {"name": "crc32c"},
    }
    with warnings.catch_warnings(action="ignore"):  # of codecs outside the standard
        zarr.create_array(
            "in.zarr",
            shape=COUNTS.shape,
            dtype=source,
            chunks=(5, 7),
            shards=shards,
            compressors=[known[letter] for letter in order.split()],
        )[...] = COUNTS
        cli(f"homogeneous in.zarr out.zarr --sigma 0 --dtype {target}")
        assert_same(load("out.zarr")[...], COUNTS.astype(target))
    assert "numcodecs.shuffle" in Path("out.zarr/zarr.json").read_text()

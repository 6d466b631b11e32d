"""Wherever the disk fills, the command fails and leaves the old output as it was."""

import gc
import signal
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest
import tifffile

from skfed._cli import main

from .conftest import folder_contents
from .samples import noise

resource = pytest.importorskip("resource")


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.fixture
def assert_fails_whole(tmp_path, monkeypatch, capsys):
    """Not the fixture ``cli``, which captures into files that the limit would hit."""

    def check(output):
        line = f"homogeneous in.tif {output} --sigma 0 --backend numpy --overwrite"
        assert main(line.split()) == 0
        before = folder_contents()
        size = max(len(v) for k, v in before.items() if v and k.parts[0][:3] == "out")
        for limit in (0, size // 2, size - 1):
            capsys.readouterr()
            with files_limited_to(limit):
                status = main(line.split())
            assert status == 1
            assert capsys.readouterr().err.startswith("skfed: error: cannot write out")
            assert folder_contents() == before

    monkeypatch.chdir(tmp_path)
    return check


# After a failure, mrcfile leaves its file for the garbage collector to close.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("side", [20, 200])
@pytest.mark.parametrize(
    "suffix",
    ["jpg", "png", "tif", "ome.tif", "npy", "nii", "nii.gz", "mrc", "mrc.gz", "zarr"],
)
def test_image(assert_fails_whole, monkeypatch, suffix, side):
    # mrcfile puts the time into a label, which would vary the compressed size.
    clock = SimpleNamespace(now=lambda: datetime(2020, 1, 1))
    monkeypatch.setattr("mrcfile.mrcobject.datetime", clock)
    tifffile.imwrite("in.tif", noise((side, side)))
    assert_fails_whole(f"out.{suffix}")
    if "mrc" in suffix:
        gc.collect()


def test_pyramid(assert_fails_whole):
    tifffile.imwrite("in.tif", noise((200, 200)))
    assert_fails_whole("out.zarr --pyramid")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("in.tfw", "1\n0\n0\n-1\n5\n7\n"),
        ("in.tif.aux.xml", "<PAMDataset><SRS>EPSG:4326</SRS></PAMDataset>"),
    ],
)
def test_side_file(assert_fails_whole, name, text):
    tifffile.imwrite("in.tif", noise((8, 8)))
    Path(name).write_text(text + " " * 2000)
    assert_fails_whole("out.png")

"""Whatever happens to Numba's cache on disk, the result is right."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import skfed

from .scripts import python

pytest.importorskip("numba")

CHECK = """
import numpy as np, skfed
from numba.core import event
{setup}
image = np.random.default_rng(0).random((20, 30))
with event.install_recorder("numba:run_pass") as passes:
    result = skfed.fed_isotropic(image, backend="numba")
error = abs(result - skfed.fed_isotropic(image, backend="numpy")).max()
print("right" if error < 1e-12 else "wrong", "compiled" if passes.buffer else "loaded")
"""


def check(folder, setup="", name="script", **environment):
    environment.setdefault("NUMBA_CACHE_DIR", str(folder / "cache"))
    return python(CHECK.format(setup=setup), folder, name, **environment)


def install(folder):
    """Copy the package to where a script in `folder` imports it from."""
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(skfed.__file__).parent, folder / "skfed", ignore=ignore)


def test_processes_start_at_once_and_files_get_damaged(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        printed = list(pool.map(lambda name: check(tmp_path, name=name), "abc"))
    assert "right compiled" in printed
    assert all(each.startswith("right") for each in printed)
    assert check(tmp_path) == "right loaded"
    for pattern in ("*.nbc", "*.nbi"):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
        assert check(tmp_path) == "right compiled"
        assert check(tmp_path) == "right loaded"


def test_an_upgrade_leaves_no_stale_code(tmp_path):
    package = install(tmp_path)

    def upgrade(name, old, new):
        """Change a file, but neither its size nor its time."""
        file = package / name
        text, before = file.read_text(), file.stat()
        assert old in text
        file.write_text(text.replace(old, new))
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))

    fresh = {"PYTHONDONTWRITEBYTECODE": "1"}
    upgrade("_kernels/conveyor.py", "new[x] = old[x]", "new[x] = old[0]")
    upgrade("_models/conductivities.py", "1 / (1 + squared)", "1 / (2 + squared)")
    assert check(tmp_path, **fresh) == "wrong compiled"
    upgrade("_kernels/conveyor.py", "new[x] = old[0]", "new[x] = old[x]")
    assert check(tmp_path, **fresh) == "right compiled"
    upgrade("_models/conductivities.py", "1 / (2 + squared)", "1 / (1 + squared)")
    assert check(tmp_path, **fresh) == "right loaded"


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    assert check(tmp_path, limit, PYTHONDONTWRITEBYTECODE="1") == "right compiled"
    assert not list(tmp_path.rglob("*.nbc"))
    assert check(tmp_path) == "right compiled"


def test_no_writable_folder(tmp_path):
    """Folders that cannot exist stand in for read-only ones, which root can write."""
    (install(tmp_path) / "_kernels" / "__pycache__").touch()
    nowhere = os.path.join(os.devnull, "cache")
    folders = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), nowhere)
    assert check(tmp_path, **folders) == "right compiled"
    assert not list(tmp_path.rglob("*.nbi"))


def test_jit_disabled(tmp_path):
    setup = "print(skfed.default_backend())"
    assert check(tmp_path, setup, NUMBA_DISABLE_JIT="1") == "numpy\nright loaded"

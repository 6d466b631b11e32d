"""Machine code: for any processor, under fork, within bounds, or not at all."""

import gc
import os
import platform

import numpy as np
import pytest

import skfed
from skfed._backends import choice
from skfed._backends.llvm import jit, kernels, streams
from skfed._scheme.conductivities import NAMED
from skfed._scheme.cycle import trace
from skfed._scheme.inputs import Layout
from skfed._scheme.scalar import Linear

from .scripts import python

x86 = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="names x86 processors"
)

AGREE = """
    import numpy as np, skfed
    from skfed._backends.llvm import jit

    rng, errors = np.random.default_rng(0), []
    # Blocks and streams, with a mask to widen and an exponential to expand.
    for shape, dtype in [((9, 21), "f8"), ((230, 251), "f4"), ((20, 21, 37), "f8")]:
        image, mask = rng.random(shape).astype(dtype), rng.random(shape) < 0.9
        options = dict(mask=mask, cycles=2, conductivity="exponential", contrast=0.1)
        a = skfed.fed_isotropic(image, backend="numba", **options)
        b = skfed.fed_isotropic(image, backend="numpy", **options)
        errors.append(abs(a - b).max() / np.finfo(dtype).eps)
    name, features = jit.processor()
    print(max(errors) < 100, jit.vector_size(), "+avx" in features, name)
"""


@x86
@pytest.mark.parametrize("name", ["generic", "nehalem", "haswell", "unheard-of"])
def test_a_named_processor(tmp_path, name):
    assert python(AGREE, tmp_path, NUMBA_CPU_NAME=name) == f"True 32 False {name}"


@x86
def test_without_avx(tmp_path):
    assert python(AGREE, tmp_path, NUMBA_ENABLE_AVX="0").startswith("True 32 False")


@pytest.mark.parametrize("size", [32, 64])
def test_each_vector_width(tmp_path, size):
    """LLVM splits a vector that is too wide, so any machine can try both."""
    force = (
        f"    from skfed._backends.llvm import jit; jit.vector_size = lambda: {size}"
    )
    assert python(force + AGREE, tmp_path).startswith(f"True {size}")


FALLS_BACK = """
    import warnings, numpy as np, skfed
    from llvmlite import binding

    def refuse(*_, **__):
        raise {error}("refused")

    binding.{function} = refuse
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            result = skfed.fed_isotropic(np.eye(9))
    same = np.array_equal(result, skfed.fed_isotropic(np.eye(9), backend="numpy"))
    print(same, skfed.default_backend(), ["refused" in str(w.message) for w in caught])
    try:
        skfed.fed_isotropic(np.eye(9), backend="numba")
    except ValueError as error:
        print("refused" in str(error))
"""


@pytest.mark.parametrize(
    ("function", "error"),
    [
        ("check_jit_execution", "PermissionError"),
        ("parse_assembly", "RuntimeError"),
        ("create_mcjit_compiler", "RuntimeError"),
    ],
)
def test_numpy_takes_over_with_one_warning(tmp_path, function, error):
    code = FALLS_BACK.format(function=function, error=error)
    assert python(code, tmp_path) == "True numpy [True]\nTrue"


def test_jit_disabled(tmp_path):
    code = """
        import sys, skfed
        skfed.fed_isotropic([1.0, 2], backend="numba")
        print(skfed.default_backend(), "llvmlite" in sys.modules)
    """
    assert python(code, tmp_path, NUMBA_DISABLE_JIT="1") == "numpy False"
    assert python(code, tmp_path, NUMBA_DISABLE_JIT="0") == "numba True"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_while_another_thread_compiles(tmp_path):
    code = """
        import os, signal, threading, time
        import numpy as np, skfed
        from llvmlite import binding

        image, compiling, parse = np.eye(20), threading.Event(), binding.parse_assembly
        expected = skfed.fed_anisotropic(image, backend="numpy")

        def slowly(*arguments):
            if not compiling.is_set():
                compiling.set()
                time.sleep(0.5)
            return parse(*arguments)

        binding.parse_assembly = slowly
        threading.Thread(target=skfed.fed_isotropic, args=[image]).start()
        compiling.wait()
        if not (child := os.fork()):
            signal.alarm(60)
            os._exit(not np.allclose(skfed.fed_anisotropic(image), expected))
        print(os.waitpid(child, 0)[1])
    """
    assert python(code, tmp_path) == "0"


def test_machine_code_is_bounded_and_freed(monkeypatch, rng):
    """Each conductivity here is new, and needs a kernel of its own."""

    def machines(numbers):
        for k in numbers:
            monkeypatch.setitem(NAMED, "new", lambda squared, k=k: k / (k + squared))
            skfed.fed_isotropic(rng.random(9), conductivity="new", backend="numba")
        gc.collect()
        _last = jit.Machine("")  # Each frees what is unused.
        assert all(owner() is not None for owner in jit._owners)
        return sum(type(each) is jit.Machine for each in gc.get_objects())

    limit = kernels.kernel.cache_info().maxsize
    assert machines(range(1, limit + 50)) >= machines(range(1000, 1030))


def test_a_failed_compilation_leaves_nothing_to_free_twice(tmp_path):
    """The error's traceback keeps llvmlite's objects, for the collector to find."""
    code = """
        import gc, skfed
        from llvmlite import binding
        from skfed._backends.llvm import jit

        def refuse(engine):
            raise RuntimeError("refused")

        def fail():
            try:
                jit.Machine("define void @f() { ret void }")
            except RuntimeError as error:
                kept = error
                print(kept)

        skfed.default_backend()
        binding.ExecutionEngine.finalize_object = refuse
        fail()
        gc.collect()
    """
    assert python(code, tmp_path) == "refused"


def test_without_threads(tmp_path):
    code = """
        import _thread, skfed

        def refuse(*_):
            raise RuntimeError("can't start new thread")

        _thread.start_new_thread = refuse
        print(skfed.fed_homogeneous([0.0, 3, 0], time=1 / 3, cycles=1, backend="numba"))
    """
    assert python(code, tmp_path) == "[1. 1. 1.]"


@pytest.mark.parametrize("when", ["atexit.register(run)", "last = Last()"])
def test_compiling_while_python_exits(tmp_path, when):
    code = f"""
        import atexit, skfed
        from skfed._backends.llvm.jit import Machine

        def run(Machine=Machine):
            print(*Machine("define void @f() {{ ret void }}").addresses)

        class Last:
            def __del__(self, run=run):
                run()

        skfed.default_backend()
        {when}
    """
    assert python(code, tmp_path) == "f"


def test_offsets_beyond_32_bits():
    """The route through an array of 64 GiB, which is never allocated."""
    choice.load("numba")  # The route compiles, so LLVM must have been started.
    shape, modes = (1, 1 << 20, 32), ("reflect",) * 3
    out = streams.Memory(shape, (1 << 36, 1 << 16, 4), 4, modes)
    row = streams.Memory(shape[1:], out.strides[1:], 4, modes[1:])
    program = trace(Linear((1.0, 1.0)), Layout(2, np.dtype("f4"), (("u", 1),)), 1)
    route = streams.Route(program, (row,), out, True, 1)
    *_, (header, tables) = route.tables(np.full(3, 1 << 40, np.int64))
    assert {table.dtype for table in (header, *tables)} == {np.dtype(np.int64)}
    assert tables.targets.max() == (1 << 40) + (1 << 36) - (1 << 16)
    assert tables.sources.max() == tables.targets.max()

"""Ctrl-C may come at any moment of LLVM's work, and only ends the call."""

import os

import pytest

from .scripts import python

PRELUDE = """
    import gc, itertools, signal, sys, threading
    import numpy as np, skfed
    from skfed._scheme.conductivities import NAMED

    signal.signal(signal.SIGINT, signal.default_int_handler)
    image, numbers = np.arange(9.0) ** 2, itertools.count(1)

    def smooth(backend="numba"):
        return skfed.fed_isotropic(image, 1, conductivity="new", backend=backend)

    def renew():
        # A conductivity that is new must be compiled.
        NAMED["new"] = lambda squared, k=next(numbers): k / (k + squared)

    def interrupted():
        renew()
        try:
            smooth()
        except KeyboardInterrupt as error:
            kept = error  # As in a notebook, only the collector can free it now.
            return True
        return False

    def still_works():
        # Another thread would wait for a lock that the main one has kept.
        renew()
        results = []
        thread = threading.Thread(target=lambda: results.append(smooth()), daemon=True)
        thread.start()
        thread.join(60)
        return len(results) == 1 and np.allclose(results[0], smooth("numpy"))
"""


@pytest.mark.parametrize("stage", ["starting", "compiling"])
def test_ctrl_c_after_any_call_into_llvm(tmp_path, stage):
    """Compiling also frees older code, as the caches are emptied for each attempt."""
    code = f"""
    from llvmlite.binding import ffi
    from skfed._backends import choice
    from skfed._backends.llvm import jit, tape

    def attempt():
        try:
            if "{stage}" == "starting":
                for cached in (choice._compiled, jit.processor, tape.machine):
                    cached.cache_clear()
                choice.load("numba")
            else:
                jit.Machine("define void @f() {{ ret void }}")
        except KeyboardInterrupt as error:
            kept = error
            return True
        return False

    def count_down():
        global calls_left
        calls_left -= 1
        if calls_left == 0:
            signal.raise_signal(signal.SIGINT)

    skfed.default_backend()
    gc.freeze()  # That makes the collections quick.
    ffi.register_lock_callback(lambda: None, count_down)
    for moment in itertools.count(1):
        calls_left = moment
        stopped = attempt()
        assert stopped == (calls_left <= 0), "an interrupt was lost"
        calls_left = 0
        gc.collect()
        if not stopped:
            break
    print(moment > 10, still_works())
    """
    assert python(PRELUDE + code, tmp_path) == "True True"


@pytest.mark.parametrize(
    "step",
    ["parse_assembly", "create_mcjit_compiler", "ExecutionEngine.finalize_object"],
)
def test_ctrl_c_while_a_filter_compiles(tmp_path, step):
    code = f"""
    from llvmlite import binding

    def then_interrupt(*arguments, original=binding.{step}):
        result = original(*arguments)
        binding.{step} = original
        signal.raise_signal(signal.SIGINT)
        return result

    skfed.default_backend()
    binding.{step} = then_interrupt
    stopped = interrupted()
    gc.collect()
    print(stopped, still_works())
    """
    assert python(PRELUDE + code, tmp_path) == "True True"


def test_what_a_handler_raises_during_the_import_is_not_blamed_on_llvm(tmp_path):
    code = """
    def time_is_up(*_):
        raise TimeoutError

    def interrupt(event, arguments):
        if event == "import" and arguments[0] == "llvmlite.binding.module":
            signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, time_is_up)
    sys.addaudithook(interrupt)
    try:
        skfed.default_backend()
    except TimeoutError:
        print(skfed.default_backend(), still_works())
    """
    assert python(PRELUDE + code, tmp_path) == "numba True"


@pytest.mark.skipif(os.name != "posix", reason="needs signals that end a wait")
def test_python_does_not_exit_under_llvm_after_ctrl_c_is_pressed_again(tmp_path):
    code = """
    import time
    from skfed._backends.llvm.shield import shielded

    left = threading.Event()

    def work():
        while not left.wait(0.2):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.2)
        print("ended")

    try:
        shielded(work)
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        left.set()
    """
    assert python(PRELUDE + code, tmp_path) == "ended"

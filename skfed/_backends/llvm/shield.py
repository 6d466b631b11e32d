"""Keeping Ctrl-C, `os.fork` and Python's exit away from LLVM.

An exception at the wrong moment leaves llvmlite with a lock that stays held, or with an
object that is freed twice. Python runs signal handlers only in the main thread, so LLVM
is used only in others.
"""

import _thread
import atexit
import os
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

# Held while LLVM is at work. A fork waits for it, or the child would find it taken.
_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_LOCK.acquire,
        after_in_parent=_LOCK.release,
        after_in_child=_LOCK.release,
    )


class _ThisThread(threading.local):
    has_lock = False


_this_thread = _ThisThread()


def shielded(work: Callable[[], T]) -> T:
    """Return ``work()``, run by one thread at a time and out of reach of signals.

    What a signal handler raises meanwhile reaches the caller when the work has ended.
    `work` must neither take nor return an object of llvmlite's.
    """
    in_reach = threading.get_ident() == threading.main_thread().ident
    # Another thread could not get the lock from this one, nor run while Python exits.
    if not in_reach or _this_thread.has_lock or sys.is_finalizing():
        return _locked(work)

    outcome: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
    wanted = True

    def serve() -> None:
        try:
            outcome.put((_locked(lambda: work() if wanted else None), None))
        except BaseException as error:
            outcome.put((None, error))

    try:
        try:
            # `threading.Thread` starts and joins in Python code, which an interrupt can
            # break as it does llvmlite's.
            _thread.start_new_thread(serve, ())
        except RuntimeError:  # This process cannot have another thread.
            serve()
        result, error = outcome.get()
    except BaseException:
        wanted = False  # Work that has not begun must not begin after the wait.
        _wait()
        raise
    if error is not None:
        raise error
    return result


def _locked(work: Callable[[], T]) -> T:
    had_lock = _this_thread.has_lock
    with _LOCK:
        try:
            _this_thread.has_lock = True
            return work()
        finally:
            _this_thread.has_lock = had_lock


# A second Ctrl-C ends the wait in `shielded`, and Python must not exit under LLVM.
@atexit.register
def _wait() -> None:
    """Return when the work that is under way has ended."""
    with _LOCK:
        pass

"""Turn Ctrl-C and ``kill`` into an exception, so that clean-up code runs."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Interrupted(KeyboardInterrupt):
    """The process received the signal `number`."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


def report(stop: KeyboardInterrupt) -> int:
    """Say that the command was stopped, and return the exit status for that."""
    print("skfed: interrupted", file=sys.stderr, flush=True)
    return 128 + (stop.number if isinstance(stop, Interrupted) else signal.SIGINT)


def exit_at_once(number: int) -> None:
    """End the process. An exception could be swallowed, or garbled, by an import."""
    os._exit(report(Interrupted(number)))


@contextmanager
def on_signals(handle: Callable[[int], None]) -> Iterator[None]:
    """Call `handle` at the first request to stop, and ignore later ones."""
    previous = {
        number: signal.getsignal(number)
        for number in signal.Signals
        if number.name in ("SIGINT", "SIGTERM", "SIGHUP")
        and signal.getsignal(number) not in (signal.SIG_IGN, None)  # as under nohup
        and threading.current_thread() is threading.main_thread()
    }

    def stop(received: int, frame: object) -> None:
        # An impatient second Ctrl-C would otherwise cut the clean-up short.
        for number in previous:
            signal.signal(number, signal.SIG_IGN)
        handle(received)

    for number in previous:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def interruptible() -> Iterator[None]:
    """Leave the block with `Interrupted` if there is a request to stop."""
    received = []

    def stop(number: int) -> None:
        received.append(number)
        raise Interrupted(number)

    try:
        with on_signals(stop):
            yield
    finally:
        if received:  # A library may have turned the exception into one of its own.
            raise Interrupted(received[0])

"""Turn Ctrl-C and ``kill`` into an exception, so that clean-up code runs."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupted(KeyboardInterrupt):
    """The process received the signal `number`."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise `Interrupted` at the first request to stop, and ignore later ones."""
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
        raise Interrupted(received)

    for number in previous:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)

"""Background work of which only the newest request counts."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

Progress = Callable[[int, int], None]
Work = Callable[[Progress], Any]


class Job:
    """One request, in a thread of its own.

    It ends at its first report of progress after the `deadline`, or after Python was
    told to exit.
    """

    def __init__(self, key: Any, work: Work) -> None:
        self.key = key
        self.share = 0.0
        self.start = time.monotonic()
        self.deadline = math.inf
        self.future: Future = Future()
        threading.Thread(target=self._run, args=(work,), name="skfed job").start()

    @property
    def age(self) -> float:
        return time.monotonic() - self.start

    def _run(self, work: Work) -> None:
        try:
            self.future.set_result(work(self._report))
        except Exception as error:
            self.future.set_exception(error)

    def _report(self, done: int, total: int) -> None:
        if time.monotonic() >= self.deadline or not threading.main_thread().is_alive():
            raise CancelledError
        self.share = done / max(total, 1)


class Worker:
    """Runs one job at a time. It is asked and polled, and so never calls into the GUI.

    An outdated job may run for `grace` seconds from its start. Were quick ones stopped
    too, nothing would finish for as long as a slider moves.
    """

    def __init__(self, grace: float = 0) -> None:
        self.job: Job | None = None
        self._grace = grace
        self._served: Any = None

    @property
    def done(self) -> bool:
        """Whether a job has ended, and waits to be collected."""
        return self.job is not None and self.job.future.done()

    def want(self, key: Any, work: Work) -> None:
        """Start `work`, unless `key` was the last request or a job is in the way.

        Nothing is queued: ask again, for whatever is wanted by then.
        """
        if key == self._served:
            return
        if self.job is None:
            self._served = key
            self.job = Job(key, work)
        else:
            self._served = None
            self.job.deadline = self.job.start + self._grace

    def cancel(self) -> None:
        """Stop the job, and forget it and the last request."""
        if self.job is not None:
            self.job.deadline = -math.inf
        self.job = self._served = None

    def collect(self) -> Job | None:
        """Return the job, once, if it has run to its end or failed."""
        job = self.job
        if job is None or not job.future.done():
            return None
        self.job = None
        return None if isinstance(job.future.exception(), CancelledError) else job

"""Running a function on every tile, on threads that live for one call of a filter."""

import itertools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels import load_backend
from .cores import usable_cores


@dataclass(frozen=True)
class Execution:
    """The choices that change how a result is computed, but not what it is."""

    workers: int | None = None
    backend: str | None = None
    progress: bool | Callable[[int, int], object] = False

    @property
    def threads(self) -> int:
        return self.workers or usable_cores()

    @property
    def compiled(self) -> bool:
        return load_backend(self.backend) == "numba"


class Team(ThreadPoolExecutor):
    """Threads that end with the ``with`` block, which makes a later ``fork`` safe."""

    def __init__(self, execution: Execution) -> None:
        self.size = execution.threads
        super().__init__(max(self.size - 1, 1), "skfed")

    def each(
        self,
        visit: Callable[[int, Any], None],
        tasks: Sequence[Any],
        tick: Callable[[], object] = bool,
    ) -> None:
        """Call ``visit(worker, task)`` and then `tick` for all tasks, and wait.

        The calling thread is worker 0, so it notices Ctrl-C after a task at the latest.
        """
        pending, lock = list(reversed(tasks)), threading.Lock()

        def drain(worker: int) -> None:
            try:
                # Steep edges overflow on purpose, and halos may hold anything.
                with np.errstate(all="ignore"):
                    while True:
                        with lock:
                            if not pending:
                                return
                            task = pending.pop()
                        visit(worker, task)
                        with lock:
                            tick()
            finally:
                with lock:
                    pending.clear()

        try:
            # No task is taken until all threads are up: one whose start is interrupted
            # is unknown to the pool, which would leave it at work.
            with lock:
                others = range(1, min(self.size, len(tasks)))
                helpers = [self.submit(drain, worker) for worker in others]
        except BaseException:
            pending.clear()
            raise
        drain(0)
        for helper in helpers:
            helper.result()


@contextmanager
def progress(execution: Execution, total: int) -> Iterator[Callable[[], object]]:
    """Provide the function to call after each of `total` tiles."""
    report, done = execution.progress, itertools.count(1)
    if callable(report):
        yield lambda: report(next(done), total)
    elif report:
        from tqdm.auto import tqdm

        with tqdm(total=total, unit="tile") as bar:
            yield bar.update
    else:
        yield bool

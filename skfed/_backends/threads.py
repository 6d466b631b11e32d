"""Running a function on every tile, on threads that live for one call of a filter."""

import collections
import functools
import itertools
import queue
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .cores import usable_cores

Tick = Callable[[], object]


@dataclass(frozen=True)
class Execution:
    """The choices that change how a result is computed, but not what it is."""

    workers: int | None = None
    backend: str | None = None
    progress: bool | Callable[[int, int], object] = False

    @property
    def threads(self) -> int:
        return self.workers or usable_cores()


class Team:
    """Threads that start when needed, and end with the ``with`` block.

    That makes a later ``fork`` safe. Within the block NumPy's warnings are off, as
    steep edges overflow on purpose, and halos may hold anything.
    """

    def __init__(self, execution: Execution) -> None:
        self._execution, self._size = execution, 0
        self._threads: list[threading.Thread] = []
        self._jobs: queue.SimpleQueue[Tick | None] = queue.SimpleQueue()
        self._ends: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()
        self._quiet = np.errstate(all="ignore")

    def __enter__(self) -> "Team":
        self._quiet.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._quiet.__exit__(*error)
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            if thread.is_alive():
                thread.join()

    def each(
        self, visit: Callable[[int, Any], None], tasks: Sequence[Any], tick: Tick = bool
    ) -> None:
        """Call ``visit(worker, task)`` and then `tick` for all tasks, and wait.

        The calling thread is worker 0, so it notices Ctrl-C after a task at the latest.
        """
        if len(tasks) == 1:
            visit(0, tasks[0])
            tick()
            return
        self._size = self._size or self._execution.threads
        pending, others = (
            collections.deque(tasks),
            range(1, self._size)[: len(tasks) - 1],
        )

        def drain(worker: int) -> None:
            try:
                while True:
                    try:
                        task = pending.popleft()
                    except IndexError:
                        return
                    visit(worker, task)
                    tick()
            finally:
                pending.clear()

        while len(self._threads) < len(others):
            self._threads.append(threading.Thread(None, self._serve, "skfed"))
            self._threads[-1].start()
        for worker in others:
            self._jobs.put(functools.partial(drain, worker))
        drain(0)
        for _ in others:
            if (error := self._ends.get()) is not None:
                raise error

    def _serve(self) -> None:
        with np.errstate(all="ignore"):
            for job in iter(self._jobs.get, None):
                try:
                    job()
                except BaseException as error:
                    self._ends.put(error)
                else:
                    self._ends.put(None)


class progress:
    """Provides the function to call, from any thread, after each of `total` tiles."""

    def __init__(self, execution: Execution, total: int) -> None:
        self._report, self._total = execution.progress, total
        self._bar: Any = None

    def __enter__(self) -> Tick:
        report, done, lock = self._report, itertools.count(1), threading.Lock()
        if not callable(report):
            if not report:
                return bool
            from tqdm.auto import tqdm

            self._bar = tqdm(total=self._total, unit="tile")

        def tick() -> None:
            with lock:
                if callable(report):
                    report(next(done), self._total)
                else:
                    self._bar.update()

        return tick

    def __exit__(self, *error: Any) -> None:
        if self._bar is not None:
            self._bar.close()

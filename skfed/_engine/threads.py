"""Running a function on every tile, on threads that live for one call of a filter."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np

from .._kernels import load_backend
from .block import Block
from .source import Source
from .tiles import Tiling

Sweep = Callable[[Callable[[Block], None]], None]


@dataclass(frozen=True)
class Execution:
    """The choices that change how a result is computed, but not what it is."""

    workers: int | None = None
    backend: str | None = None
    progress: bool = False

    @property
    def threads(self) -> int:
        return self.workers or usable_cores()


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def sweeper(
    source: Source, tiling: Tiling, mode: str, execution: Execution, sweeps: int = 0
) -> Iterator[Sweep]:
    """Provide a function that visits every tile once, and returns when all are done.

    The calling thread takes tiles too, so Ctrl-C is noticed after a tile at the latest.
    No thread outlives the context, which makes a later ``fork`` safe. `sweeps` is how
    many sweeps the progress bar should expect, and 0 for no bar.
    """
    kernels = load_backend(execution.backend)
    count = min(execution.threads, len(tiling))
    own, *others = (Block(source, tiling, mode, kernels) for _ in range(count))
    lock = threading.Lock()
    stop = threading.Event()

    with ExitStack() as stack:
        bar = None
        if execution.progress and sweeps:
            from tqdm.auto import tqdm

            bar = stack.enter_context(tqdm(total=sweeps * len(tiling), unit="tile"))
        if others:
            pool = stack.enter_context(ThreadPoolExecutor(len(others), "skfed"))
        stack.callback(stop.set)

        def sweep(visit: Callable[[Block], None]) -> None:
            corners = iter(tiling)

            def drain(block: Block) -> None:
                try:
                    # Steep edges overflow on purpose, and halos may hold anything.
                    with np.errstate(all="ignore"):
                        while not stop.is_set():
                            with lock:
                                corner = next(corners, None)
                                if bar is not None and corner is not None:
                                    bar.update()
                            if corner is None:
                                return
                            block.move(corner)
                            visit(block)
                except BaseException:
                    stop.set()
                    raise

            # No tile is taken until all threads are up: one whose start is interrupted
            # is unknown to the pool, which would leave it at work.
            with lock:
                helpers = [pool.submit(drain, block) for block in others]
            drain(own)
            for future in helpers:
                future.result()

        yield sweep

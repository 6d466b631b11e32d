"""Dask's threaded scheduler, with a progress bar and a clean way out."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm


@contextmanager
def dask_threads(workers: int | None, progress: bool) -> Iterator[None]:
    """Run Dask on threads that have all stopped when the block is left.

    After Ctrl-C or an error, Dask's own pool would go on writing chunks into the
    folder that is being removed.
    """
    import dask
    from dask.callbacks import Callback
    from dask.system import CPU_COUNT

    def count_tasks(graph: Any, state: dict[str, Any]) -> None:
        bar.reset(len(state["ready"]) + len(state["waiting"]))

    # tqdm's own callback fails if the scheduler is interrupted before its first task.
    with (
        tqdm(unit="task", disable=not progress) as bar,
        Callback(start_state=count_tasks, posttask=lambda *_: bar.update()),
        ThreadPoolExecutor(workers or CPU_COUNT) as pool,
        dask.config.set(scheduler="threads", pool=pool),
    ):
        yield

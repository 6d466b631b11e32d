import subprocess
import sys
import threading
from concurrent.futures import wait

import pytest

from skfed._napari.jobs import Worker


class Gated:
    """Work that reports progress once, when the test lets it."""

    def __init__(self):
        self.started, self.gate = threading.Event(), threading.Event()
        self.finished = False

    def __call__(self, progress):
        self.started.set()
        assert self.gate.wait(60)
        progress(1, 4)
        self.finished = True
        return threading.current_thread()


def finish(worker):
    wait([worker.job.future], 60)
    return worker.collect()


def test_a_request_runs_once_and_in_another_thread():
    worker, work = Worker(), Gated()
    work.gate.set()
    worker.want("a", work)
    job = finish(worker)
    assert (job.key, job.share) == ("a", 0.25)
    assert job.future.result() is not threading.current_thread()
    worker.want("a", work)
    assert worker.job is None


@pytest.mark.parametrize(("grace", "finishes"), [(0, False), (1000, True)])
def test_an_outdated_job_ends_unless_it_is_quick(grace, finishes):
    worker, first, second = Worker(grace), Gated(), Gated()
    worker.want("a", first)
    worker.want("b", second)
    first.gate.set()
    assert (finish(worker) is not None) == first.finished == finishes
    worker.want("c", lambda progress: "newest")
    assert finish(worker).future.result() == "newest"
    assert not second.started.is_set()


def test_a_request_that_comes_back_after_it_was_dropped_runs_again():
    worker, work = Worker(), Gated()
    for key in "aba":
        worker.want(key, work)
    work.gate.set()
    assert finish(worker) is None
    worker.want("a", work)
    assert finish(worker).key == "a"


def test_cancelling_stops_a_job_whatever_its_grace():
    worker, work = Worker(1000), Gated()
    worker.want("a", work)
    assert work.started.wait(60)
    future = worker.job.future
    worker.cancel()
    work.gate.set()
    wait([future], 60)
    assert not work.finished
    assert worker.collect() is None


def test_a_running_job_does_not_keep_python_from_exiting():
    code = """if True:
        from skfed._napari.jobs import Job

        def endless(progress):
            while True:
                progress(0, 1)

        Job("a", endless)
    """
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60)
    assert (run.returncode, run.stderr) == (0, b"")

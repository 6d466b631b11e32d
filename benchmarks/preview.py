"""How soon the napari preview follows a control, and how close it is to Apply's result.

This needs the napari extra and a display, or ``xvfb-run -a``.
"""

import statistics
import time
from collections.abc import Callable

import napari
import numpy as np
from nilearn.datasets import load_mni152_template
from qtpy.QtCore import QEventLoop
from qtpy.QtTest import QTest
from skimage import util

from skfed._napari import layers
from skfed._napari.widget import FilterWidget

from . import images
from .report import Report, duration

_MOVES = 9
_SECONDS_PER_CASE = 4


def _settle(widget: FilterWidget) -> None:
    """Let napari draw, and the widget catch up with the view."""
    QTest.qWait(100)
    widget.refresh()
    while widget.busy:
        QTest.qWait(10)
    if not widget.apply.enabled or widget.preview.error:
        raise RuntimeError(widget.status.value)
    QTest.qWait(100)


def _control(widget: FilterWidget) -> Callable[[int], None]:
    """Return a function that nudges the operation's slider, or paints a stroke."""
    if widget.operation.value == "inpaint":
        widget.new_mask.native.click()
        labels = widget.mask.value
        labels.brush_size = 10

        def stroke(move: int) -> None:
            for column in range(400, 600, 4):
                labels.paint((420 + 20 * move, column), 1, refresh=False)
            labels.refresh()

        return stroke
    slider = widget.parameters[next(iter(widget.settings))].slider
    start = slider.value
    return lambda move: setattr(slider, "value", start + (move + 1) % 2)


def _delays(widget: FilterWidget) -> tuple[list[float], list[float]]:
    """Return the seconds from each move to the first new pixels, and to all of them."""
    move, loop = _control(widget), QEventLoop()
    first, whole, arrivals = [], [], {}
    _settle(widget)

    def arrived() -> None:
        arrivals[str(widget.preview.shown.window)] = time.perf_counter()
        loop.quit()

    widget.preview.layer.events.set_data.connect(arrived)
    while len(whole) < 3 or (len(whole) < _MOVES and sum(whole) < _SECONDS_PER_CASE):
        arrivals.clear()
        start = time.perf_counter()
        move(len(whole))
        widget.refresh()
        while widget.busy:
            loop.exec()
        first.append(min(arrivals.values()) - start)
        whole.append(max(arrivals.values()) - start)
        _settle(widget)
    widget.preview.layer.events.set_data.disconnect(arrived)
    return first, whole


def _spread(seconds: list[float]) -> str:
    low, high = duration(min(seconds)), duration(max(seconds))
    return f"{duration(statistics.median(seconds))} ({low} to {high})"


def _distance(widget: FilterWidget) -> float:
    """Return the largest difference between a zoomed preview and the applied layer."""
    viewer = widget.viewer
    getattr(viewer, "scene", viewer).camera.zoom *= 4
    _settle(widget)
    window, preview = widget.preview.shown.window, widget.preview.layer.data
    widget.apply.native.click()
    _settle(widget)
    applied = viewer.layers.selection.active.data[window]
    return np.abs(applied.astype(float) - preview).max()


def run(report: Report) -> None:
    brain = load_mni152_template().get_fdata(dtype="float32").T
    operations = ("homogeneous", "isotropic", "anisotropic", "denoise", "inpaint")
    cases = [
        ("1024²", images.grey(1024), operations),
        ("1024² RGB", images.colour(1024), ("denoise",)),
        ("×".join(map(str, brain.shape)), brain, ("isotropic", "denoise")),
    ]
    viewer = napari.Viewer()
    widget = FilterWidget(viewer)
    viewer.window.add_dock_widget(widget)
    rows = []
    for name, clean, chosen in cases:
        pixels = util.img_as_ubyte(images.noisy(clean, 0.05).clip(0, 1))
        for operation in chosen:
            widget.operation.value = operation
            viewer.add_image(pixels)
            viewer.reset_view()
            _settle(widget)
            delays = map(_spread, _delays(widget))
            rows.append([name, operation, *delays, f"{_distance(widget):.4f}"])
            layers.remove(viewer.layers, *viewer.layers)
            widget.refresh()
    viewer.close()
    header = ["Layer", "Operation", "First pixels", "Whole view", "Off Apply by"]
    report.table("preview", header, rows)
    report.setup("preview", ["napari"])

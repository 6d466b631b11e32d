"""A real napari viewer. Without a screen: `xvfb-run -a pytest tests/plugin`."""

import gc
import os
import time
from pathlib import Path

import pytest

import skfed


@pytest.fixture(scope="session")
def napari():
    # Leave the user's own settings alone.
    os.environ["NAPARI_CONFIG"] = ""
    import napari
    from npe2 import PluginManager, PluginManifest

    plugins = PluginManager.instance()
    plugins.discover()
    if "skfed" not in plugins:  # A checkout that is on the path, but not installed.
        manifest = Path(skfed.__file__).with_name("napari.yaml")
        plugins.register(PluginManifest.from_file(manifest))
    return napari


@pytest.fixture(scope="module")
def window(napari):
    from qtpy.QtWidgets import QApplication, QDockWidget

    viewer = napari.Viewer()
    viewer.window.resize(800, 560)
    # The layer controls differ in width, and would resize the canvas in mid-test.
    for top in QApplication.topLevelWidgets():
        for dock in top.findChildren(QDockWidget):
            dock.hide()
    gc.freeze()  # napari collects garbage whenever a layer goes.
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def viewer(window):
    """The module's viewer, emptied after each test, as opening one takes seconds."""
    from skfed._napari import layers

    yield window
    window.window.remove_dock_widget("all")
    layers.remove(window.layers, *window.layers)
    window.dims.ndisplay = 2


@pytest.fixture
def errors(napari):
    """The messages of the errors that napari has shown. A test must take them all."""
    from napari.utils.notifications import notification_manager

    messages = []

    def record(notification):
        if notification.severity == "error":
            messages.append(notification.message)

    notification_manager.notification_ready.connect(record)
    yield messages
    notification_manager.notification_ready.disconnect(record)
    assert messages == []


@pytest.fixture
def widget(viewer, errors):
    from qtpy.QtTest import QTest

    _, widget = viewer.window.add_plugin_dock_widget("skfed")
    QTest.qWait(50)
    return widget


@pytest.fixture
def wait(napari):
    """Return a function that runs Qt's events until a condition holds."""
    from qtpy.QtTest import QTest

    def until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            QTest.qWait(10)

    return until


@pytest.fixture
def settle(viewer, widget, wait):
    """Return a function that waits until the widget has caught up with the view."""

    from qtpy.QtWidgets import QApplication

    def run():
        QApplication.processEvents()
        # Drawing is what tells napari's layers which of their pixels are in view.
        viewer.screenshot(flash=False)
        widget.refresh()
        wait(lambda: not widget.busy)

    return run

import importlib.util
from pathlib import Path

import pytest

GALLERY = Path(__file__).parents[2] / "gallery"


@pytest.fixture
def example(monkeypatch):
    """Return a function that runs a gallery script and returns it as a module."""
    plt = pytest.importorskip("matplotlib.pyplot")
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: None)

    def run(name):
        (path,) = GALLERY.glob(f"*/plot_*_{name}.py")
        spec = importlib.util.spec_from_file_location(path.stem, path)
        script = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(script)
        if hasattr(script, "animation"):
            # Matplotlib warns about an animation that is dropped before it is drawn.
            script.fig.canvas.draw()
        return script

    yield run
    plt.close("all")

"""The preview: a layer that holds the result for what is in view."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image

from . import layers
from .jobs import Worker
from .recipe import Recipe
from .source import Source
from .stack import Window

NAME = "skfed preview"
_MARK = "skfed_preview"
# Seconds for which an outdated preview may still finish.
_GRACE = 0.25
# Seconds beyond which a preview no longer seems to follow a slider.
_SLOW = 0.12


def is_preview(layer: Any) -> bool:
    return _MARK in layer.metadata


@dataclass(frozen=True)
class Request:
    recipe: Recipe
    level: int
    window: Window
    displayed: list[int]
    #: Differs once pixels or labels were changed in place.
    edits: tuple[int, ...]


class Preview:
    """Its layer comes and goes without changing which layers are selected.

    If the last preview was slow, the next shows the centre of the view first.
    """

    def __init__(self, viewer: Any) -> None:
        self.layer: Image | None = None
        self.worker = Worker(_GRACE)
        #: What the layer holds.
        self.shown: Request | None = None
        #: Why the last request gave nothing to show.
        self.error: BaseException | None = None
        self._viewer = viewer
        self._anchor: tuple = ()
        self._look: dict[str, Any] = {}
        self._slow = False
        #: The last request that needs no centre, or has had it.
        self._whole: Request | None = None

    @property
    def deleted(self) -> bool:
        """Whether the user has deleted the layer, and kept its source."""
        stack = self._viewer.layers
        if self.layer is None or self.layer in stack:
            return False
        return self._anchor[0].layer in stack

    def follow(self, source: Source, request: Request) -> None:
        """Show what has been computed, and ask for `request`."""
        anchor = (source, source.moved, source.replaced)
        if anchor != self._anchor:
            self.clear()
            self._anchor = anchor
        job = self.worker.job
        if job and job.future.done() and job.key == self._whole:
            self._slow = job.age > _SLOW
        job = self.worker.collect()
        centre = replace(request, window=request.recipe.centre(request.window))
        if not self._slow or centre == request or (job and job.key == centre):
            self._whole = request
        step = request if request == self._whole else centre
        self.worker.want(step, partial(step.recipe.part, step.window))
        if job is not None:
            self.error = job.future.exception()
            if self.error:
                self._remove()
            else:
                self._show(source.layer, job.key, job.future.result())
        look = layers.look(source.layer)
        if self.layer is not None and look != self._look:
            self._look = look
            for name, value in look.items():
                setattr(self.layer, name, value)

    def clear(self) -> None:
        self.worker.cancel()
        self._anchor, self.error, self._whole = (), None, None
        self._remove()

    def _show(self, source: Image, request: Request, pixels: np.ndarray) -> None:
        self.shown = request
        # The layer's array is written to later, and should not keep a whole slab alive.
        pixels = pixels.copy()
        place = layers.window_placement(
            source, request.level, request.window, request.displayed
        )
        if self.layer is not None:
            for name in ("scale", "translate"):
                if not np.array_equal(getattr(self.layer, name), place[name]):
                    setattr(self.layer, name, place[name])
            old = self.layer.data
            if (old.shape, old.dtype) == (pixels.shape, pixels.dtype):
                # New data would make napari rebuild its sliders, for 20 ms.
                old[...] = pixels
                self.layer.refresh(extent=False)
            else:
                self.layer.data = pixels
            return
        self._look = layers.look(source)
        self.layer = Image(
            pixels,
            name=NAME,
            rgb=source.rgb,
            metadata={_MARK: True},
            **self._look,
            **place,
        )
        stack = self._viewer.layers
        selected = set(stack.selection)
        # Above every image, and below the labels that are being painted.
        top = max(i for i, layer in enumerate(stack) if isinstance(layer, Image))
        stack.insert(top + 1, self.layer)
        self._select(selected)

    def _remove(self) -> None:
        layer, self.layer, self.shown = self.layer, None, None
        stack = self._viewer.layers
        if layer is not None and layer in stack:
            selected = set(stack.selection) - {layer}
            layers.remove(stack, layer)
            self._select(selected)

    def _select(self, selected: set) -> None:
        selection = self._viewer.layers.selection
        if len(selected) == 1:
            (selection.active,) = selected
        elif selected:
            selection.clear()
            for layer in selected:
                selection.add(layer)

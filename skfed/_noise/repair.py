"""The passes that mend single pixels, before the rest of the noise is diffused."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._backends.planes import Planes
from .._data.grid import Grid
from .._data.passes import Pass
from .._typing import Array
from . import hot, impulses, weak
from .findings import Findings
from .model import curves
from .neighbours import Borders
from .removal import mapped_stds, own_values


def hot_pass(grid: Grid, function: Callable[..., Planes], carries: int = 0) -> Pass:
    """Return `mark_hot` or `replace_hot` as a pass, which keeps any noise map."""
    reach = (impulses.REACH + hot.REACH,) * len(grid.filtered)
    return Pass(partial(function, _borders(grid)), reach, carries, padded=False)


def weak_pass(grid: Grid, channels: int) -> Pass:
    """Return the pass that blends weak pixels, and leaves a map for each channel."""
    reach = (weak.REACH,) * len(grid.filtered)
    return Pass(partial(_blend, _borders(grid)), reach, channels, padded=False)


def mark_hot(borders: Borders, planes: Planes, found: Findings) -> Planes:
    marks = np.zeros(planes.values.shape, bool)
    for at in _replaced(borders, planes, planes.converted(), found):
        marks[at] = True
    return planes.holding(marks)


def replace_hot(borders: Borders, planes: Planes, found: Findings) -> Planes:
    values = own_values(planes)
    _replaced(borders, planes, values, found)
    return planes.holding(values)


def _replaced(
    borders: Borders, planes: Planes, values: Array, found: Findings
) -> list[Any]:
    """Replace impulses and then hot pixels in `values`, and return where they were."""
    valid, places = planes.survey().valid, []
    for k, curve in enumerate(curves(found.model) if borders.axes else ()):
        curve, factor = curve.lifted(), None
        if planes.coefficients is not None:
            factor = mapped_stds(planes, k) / curve.unit
        steps: list[Callable[..., tuple[tuple[Array, ...], Array]]] = []
        if found.impulses and found.impulses[k]:
            steps.append(partial(impulses.find_impulses, impulses=found.impulses[k]))
        if curve.unit:
            steps.append(hot.find_hot)
        for step in steps:
            at, new = step(
                _known(values[k], valid), borders, curve=curve, factor=factor
            )
            values[k][at] = new
            places.append((k, *at))
    return places


def _blend(borders: Borders, planes: Planes, found: Findings) -> Planes:
    valid, values = planes.survey().valid, own_values(planes)
    lowered = np.empty_like(values)
    for k, channel in enumerate(values):
        known, stds = _known(channel, valid), mapped_stds(planes, k)
        lowered[k] = weak.blend_weak(known, _known(stds, valid), borders)
        if valid is not None:
            np.copyto(channel, known, where=valid[0])
            # Padding may repeat the map of a missing pixel beside valid ones.
            np.copyto(lowered[k], np.nan_to_num(stds), where=~valid[0])
    return replace(planes.holding(values), coefficients=lowered)


def _known(values: Array, valid: Array | None) -> Array:
    return values if valid is None else np.where(valid[0], values, np.nan)


def _borders(grid: Grid) -> Borders:
    along = tuple(grid.shape[axis] > 1 for axis in grid.filtered)
    return Borders(along, tuple(mode == "wrap" for mode in grid.modes))

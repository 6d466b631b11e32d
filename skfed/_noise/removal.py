"""Denoising an image in memory, given the model of its noise."""

from dataclasses import dataclass

import numpy as np

from .. import steps
from .._engine.cycles import Problem, evolve
from .._engine.planes import Planes
from .._engine.source import Source, survey
from .._engine.threads import Execution
from .._engine.tiles import Shape
from .._input.grid import Grid
from .._models.scalar import Linear
from .._typing import Array
from . import hot, rule
from .channels import Group, groups
from .curve import Curve
from .model import NoiseModel, Numbers, curves
from .pixelwise import confine, even, mix, slabs

#: The time and the cycles of the local average in which the mean is restored.
_MEAN = 32, 2


@dataclass(frozen=True)
class Removal:
    """All that denoising needs besides the image and its noise."""

    grid: Grid
    strength: float
    hot_pixels: bool
    execution: Execution

    @property
    def reach(self) -> Shape:
        averaging = _MEAN[1] * np.array(self._averaging().reach)
        return tuple(map(int, hot.REACH + averaging + rule.reach(self.grid)))

    def __call__(self, planes: Planes, model: NoiseModel) -> Planes:
        source = planes.survey()
        result = np.empty(source.values.shape, source.dtype)
        lifted = [curve.lifted() for curve in curves(model)]
        for group in groups(model):
            if all(lifted[k].unit for k in group.members):
                self._denoise(source, group, lifted, result)
            else:
                for k in group.members:
                    result[k] = source.convert(source.values[k])
        return planes.holding(result)

    def _denoise(
        self, source: Source, group: Group, lifted: list[Curve], result: Array
    ) -> None:
        filtered = len(self.grid.filtered)
        channels = [result[k] for k in group.members]
        repairs = []
        for k, channel in zip(group.members, channels, strict=True):
            even(source, k, lifted[k], channel)
            at, medians = hot.find_hot(channel, filtered if self.hot_pixels else 0)
            channel.put(at, medians)
            repairs.append((at, lifted[k].uneven(medians)))

        mix(channels, group.weights)
        for component, (std, correlation) in zip(channels, group.noise, strict=True):
            if std:
                self._diffuse(source, component, std, correlation[-filtered:])
        mix(channels, np.linalg.inv(group.weights))

        for k, channel, repair in zip(group.members, channels, repairs, strict=True):
            for slab in slabs(source.shape):
                channel[slab] = lifted[k].uneven(channel[slab], min(self.strength, 1))
            if not lifted[k].constant:
                self._restore_mean(source, k, channel, *repair)
            confine(source, k, channel, filtered)

    def _diffuse(
        self, source: Source, noisy: Array, std: float, correlation: Numbers
    ) -> None:
        state = noisy
        phases = rule.phases(self.grid, self.strength * std, correlation)
        for phase in phases:
            state = self._evolve(
                source, state, phase.contrast, phase.problem(self.grid)
            )
            target = noisy if phase is phases[-1] else state
            for slab in slabs(source.shape):
                target[slab] = state[slab] + rule.PULL * (noisy[slab] - state[slab])

    def _restore_mean(
        self, source: Source, k: int, result: Array, at: Array, repaired: Array
    ) -> None:
        """Add the local mean of what was removed, which for noise is 0."""
        removed = np.empty_like(result)
        for slab in slabs(source.shape):
            removed[slab] = source.convert(source.values[k][slab]) - result[slab]
        removed.put(at, repaired - result.take(at))
        result += self._evolve(source, removed, 1, self._averaging())

    def _averaging(self) -> Problem:
        model = Linear(self.grid.density)
        cycle = steps.cycle_steps(*_MEAN, model.tau_max)
        return Problem(model, cycle, _MEAN[1], self.grid.mode)

    def _evolve(
        self, source: Source, values: Array, contrast: float, problem: Problem
    ) -> Array:
        part = survey(values[np.newaxis], source.valid, np.asarray, source.dtype)
        return evolve(part, None, contrast, problem, self.execution)[0]


def mark_hot(filtered: int, planes: Planes, model: NoiseModel) -> Planes:
    """Return where `Removal` replaces a pixel."""
    source = planes.survey()
    marks = np.zeros(source.values.shape, bool)
    evened = np.empty(source.shape, source.dtype)
    for k, curve in enumerate(curves(model)):
        if curve.unit:
            even(source, k, curve.lifted(), evened)
            marks[k].put(hot.find_hot(evened, filtered)[0], True)
    return planes.holding(marks)


def replace_hot(filtered: int, noise: float, planes: Planes, _: object) -> Planes:
    """Return the image without its hot pixels, for white noise of one strength."""
    source, result = planes.survey(), np.ascontiguousarray(planes.converted())
    evened, curve = np.empty(source.shape, source.dtype), Curve(0, noise)
    for k, channel in enumerate(result):
        even(source, k, curve, evened)
        at, medians = hot.find_hot(evened, filtered)
        channel.put(at, curve.uneven(medians))
    return planes.holding(result)

"""The passes that denoise an image, or a block of it, given the model of its noise.

Between them, the coefficients of the planes hold the noisy channels, and below those
each channel's factor on its curve, if the noise varies from place to place.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._backends import choice, tiles
from .._backends.planes import Planes, blank
from .._backends.survey import Survey
from .._backends.threads import Execution, progress
from .._data.assumptions import warn
from .._data.grid import Grid
from .._data.passes import Pass
from .._scheme.cycle import Measure, Problem, measure_reach
from .._typing import Array
from . import fitted, rice, rule
from .channels import Group, groups
from .curve import Curve
from .findings import Findings
from .grain import MOST_CORRELATION
from .local import Guard, Unevenness, Window
from .model import NoiseModel, curves

_TICKS_PER_CYCLE = 16
#: From this strength on nothing is put back, and a larger one would overflow.
_UNGUARDED = 1e9


@dataclass(frozen=True)
class Removal:
    """Keeps the noisy values, diffuses, and puts back what is to be kept of them."""

    #: With periodic modes.
    grid: Grid
    execution: Execution
    strength: float
    grain: float
    rician: bool
    #: The problem and contrast that take the place of the rule, for a number as noise.
    plain: tuple[Problem, float] | None = None

    def problems(self, model: object = None) -> list[Problem]:
        """Return the phases that reach farthest, for a model that may be deferred."""
        if self.plain:
            return [self.plain[0]]
        known = model.correlation if isinstance(model, NoiseModel) else ()
        most = max((max(each, default=0) for each in known), default=MOST_CORRELATION)
        group = Group([0], np.ones((1, 1)), Curve(0, 1), (1, 1), (most,) * 3)
        return [rule.problem(self.grid, p, group, 1) for p in rule.phases(self.grid)]

    def as_pass(self, model: object, channels: int, mapped: bool) -> Pass:
        varies = mapped or not isinstance(model, NoiseModel) or model.uneven
        return Pass(self._whole, parts=partial(self._parts, model, channels, varies))

    def _whole(self, planes: Planes, found: Findings) -> Planes:
        planes = self._begin(False, planes, found)
        counts = [problem.cycles for problem in self.problems()]
        total = sum(counts) * (1 if self.plain else len(groups(found.model)))
        with progress(self.execution, total * _TICKS_PER_CYCLE) as tick:
            for phase, cycles in enumerate(counts):
                planes = self._diffuse(phase, cycles, tick, planes, found)
        return self._finish(planes, found)

    def _parts(self, model: object, channels: int, varies: bool) -> list[Pass]:
        ndim, rows, any_curve = (
            len(self.grid.filtered),
            channels * (1 + varies),
            Curve(0, 1),
        )
        first = measure_reach(self._unevenness(any_curve, ()), ndim)
        parts = [Pass(partial(self._begin, varies), first if varies else (), rows)]
        for phase, most in enumerate(self.problems(model)):
            cycle = partial(self._diffuse, phase, 1, None)
            parts += [Pass(cycle, most.reach(varies), rows)] * most.cycles
        return [
            *parts,
            Pass(self._finish, measure_reach(self._guard(any_curve, ()), ndim)),
        ]

    def _begin(self, room: bool, planes: Planes, found: Findings) -> Planes:
        """Fill the coefficients, which have `room` for factors in any case, and mix."""
        model = found.model
        valid, values = planes.survey().valid, own_values(planes)
        count = len(values)
        if self.rician and np.mean((values < 0) & (valid is None or valid)) > 0.1:
            warn(
                "rician=True is for magnitudes, but over a tenth of the values are "
                "negative, and become 0. Leave it out for signed data"
            )
        varies = planes.coefficients is not None or model.uneven
        rows = np.empty((count * (1 + (room or varies)), *planes.shape), values.dtype)
        rows[:count], rows[count:] = values, 1
        for k, curve in _noisy(model) if varies else ():
            if planes.coefficients is not None:
                rows[count + k] = mapped_stds(planes, k) / curve.unit
            else:
                measure = self._unevenness(curve, model.correlation[k])
                rows[count + k] = self._scan(measure, curve, values[k], valid)
        if valid is not None:
            blank(rows, valid)
        _mix(np.asarray, values, valid, model)
        return replace(planes.holding(values), coefficients=rows)

    def _diffuse(
        self,
        phase: int,
        cycles: int,
        tick: Callable[[], object] | None,
        planes: Planes,
        found: Findings,
    ) -> Planes:
        report = tick and partial(_report, tick, cycles * _TICKS_PER_CYCLE)
        execution = replace(self.execution, progress=report or False)
        valid, values = planes.survey().valid, own_values(planes)
        for rows, problem, contrast, factor in self._work(phase, planes, found.model):
            some = Planes(values[rows], valid, factor, owned=True)
            evolved = choice.evolve(some, problem.first(cycles), contrast, execution)
            values[rows] = evolved.values
        return planes.holding(values)

    def _work(
        self, phase: int, planes: Planes, model: NoiseModel
    ) -> Iterator[tuple[Any, Problem, float, Array | None]]:
        """Yield the channels that diffuse together, and how."""
        if self.plain:
            yield slice(None), *self.plain, None
            return
        factors = _carried(planes)[len(planes.values) :]
        settings = rule.phases(self.grid)[phase]
        for group in groups(model):
            rows, factor = _rows(group.members), None
            if len(factors):
                factor = factors[rows].mean(axis=0, keepdims=True)
            problem = rule.problem(self.grid, settings, group, self.strength)
            yield rows, problem, group.curve.unit, factor

    def _finish(self, planes: Planes, found: Findings) -> Planes:
        model = found.model
        valid, values = planes.survey().valid, own_values(planes)
        _mix(np.linalg.inv, values, valid, model)
        for k, curve in _noisy(model):
            rows = _carried(planes)[k :: len(values)]
            result = values[k]
            if not self.plain:
                guard = self._guard(curve, model.correlation[k])
                result = self._scan(guard, curve, result, valid, rows)
            for at in tiles.lines(planes.shape, 4).places:
                part = self._touched(result[at], curve, model.uneven, *rows[:, *at])
                np.copyto(values[k][at], part, where=valid is None or valid[0][at])
        return replace(planes.holding(values), coefficients=None)

    def _touched(
        self, u: Array, curve: Curve, measured: bool, noisy: Array, factor: Any = 1
    ) -> Array:
        """Add the grain, and take away Rician bias."""
        grain = self.grain * (noisy - u) if self.grain else None
        if self.rician:
            std = curve.std(u) * factor
            u = rice.true_value(u, rice.part_std(u, std) if measured else std)
        if grain is not None:
            u = np.maximum(u + grain, 0) if self.rician else u + grain
        return u

    def _unevenness(self, curve: Curve, correlation: Sequence[float]) -> Unevenness:
        along = rule.per_axis(self.grid, correlation)
        numbers = fitted.ALIKE, fitted.DENSE, fitted.NEARBY, fitted.BOUND
        return Unevenness(Window.on(self.grid), curve.terms(), along, *numbers)

    def _guard(self, curve: Curve, correlation: Sequence[float]) -> Guard:
        # A window holds fewer independent values of grain, so its power strays further.
        allowed = fitted.GUARD * (1 + max(correlation, default=0))
        allowed *= min(max(self.strength, 1), _UNGUARDED) ** 2
        return Guard(Window.on(self.grid), curve.terms(), allowed)

    def _scan(
        self, measure: Measure, curve: Curve, u: Array, valid: Any, rows: Any = None
    ) -> Array:
        # With this survey, the measure sees the values as they are, like the rows.
        planes = Planes(u[np.newaxis], valid, rows, surveyed=Survey(valid))
        backend = choice.load(self.execution.backend)
        return backend.scan(
            planes, measure, self.grid.modes, curve.unit, self.execution
        )


def _noisy(model: NoiseModel) -> list[tuple[int, Curve]]:
    return [(k, curve.lifted()) for k, curve in enumerate(curves(model)) if curve.unit]


def own_values(planes: Planes) -> Array:
    """Return the converted values, in an array that may be overwritten."""
    return planes.values if planes.owned else planes.converted()


def mapped_stds(planes: Planes, channel: int) -> Array:
    """Return a channel's part of the caller's noise map."""
    rows = _carried(planes)
    valid, stds = planes.survey().valid, rows[channel % len(rows)]
    if (np.isnan(stds) & (valid is None or valid[0])).any():
        raise ValueError("noise may be NaN only where the image's pixel is missing")
    return np.asarray(stds, planes.dtype)


def _carried(planes: Planes) -> Array:
    return np.asarray(planes.coefficients)


def _report(tick: Callable[[], object], ticks: int, done: int, total: int) -> None:
    """Spread a known number of `ticks` over the engine's own count of tiles."""
    for _ in range(ticks * done // total - ticks * (done - 1) // total):
        tick()


def _rows(members: list[int]) -> Any:
    """Index channels by a slice if possible, which makes no copy."""
    span = range(members[0], members[-1] + 1)
    return slice(span.start, span.stop) if len(span) == len(members) else members


def _mix(
    function: Callable[[Array], Array], values: Array, valid: Any, model: NoiseModel
) -> None:
    """Multiply the valid pixels of each group by a `function` of its matrix."""
    tiling = tiles.lines(values.shape[1:], len(values))
    for group in (group for group in groups(model) if len(group.members) > 1):
        matrix, rows = function(group.matrix).astype(values.dtype), _rows(group.members)
        for place in tiling.places:
            old = values[:, *place][rows]
            new = np.einsum("ij,j...->i...", matrix, old)
            new = new if valid is None else np.where(valid[:, *place], new, old)
            values[:, *place][rows] = new

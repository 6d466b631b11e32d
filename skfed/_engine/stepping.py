"""What the engine asks of a model, and the explicit step that the models share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from .._kernels.stages import Offset, Value, stage
from .inputs import Inputs

#: ``step(channel, u, tau)`` returns the field that follows `u`.
Step = Callable[[int, Value, Value], Value]


class Link(NamedTuple):
    """At every pixel ``p``, joins ``p + start`` and ``p + end`` with a weight.

    Both offsets are corners of the cell at ``p``, and so hold only 0 and 1. Together,
    a model's links are the off-diagonal entries of a symmetric matrix ``A`` whose rows
    sum to zero.
    """

    start: Offset
    end: Offset
    weight: Value


class Model(ABC):
    """How a filter turns the image into links between pixels, by calling stages."""

    #: Whether the links depend on the values, and need a contrast.
    nonlinear: ClassVar[bool] = False

    @property
    def step_reach(self) -> int:
        """How many pixels far a single step looks."""
        return 1

    @property
    @abstractmethod
    def reach(self) -> Offset:
        """How far beyond a step's own stencil the links look, per filtered axis."""

    @property
    @abstractmethod
    def tau_max(self) -> float:
        """The largest stable step, whatever the values and the mask."""

    @abstractmethod
    def links(self, inputs: Inputs, contrast: float) -> list[Link]:
        """Return the links of a cycle. A weight is a number or a field."""

    def stepper(self, inputs: Inputs, contrast: float) -> Step:
        """Return the step of a cycle: by default, diffusion along the `links`."""
        links = [cut(link, inputs.valid) for link in self.links(inputs, contrast)]
        return lambda _, u, tau: step(u, links, tau, inputs.free)


def rate(u: Value, links: Sequence[Link]) -> Value:
    """Return ``A @ u``, within a stage."""
    change: Value = 0
    for start, end, weight in links:
        flux = weight * (u.at(end) - u.at(start))
        change = change + flux.at(_back(start)) - flux.at(_back(end))
    return change


@stage
def step(u: Value, links: Sequence[Link], tau: Value, free: Value | None) -> Value:
    """Return ``u + tau * A @ u``, or `u` itself where `free` is 0."""
    return u + tau * (rate(u, links) * (1 if free is None else free))


def cut(link: Link, valid: Value | None) -> Link:
    """Remove a link wherever one of its ends is missing."""
    return link if valid is None else link._replace(weight=_cut(valid, *link))


@stage
def _cut(valid: Value, start: Offset, end: Offset, weight: Value) -> Value:
    return valid.at(start) * valid.at(end) * weight


def _back(offset: Offset) -> Offset:
    return tuple(-along for along in offset)

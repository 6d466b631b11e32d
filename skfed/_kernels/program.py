"""The calls of stages that lead to some fields, and how far around each must work."""

import functools
import operator
from collections.abc import Sequence

from .stages import Box, Call, Field


class Program:
    """The calls behind `outputs`, in order. Equal ones differ only in their data."""

    def __init__(self, outputs: Sequence[Field]) -> None:
        self.outputs = outputs
        self.ndim, self.dtype = outputs[0].ndim, outputs[0].dtype
        self.point = Box((0,) * self.ndim, (0,) * self.ndim)
        numbers: dict[Field, int] = {}
        pending = list(outputs)
        while pending:
            if (field := pending.pop()) not in numbers:
                numbers[field] = len(numbers)
                pending += field.call.reads.values() if field.call else ()
        self.inputs = [field for field in numbers if field.call is None]
        calls = {field.call for field in numbers if field.call}
        self.calls = sorted(calls, key=operator.attrgetter("serial"))
        self.scalars = [x for call in self.calls for x in call.scalars]
        self._key = (
            outputs[0].compiled,
            tuple(map(numbers.get, outputs)),
            *(
                (call.formula, *map(numbers.get, call.fields + call.results))
                for call in self.calls
            ),
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Program) and self._key == other._key

    @functools.cached_property
    def boxes(self) -> dict[Call | Field, Box]:
        """Where around an output pixel each call and each field is needed."""
        boxes: dict[Call | Field, Box] = dict.fromkeys(self.outputs, self.point)
        for call in reversed(self.calls):
            needed = (boxes[result] for result in call.results if result in boxes)
            box = boxes[call] = functools.reduce(Box.union, needed)
            for k, field in call.reads.items():
                boxes[field] = box.plus(call.formula.reach[k]).union(boxes.get(field))
        return boxes

    @functools.cached_property
    def halo(self) -> Box:
        """Where around an output pixel any field is needed."""
        return functools.reduce(Box.union, set(self.boxes.values()))

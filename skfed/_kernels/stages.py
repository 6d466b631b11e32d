"""Stages: pure functions from a pixel's neighbourhood to that pixel.

A stage is written as arithmetic on its arguments, with NumPy's operators and ufuncs,
and with ``at`` or ``shift`` to look at a neighbour::

    @stage
    def slope(u, axis, scale):
        return scale * (u.shift(axis, 1) - u.shift(axis, -1))

Calling it computes nothing. The body runs once, on symbols, which records its
`Formula`. The call returns a `Field`: a name for the result, which further stages can
take. Where and when that is computed, and how far around, is up to the engine.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._typing import Array

Offset: TypeAlias = tuple[int, ...]
#: A `Field` outside a stage, and a `Symbol` or a number inside one.
Value: TypeAlias = Any


def add(a: Offset, b: Offset) -> Offset:
    return tuple(map(operator.add, a, b))


def along(axis: int, ndim: int, distance: int = 1) -> Offset:
    """Return the offset of so many pixels along one axis."""
    return tuple(distance * (other == axis) for other in range(ndim))


class Box(NamedTuple):
    """The offsets from `low` to `high`, both included."""

    low: Offset
    high: Offset

    def plus(self, other: "Box") -> "Box":
        """Return all sums of an offset in this box and one in the `other`."""
        return Box(add(self.low, other.low), add(self.high, other.high))

    def union(self, other: "Box | None") -> "Box":
        if other is None:
            return self
        low, high = map(min, self.low, other.low), map(max, self.high, other.high)
        return Box(tuple(low), tuple(high))

    def around(self, shape: Offset) -> Offset:
        """Return the shape that the boxes around all pixels of `shape` cover."""
        extra = (0,) * (len(shape) - len(self.low))
        return add(shape, extra + tuple(map(operator.sub, self.high, self.low)))


class Operand(NamedTuple):
    """The result of an earlier operation, at an offset from the pixel."""

    number: int
    offset: Offset


class Operation(NamedTuple):
    """A `function` that is called like a ufunc, or else the name of a leaf.

    The leaves are ``"field"`` and ``"scalar"``, whose `value` counts the arguments of
    that kind, and ``"constant"``.
    """

    function: Any
    operands: tuple[Operand, ...] = ()
    value: Any = None
    #: Whether the result is the same at every pixel.
    uniform: bool = False


@dataclass(frozen=True, eq=False)
class Formula:
    """What a stage computes, as a list of operations that each use earlier ones."""

    operations: tuple[Operation, ...]
    results: tuple[Operand, ...]
    dtype: np.dtype

    @functools.cached_property
    def boxes(self) -> dict[int, Box]:
        """Where around the pixel each operation is needed, if it is at all."""
        boxes: dict[int, Box] = {}
        for number, offset in self.results:
            boxes[number] = Box(offset, offset).union(boxes.get(number))
        for user in reversed(range(len(self.operations))):
            for number, offset in self.operations[user].operands * (user in boxes):
                box = boxes[user].plus(Box(offset, offset))
                boxes[number] = box.union(boxes.get(number))
        return dict(sorted(boxes.items()))

    @functools.cached_property
    def reach(self) -> dict[int, Box]:
        """Where around the pixel each of the stage's fields is read."""
        leaves = ((self.operations[k], box) for k, box in self.boxes.items())
        return {leaf.value: box for leaf, box in leaves if leaf.function == "field"}


@dataclass(frozen=True, eq=False)
class Call:
    """A stage with its arguments. Scalars are 0-d arrays, read whenever it runs."""

    formula: Formula
    fields: list["Field"]
    scalars: list[Array]
    results: list["Field"] = field(default_factory=list)
    serial: int = field(default_factory=itertools.count().__next__)


@dataclass(frozen=True, eq=False)
class Field:
    """A value at every pixel: the result of a `call`, or else an input."""

    ndim: int
    dtype: np.dtype
    call: Call | None = None


class Symbol(NDArrayOperatorsMixin):
    """What a stage's body sees of a field or a scalar. Arithmetic on it is recorded."""

    def __init__(self, record: "_Record", operand: Operand) -> None:
        self._record, self.operand = record, operand
        self.ndim, self.dtype = record.ndim, record.dtype

    def at(self, offset: Offset) -> "Symbol":
        """Return the value at the pixel that is `offset` away."""
        number, here = self.operand
        if self._record.operations[number].uniform:
            return self
        return Symbol(self._record, Operand(number, add(here, offset)))

    def shift(self, axis: int, distance: int) -> "Symbol":
        """Return the value at the pixel that is `distance` away along `axis`."""
        return self.at(along(axis, self.ndim, distance))

    def apply(self, function: Callable[..., Any], *others: Value) -> "Symbol":
        """Apply any elementwise ``function(*arrays, out=array)``."""
        return self._record.apply(function, self, *others)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Value, **_: Any) -> Any:
        # Symbols never change, so ``a += b`` makes a new one and ignores its `out`.
        if method != "__call__":
            return NotImplemented
        neutral = {np.add: 0, np.multiply: 1}.get(ufunc)
        rest = [x for x in inputs if isinstance(x, Symbol) or x != neutral]
        if len(rest) < len(inputs):
            return rest[0]
        return self._record.apply(ufunc, *inputs)

    def __bool__(self) -> bool:
        raise TypeError("a stage cannot branch on a value; multiply by a comparison")


class _Record:
    """The operations of a stage's body, as it runs."""

    def __init__(self, ndim: int, dtype: np.dtype) -> None:
        self.ndim, self.dtype = ndim, dtype
        self.operations: list[Operation] = []

    def append(self, operation: Operation) -> Symbol:
        self.operations.append(operation)
        return Symbol(self, Operand(len(self.operations) - 1, (0,) * self.ndim))

    def leaf(self, kind: str, value: Any) -> Symbol:
        return self.append(Operation(kind, (), value, kind != "field"))

    def apply(self, function: Any, *inputs: Value) -> Symbol:
        operands = tuple(
            (x if isinstance(x, Symbol) else self.leaf("constant", float(x))).operand
            for x in inputs
        )
        uniform = all(self.operations[number].uniform for number, _ in operands)
        return self.append(Operation(function, operands, None, uniform))


def stage(body: Callable[..., Value]) -> Callable[..., Value]:
    """Turn a function of symbols, which returns one or a tuple of them, into a stage.

    Its arguments may be nested in tuples and lists. Fields become symbols. So do floats
    and 0-d arrays, so that one formula serves all their values; but 1.0 stays a number,
    so that products with it vanish. Anything else is passed as it is.
    """

    @functools.wraps(body)
    def call(*arguments: Any) -> Value:
        fields: list[Field] = []
        scalars: list[Any] = []
        pattern = _pattern(arguments, fields, scalars)
        ndim, dtype = fields[0].ndim, fields[0].dtype
        formula, single = _record(body, pattern, ndim, dtype)
        made = Call(formula, fields, [np.asarray(x, dtype) for x in scalars])
        made.results.extend(Field(ndim, dtype, made) for _ in formula.results)
        return made.results[0] if single else tuple(made.results)

    return call


def _pattern(argument: Any, fields: list[Field], scalars: list[Any]) -> Any:
    """Move the fields and scalars out of `argument`, and leave their classes."""
    if isinstance(argument, tuple | list):
        return tuple([_pattern(part, fields, scalars) for part in argument])
    if isinstance(argument, Field):
        fields.append(argument)
        return Field
    if isinstance(argument, np.ndarray) or (
        isinstance(argument, float) and argument != 1
    ):
        scalars.append(argument)
        return float
    return argument


@functools.lru_cache(maxsize=512)
def _record(
    body: Callable[..., Value], pattern: Any, ndim: int, dtype: np.dtype
) -> tuple[Formula, bool]:
    record = _Record(ndim, dtype)
    fields, scalars = itertools.count(), itertools.count()

    def symbols(part: Any) -> Any:
        if part is Field:
            return record.leaf("field", next(fields))
        if part is float:
            return record.leaf("scalar", next(scalars))
        return tuple(map(symbols, part)) if isinstance(part, tuple) else part

    result = body(*symbols(pattern))
    single = isinstance(result, Symbol)
    results = tuple(symbol.operand for symbol in ([result] if single else result))
    return Formula(tuple(record.operations), results, dtype), single


class Program:
    """The calls that lead to `outputs`, in order, and how far each must reach."""

    def __init__(self, outputs: Sequence[Field]) -> None:
        self.outputs = outputs
        self.ndim, self.dtype = outputs[0].ndim, outputs[0].dtype
        self.calls = sorted(_calls_behind(outputs), key=operator.attrgetter("serial"))
        self.point = Box((0,) * self.ndim, (0,) * self.ndim)
        #: Where around an output pixel each field is needed.
        self.needed = needed = dict.fromkeys(outputs, self.point)
        #: The same for each call.
        self.boxes: dict[Call, Box] = {}
        for call in reversed(self.calls):
            boxes = (needed[result] for result in call.results if result in needed)
            box = self.boxes[call] = functools.reduce(Box.union, boxes)
            for k, reach in call.formula.reach.items():
                read = call.fields[k]
                needed[read] = box.plus(reach).union(needed.get(read))
        self.inputs = [field for field in needed if field.call is None]
        #: Where around an output pixel any field is needed.
        self.halo = functools.reduce(Box.union, set(needed.values()))


def _calls_behind(fields: Sequence[Field]) -> Iterator[Call]:
    seen, pending = set(), list(fields)
    while pending:
        call = pending.pop().call
        if call is not None and call not in seen:
            seen.add(call)
            pending.extend(call.fields[k] for k in call.formula.reach)
            yield call

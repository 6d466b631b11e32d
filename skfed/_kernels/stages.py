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
from collections.abc import Callable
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

    def within(self, halo: "Box", shape: Offset) -> tuple[Any, ...]:
        """Index those pixels in an array that covers the `halo` around `shape`."""
        starts = map(operator.sub, self.low, halo.low)
        sizes = self.around(shape[-len(self.low) :])
        return ..., *(slice(a, a + n) for a, n in zip(starts, sizes, strict=True))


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
    def pure(self) -> bool:
        """Whether it calls nothing but ufuncs."""
        return all(isinstance(op.function, str | np.ufunc) for op in self.operations)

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

    @property
    def reads(self) -> dict[int, "Field"]:
        """The fields on which the results depend, by their number."""
        return {k: self.fields[k] for k in self.formula.reach}


@dataclass(frozen=True, eq=False)
class Field:
    """A value at every pixel: the result of a `call`, or else an input."""

    ndim: int
    dtype: np.dtype
    #: Whether stages on it will be compiled.
    compiled: bool = False
    call: Call | None = None
    #: The body, the arguments and the result's index of a `light_stage`.
    recipe: Any = None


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


def stage(body: Callable[..., Value], light: bool = False) -> Callable[..., Value]:
    """Turn a function of symbols, which returns one or a tuple of them, into a stage.

    Its arguments may be nested in tuples and lists. Fields become symbols. So do floats
    and 0-d arrays, so that one formula serves all their values; but 1.0 stays a number,
    so that products with it vanish. Anything else is passed as it is.
    """

    @functools.wraps(body)
    def call(*arguments: Any) -> Value:
        # A stage that only NumPy can run should leave its light ones to be compiled.
        for inline in (True, False):
            fields: dict[Field, int] = {}
            scalars: list[Any] = []
            pattern = _pattern(arguments, fields, scalars, inline)
            first = next(iter(fields))
            ndim, dtype, compiled = first.ndim, first.dtype, first.compiled
            formula, single = _record(body, pattern, ndim, dtype)
            if formula.pure:
                break
        made = Call(formula, list(fields), [np.asarray(x, dtype) for x in scalars])
        for k in range(len(formula.results)):
            recipe = (
                (body, arguments, None if single else k) if light and compiled else None
            )
            made.results.append(Field(ndim, dtype, compiled, made, recipe))
        return made.results[0] if single else tuple(made.results)

    return call


#: A stage of so little arithmetic that compiled code repeats it wherever its result is
#: read, which costs less than to store and load that. NumPy stores every result anyway.
light_stage = functools.partial(stage, light=True)


def _pattern(
    part: Any, fields: dict[Field, int], scalars: list[Any], inline: bool
) -> Any:
    """Move the fields and scalars out of an argument, and leave marks for them."""
    if isinstance(part, (tuple, list)):
        return tuple([_pattern(each, fields, scalars, inline) for each in part])
    if isinstance(part, Field):
        if inline and part.recipe:
            body, arguments, k = part.recipe
            return _Mark(body, (_pattern(arguments, fields, scalars, False), k))
        return _leaf("field", fields.setdefault(part, len(fields)))
    if isinstance(part, np.ndarray) or (isinstance(part, float) and part != 1):
        scalars.append(part)
        return _leaf("scalar", len(scalars) - 1)
    return part


class _Mark(NamedTuple):
    """The kind of a leaf and its number, or a light stage's body and its recipe."""

    kind: Any
    value: Any


_leaf = functools.cache(_Mark)


@functools.lru_cache(maxsize=512)
def _record(
    body: Callable[..., Value], pattern: Any, ndim: int, dtype: np.dtype
) -> tuple[Formula, bool]:
    record = _Record(ndim, dtype)
    leaf = functools.cache(record.leaf)

    def symbols(part: Any) -> Any:
        if not isinstance(part, _Mark):
            return tuple(map(symbols, part)) if isinstance(part, tuple) else part
        if isinstance(part.kind, str):
            return leaf(*part)
        result, k = part.kind(*symbols(part.value[0])), part.value[1]
        return result if k is None else result[k]

    result = body(*symbols(pattern))
    single = isinstance(result, Symbol)
    results = tuple(symbol.operand for symbol in ([result] if single else result))
    return Formula(tuple(record.operations), results, dtype), single

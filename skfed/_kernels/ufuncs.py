"""Formulas as NumPy calls that write in place, as temporaries cost threefold.

A block of the image is one flat array. A neighbour is then a constant distance away in
any number of dimensions, and every call covers a single contiguous run. At the ends of
the block's lines that reaches into the next line, which spoils only the halo.
"""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._typing import Array
from .stages import Formula, Offset, Operand, add


def distance(offset: Offset, strides: Sequence[int]) -> int:
    """Return how far `offset` leads in a flat array."""
    return sum(map(operator.mul, offset, strides))


def calls(
    formula: Formula,
    fields: dict[int, Array],
    scalars: Sequence[Array],
    results: Sequence[Array],
    strides: Offset,
    run: range,
    scratch: Callable[[int], Array],
) -> Iterator[Callable[[], Any]]:
    """Yield the calls that fill the `run` of `results`. ``scratch(k)`` is spare."""
    registers = _registers(formula)
    # For each operation, an array and the position of the run's start in it.
    homes: dict[int, tuple[Array, int]] = {}

    def view(operand: Operand, low: int, high: int) -> Array:
        array, start = homes[operand.number]
        start += distance(operand.offset, strides)
        return array[start + low : start + len(run) + high] if array.ndim else array

    for number, box in formula.boxes.items():
        function, operands, value, uniform = formula.operations[number]
        low, high = distance(box.low, strides), distance(box.high, strides)
        if function == "field":
            homes[number] = fields[value], run.start
        elif function == "scalar":
            homes[number] = scalars[value], 0
        elif uniform:
            homes[number] = np.array(value or 0, formula.dtype), 0
        elif (register := registers[number]) < 0:
            homes[number] = results[~register], run.start
        else:
            homes[number] = scratch(register), -low
        if operands:
            inputs = (view(operand, low, high) for operand in operands)
            out = view(Operand(number, ()), low, high)
            yield functools.partial(function, *inputs, out=out)
    for k, result in enumerate(formula.results):
        if registers.get(result.number) != ~k:
            target = results[k][run.start : run.stop]
            yield functools.partial(np.copyto, target, view(result, 0, 0))


@functools.lru_cache(maxsize=512)
def _registers(formula: Formula) -> dict[int, int]:
    """Number the scratch arrays of the operations, or give ``~k`` for the result k."""
    boxes, operations = formula.boxes, formula.operations
    last_use = {k: user for user in boxes for k, _ in operations[user].operands}
    last_use |= {number: len(operations) for number, _ in formula.results}
    registers = {
        number: ~k
        for k, (number, _) in enumerate(formula.results)
        if operations[number].operands
        and not any(boxes[number].low + boxes[number].high)
    }
    free: list[int] = []
    count = 0
    for user, box in boxes.items():
        _, operands, _, uniform = operations[user]
        if uniform or not operands:
            continue
        spent = {
            k for k, _ in operands if last_use[k] == user and registers.get(k, -1) >= 0
        }
        # Overwriting an operand saves cache, but only works element on element.
        shifted = {k for k, shift in operands if add(box.low, shift) != boxes[k].low}
        free.extend(registers[k] for k in spent - shifted)
        if user not in registers:
            registers[user] = free.pop() if free else count
            count = max(count, registers[user] + 1)
        free.extend(registers[k] for k in spent & shifted)
    return registers

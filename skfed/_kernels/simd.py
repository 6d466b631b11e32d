"""Formulas as machine code: one loop over vectors, built with Numba's own LLVM.

Left to itself, LLVM vectorises only loops over a few arrays, and none that call `exp`.
Written out in vectors, every formula is fast. It also compiles in milliseconds, so
none is kept on disk, where it could go stale.
"""

import ctypes
import functools
import itertools
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir

from .stages import Formula, Offset, add, along

#: The bytes of a cache line, which no vector exceeds.
WIDEST = 64
_INDEX, _LANE, _BYTE = map(ir.IntType, (64, 32, 8))
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
_COMPILER = threading.Lock()


class Kernel:
    """The C function ``function(table, size, upcoming)``: a formula on whole lines.

    It does so many `rows` at once, which follow each other along the first axis and
    share what they load. `table` holds addresses: those of the scalars, of each row's
    results, and of the lines that `reads` lists. `size` counts the bytes of a line.
    Meanwhile it fetches as many bytes into the cache, from the address `upcoming`.
    """

    def __init__(self, formula: Formula, scalars: int, rows: int) -> None:
        loop = _Loop(formula, scalars, rows)
        #: Pairs of a field's number and an offset whose last entry is 0.
        self.reads, self.rows = list(loop.reads), rows
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(loop.module.triple).create_target_machine(
            *processor(), opt=2, jit=True
        )
        module = binding.parse_assembly(str(loop.module))
        self._owner = binding.create_mcjit_compiler(module, machine)
        self._owner.finalize_object()
        self.address: int = self._owner.get_function_address("stage")
        self._function = _SIGNATURE(self.address)

    def bind(self, addresses: list[int], size: int) -> Callable[[], None]:
        """Return a call from Python, which releases the GIL."""
        table = (ctypes.c_int64 * len(addresses))(*addresses)
        return lambda: self._function(table, size, addresses[-1])


@functools.lru_cache(maxsize=512)
def kernel(formula: Formula, scalars: int, rows: int = 1) -> Kernel | None:
    """Compile a formula, unless it calls a function that only NumPy has."""
    used = (formula.operations[number] for number in formula.boxes)
    if all(each.function in _FUNCTIONS for each in used if each.operands):
        with _COMPILER:
            return Kernel(formula, scalars, rows)
    return None


@functools.cache
def processor() -> tuple[str, str]:
    """Return the name and the features of this processor."""
    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some platforms.
        return "", ""


def vector_size() -> int:
    """Return the bytes of a vector. LLVM splits it if the processor's are shorter."""
    return WIDEST if "+avx512f" in processor()[1] else WIDEST // 2


class _Vectors:
    """Arithmetic on vectors of one float type, appended to a block of code."""

    def __init__(self, block: Any, dtype: np.dtype) -> None:
        self.code, self.dtype = ir.IRBuilder(block), dtype
        self.bits, self.lanes = 8 * dtype.itemsize, vector_size() // dtype.itemsize
        real = ir.FloatType() if self.bits == 32 else ir.DoubleType()
        self.type = ir.VectorType(real, self.lanes)

    def constant(self, value: float) -> Any:
        return self.type([value] * self.lanes)

    def broadcast(self, scalar: Any) -> Any:
        first = self.code.insert_element(self.type(ir.Undefined), scalar, _LANE(0))
        zeros = ir.VectorType(_LANE, self.lanes)(None)
        return self.code.shuffle_vector(first, first, zeros)

    def arithmetic(self, *operands: Any, name: str) -> Any:
        return getattr(self.code, name)(*operands)

    def intrinsic(self, *operands: Any, name: str) -> Any:
        name, module = f"llvm.{name}.v{self.lanes}f{self.bits}", self.code.module
        if name not in module.globals:
            kind = ir.FunctionType(self.type, [self.type] * len(operands))
            ir.Function(module, kind, name)
        return self.code.call(module.globals[name], operands)

    def extreme(self, a: Any, b: Any, order: str) -> Any:
        return self.code.select(self.code.fcmp_ordered(order, a, b), a, b)

    def compare(self, a: Any, b: Any, order: str) -> Any:
        holds = self.code.fcmp_ordered(order, a, b)
        return self.code.select(holds, self.constant(1), self.constant(0))

    def exp(self, x: Any, less: float) -> Any:
        """Return ``exp(x) - less``, as ``2**k * expm1(r) + (2**k - less)``.

        With ``|r| <= log(2) / 2``, a short series gives ``expm1(r)`` to an ulp or two.
        The result saturates at the ends of the normal numbers.
        """
        code, constant, info = self.code, self.constant, np.finfo(self.dtype)

        def fused(a: Any, b: Any, c: Any) -> Any:
            return self.intrinsic(a, b, c, name="fmuladd")

        limit = -info.minexp * math.log(2)
        x = self.extreme(self.extreme(x, constant(-limit), ">"), constant(limit), "<")
        # Adding this rounds to an integer, and leaves 2**k's exponent in the last bits.
        magic = constant(1.5 * 2.0**info.nmant + info.maxexp - 1)
        rounded = fused(x, constant(1 / math.log(2)), magic)
        k = code.fsub(rounded, magic)
        for part in (355 / 512, -2.1219444005469057e-4):  # log(2); k * 355 is exact.
            x = fused(k, constant(-part), x)
        integers = ir.VectorType(ir.IntType(self.bits), self.lanes)
        shift = integers([int(info.nmant)] * self.lanes)
        power = code.bitcast(code.shl(code.bitcast(rounded, integers), shift), x.type)
        terms = range(7 if self.bits == 32 else 13, 0, -1)
        series = functools.reduce(
            lambda total, term: fused(total, x, term),
            (constant(1 / math.factorial(n)) for n in terms),
        )
        return fused(code.fmul(power, x), series, code.fsub(power, constant(less)))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.add: functools.partial(_Vectors.arithmetic, name="fadd"),
    np.subtract: functools.partial(_Vectors.arithmetic, name="fsub"),
    np.multiply: functools.partial(_Vectors.arithmetic, name="fmul"),
    np.divide: functools.partial(_Vectors.arithmetic, name="fdiv"),
    np.negative: functools.partial(_Vectors.arithmetic, name="fneg"),
    np.square: lambda vectors, x: vectors.arithmetic(x, x, name="fmul"),
    np.sqrt: functools.partial(_Vectors.intrinsic, name="sqrt"),
    np.absolute: functools.partial(_Vectors.intrinsic, name="fabs"),
    np.copysign: functools.partial(_Vectors.intrinsic, name="copysign"),
    np.minimum: functools.partial(_Vectors.extreme, order="<"),
    np.maximum: functools.partial(_Vectors.extreme, order=">"),
    np.less: functools.partial(_Vectors.compare, order="<"),
    np.less_equal: functools.partial(_Vectors.compare, order="<="),
    np.greater: functools.partial(_Vectors.compare, order=">"),
    np.greater_equal: functools.partial(_Vectors.compare, order=">="),
    np.exp: functools.partial(_Vectors.exp, less=0),
    np.expm1: functools.partial(_Vectors.exp, less=1),
}


class _Loop:
    """The LLVM module for a `Kernel`. All that is uniform goes before the loop."""

    def __init__(self, formula: Formula, scalars: int, rows: int) -> None:
        self.module = ir.Module()
        self.module.triple = binding.get_process_triple()
        signature = ir.FunctionType(
            ir.VoidType(), [_INDEX.as_pointer(), _INDEX, _BYTE.as_pointer()]
        )
        function = ir.Function(self.module, signature, "stage")
        function.attributes.add("nounwind")
        self._table, size, upcoming = function.args
        entry, body, end = map(function.append_basic_block, ("entry", "body", "end"))
        self._before = _Vectors(entry, formula.dtype)
        self._inside = _Vectors(body, formula.dtype)
        self._operations = formula.operations
        self._first_read = scalars + rows * len(formula.results)
        self._values: dict[tuple[int, Offset], Any] = {}
        self.reads: dict[tuple[int, Offset], Any] = {}

        code = self._inside.code
        self._position = code.phi(_INDEX)
        results = itertools.product(range(rows), formula.results)
        for slot, (row, (number, offset)) in enumerate(results, scalars):
            value = self._value(number, add(offset, along(0, len(offset), row)))
            place = self._place(self._entry(slot), 0)
            code.store(value, place, align=formula.dtype.itemsize)
        kind = ir.FunctionType(ir.VoidType(), [upcoming.type, *[_LANE] * 3])
        prefetch = ir.Function(self.module, kind, "llvm.prefetch.p0i8")
        hints = map(_LANE, (0, 2, 1))  # To be read, soon, and as data.
        code.call(prefetch, [code.gep(upcoming, [self._position]), *hints])
        following = code.add(self._position, _INDEX(vector_size()))
        self._position.add_incoming(_INDEX(0), entry)
        self._position.add_incoming(following, body)
        code.cbranch(code.icmp_signed("<", following, size), body, end)
        self._before.code.branch(body)
        ir.IRBuilder(end).ret_void()

    def _value(self, number: int, offset: Offset) -> Any:
        """Return the result of an operation at an offset, which is computed once."""
        use = number, (0,) * len(offset) if self._operations[number].uniform else offset
        if use not in self._values:
            self._values[use] = self._emit(*use)
        return self._values[use]

    def _operands(self, number: int, offset: Offset) -> list[tuple[int, Offset]]:
        return [(k, add(offset, by)) for k, by in self._operations[number].operands]

    def _emit(self, number: int, offset: Offset) -> Any:
        function, _, value, uniform = self._operations[number]
        vectors = self._before if uniform else self._inside
        if function == "constant":
            return vectors.constant(value)
        if function == "scalar":
            kind = vectors.type.element.as_pointer()
            scalar = vectors.code.load(vectors.code.bitcast(self._entry(value), kind))
            return vectors.broadcast(scalar)
        if function == "field":
            line = value, (*offset[:-1], 0)
            if line not in self.reads:
                self.reads[line] = self._entry(self._first_read + len(self.reads))
            place = self._place(self.reads[line], offset[-1])
            return vectors.code.load(place, align=vectors.dtype.itemsize)
        uses = self._operands(number, offset)
        if function in (np.add, np.subtract):
            # Left to LLVM, what is fused would differ by row, and so by tile.
            for k in (1, 0):
                if self._operations[uses[k][0]].function is np.multiply:
                    rest = self._value(*uses[1 - k])
                    terms = [*(self._value(*u) for u in self._operands(*uses[k])), rest]
                    if function is np.subtract:
                        terms[2 - 2 * k] = vectors.code.fneg(terms[2 - 2 * k])
                    return vectors.intrinsic(*terms, name="fmuladd")
        return _FUNCTIONS[function](vectors, *(self._value(*use) for use in uses))

    def _entry(self, slot: int) -> Any:
        """Return the address in the table's `slot`."""
        code = self._before.code
        address = code.load(code.gep(self._table, [_INDEX(slot)]))
        return code.inttoptr(address, _BYTE.as_pointer())

    def _place(self, line: Any, pixels: int) -> Any:
        """Return a pointer to the vector that is so many `pixels` ahead in `line`."""
        vectors = self._inside
        place = vectors.code.gep(line, [self._position])
        place = vectors.code.gep(place, [_INDEX(pixels * vectors.dtype.itemsize)])
        return vectors.code.bitcast(place, vectors.type.as_pointer())

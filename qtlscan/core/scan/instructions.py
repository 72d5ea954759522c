"""The innermost loop of the sieve: a block of a matrix product of bytes, held in registers.

It is written once, over one step: multiply four unsigned bytes by four signed ones, and add them
to a 32-bit sum. Each kind of processor has its own way to take that step. All give the same
integers, as long as the unsigned bytes are below 128. None of this runs uncompiled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

BLOCK_ROWS, BLOCK_COLUMNS = 6, 64

_I8, _I16, _I32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)


@dataclass(frozen=True)
class Instructions:
    name: str
    feature: str | None
    """What the processor must offer, in LLVM's words."""
    step: Callable[[Any, Any, Any, Any], Any]
    """Emits `sums + unsigned . signed`. All three are typed as vectors of 32-bit integers."""
    lanes: int
    rows: int
    vectors: int
    """So many rows by so many vectors of sums fit in the registers."""


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _as_bytes(builder: Any, vector: Any) -> Any:
    return builder.bitcast(vector, ir.VectorType(_I8, 4 * vector.type.count))


def _vnni_step(builder: Any, sums: Any, unsigned: Any, signed: Any) -> Any:
    name = f"llvm.x86.avx512.vpdpbusd.{32 * sums.type.count}"
    return _call(builder, name, sums.type, sums, unsigned, signed)


def _avx2_step(builder: Any, sums: Any, unsigned: Any, signed: Any) -> Any:
    shorts, operands = ir.VectorType(_I16, 16), (_as_bytes(builder, x) for x in (unsigned, signed))
    twos = _call(builder, "llvm.x86.avx2.pmadd.ub.sw", shorts, *operands)
    fours = _call(builder, "llvm.x86.avx2.pmadd.wd", sums.type, twos, shorts([1] * 16))
    return builder.add(sums, fours)


def _portable_step(builder: Any, sums: Any, unsigned: Any, signed: Any) -> Any:
    def widened(vector: Any, element: Any) -> Any:
        return builder.sext(vector, ir.VectorType(element, vector.type.count))

    def add_neighbours(vector: Any) -> Any:
        count = vector.type.count
        places = (ir.VectorType(_I32, count // 2)(list(range(k, count, 2))) for k in (0, 1))
        return builder.add(*(builder.shuffle_vector(vector, vector, each) for each in places))

    products = builder.mul(*(widened(_as_bytes(builder, x), _I16) for x in (unsigned, signed)))
    return builder.add(sums, add_neighbours(widened(add_neighbours(products), _I32)))


INSTRUCTIONS = (
    Instructions("AVX-512 VNNI", "+avx512vnni", _vnni_step, lanes=16, rows=6, vectors=4),
    Instructions("AVX-VNNI", "+avxvnni", _vnni_step, lanes=8, rows=6, vectors=2),
    Instructions("AVX2", "+avx2", _avx2_step, lanes=8, rows=2, vectors=4),
    Instructions("portable", None, _portable_step, lanes=4, rows=2, vectors=4),
)
"""From the fastest down."""


def available() -> list[Instructions]:
    """Those of the processor that Numba compiles for, which is also what its cache goes by."""
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return [each for each in INSTRUCTIONS if each.feature in (*features, None)]


def _add_block(_: Any, choice: Any, *addresses_and_sizes: Any) -> Any:
    """`out += left @ right` for one block, by the instructions `available()[choice]`.

    The other arguments are the address of `left` and the bytes between its rows, the same of
    `out`, the address of `right`, and the number of steps. `right` holds, for each step, four
    bytes of each column.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        index, operands = arguments[0], cgutils.unpack_tuple(builder, arguments[1])
        for number, instructions in enumerate(available()):
            with builder.if_then(builder.icmp_signed("==", index, index.type(number))):
                _emit_block(builder, instructions, *operands)

    return types.void(types.intp, types.StarArgTuple.from_types(addresses_and_sizes)), emit


def _emit_block(builder: Any, how: Instructions, *operands: Any) -> None:
    left, left_stride, out, out_stride, right, n_steps = operands
    vector, number = ir.VectorType(_I32, how.lanes), n_steps.type
    cells = list(product(range(how.rows), range(how.vectors)))
    sums = {cell: cgutils.alloca_once(builder, vector) for cell in cells}

    def at(kind: Any, address: Any, *offsets: tuple[Any, Any]) -> Any:
        pointer = builder.inttoptr(address, _I8.as_pointer())
        for count, size in offsets:
            factors = (number(x) if isinstance(x, int) else x for x in (count, size))
            pointer = builder.gep(pointer, [builder.mul(*factors)])
        return builder.bitcast(pointer, kind.as_pointer())

    def repeated(value: Any) -> Any:
        first = builder.insert_element(vector(ir.Undefined), value, _I32(0))
        return builder.shuffle_vector(first, first, vector([0] * how.lanes))

    for top, first in product(
        range(0, BLOCK_ROWS, how.rows), range(0, BLOCK_COLUMNS // how.lanes, how.vectors)
    ):
        columns = [(first + v, 4 * how.lanes) for v in range(how.vectors)]
        homes = {(r, v): at(vector, out, (top + r, out_stride), columns[v]) for r, v in cells}
        for cell in cells:
            builder.store(builder.load(homes[cell], align=4), sums[cell])
        with cgutils.for_range(builder, n_steps) as loop:
            step = (loop.index, 4 * BLOCK_COLUMNS)
            unsigned = [builder.load(at(vector, right, step, each), align=1) for each in columns]
            for r in range(how.rows):
                four = builder.load(
                    at(_I32, left, (top + r, left_stride), (loop.index, 4)), align=1
                )
                for v in range(how.vectors):
                    total = how.step(builder, builder.load(sums[r, v]), unsigned[v], repeated(four))
                    builder.store(total, sums[r, v])
        for cell in cells:
            builder.store(builder.load(sums[cell]), homes[cell], align=4)


add_block = intrinsic(_add_block)

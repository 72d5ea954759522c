"""Eight float64 numbers as one value of compiled code, held in SIMD registers.

Numba vectorises long loops, but not the short one across the vectors of a scan. `Lanes` has `+`,
`-`, `*` and `abs`; LLVM lowers it to whatever the processor offers. None of this runs uncompiled.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from qtlscan.core.arrays import Floats, compiled

WIDTH = 8
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


@compiled
def table(n_rows: int) -> Floats:
    """Zeros to `load` from and `store` to, with each row on a cache line of its own."""
    flat = np.zeros((n_rows + 1) * WIDTH)
    start = WIDTH - np.int64(flat.ctypes.data) // 8 % WIDTH
    return flat[start : start + n_rows * WIDTH].reshape(n_rows, WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType("Lanes")
register_model(_LanesType)(_LanesModel)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(table.data, _VECTOR.as_pointer()), [index])


def _repeat(builder: Any, vector: Any, lane: int) -> Any:
    return builder.shuffle_vector(vector, vector, _INDICES([lane] * WIDTH))


def _load(_: Any, table: Any, row: Any) -> Any:
    """`table[row]`, of a C-ordered float64 array that is `WIDTH` wide."""
    return _LANES(table, row), lambda c, b, s, a: b.load(_row(c, b, s, a), align=8)


def _store(_: Any, table: Any, row: Any, value: Any) -> Any:
    """`table[row] = value`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row(context, builder, signature, arguments), align=8)

    return types.void(table, row, value), emit


def _fill(_: Any, number: Any) -> Any:
    """A number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return _repeat(builder, first, 0)

    return _LANES(types.float64), emit


def _last(_: Any, value: Any) -> Any:
    """The last lane in every lane."""
    return _LANES(value), lambda c, b, s, a: _repeat(b, a[0], WIDTH - 1)


def _lane(_: Any, value: Any, index: Any) -> Any:
    """One lane's number."""
    return types.float64(value, types.intp), lambda c, b, s, a: b.extract_element(*a)


def _any_above(_: Any, value: Any, bar: Any) -> Any:
    """Whether `value > bar` in any lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value, bar), emit


def _magnitude(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        fabs = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{WIDTH}f64")
        return builder.call(fabs, arguments)

    return _LANES(value), emit


def _define(operation: Callable[..., Any], instruction: str) -> None:
    apply = intrinsic(
        lambda _, x, y: (_LANES(x, y), lambda c, b, s, a: getattr(b, instruction)(*a))
    )
    overload(operation)(lambda x, y: (lambda x, y: apply(x, y)) if x == y == _LANES else None)


load, store, fill, last, lane, any_above, _abs = map(
    intrinsic, (_load, _store, _fill, _last, _lane, _any_above, _magnitude)
)
overload(abs)(lambda x: (lambda x: _abs(x)) if x == _LANES else None)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

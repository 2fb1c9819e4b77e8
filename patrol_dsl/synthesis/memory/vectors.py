"""Eight floats as one value in compiled code, so that one pass serves eight targets.

numba's own vectoriser spends most of a loop this short on set-up. LLVM splits these vectors into
whatever the processor has.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_TYPE = _VectorType("PatrolVector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _unary(result: Any, operand: Any, emit: Callable[[Any, Any], Any]) -> Any:
    def declare(_: Any, a: Any) -> Any:
        return result(operand), lambda context, builder, signature, args: emit(builder, *args)

    return intrinsic(declare)


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def declare(_: Any, a: Any, b: Any) -> Any:
        return _TYPE(a, b), lambda context, builder, signature, args: emit(builder, *args)

    return intrinsic(declare)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(order))


def _spread(builder: Any, number: Any) -> Any:
    return _shuffle(builder, builder.insert_element(_VECTOR(None), number, _INDEX(0)), [0] * WIDTH)


def _plus(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=["contract"])


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for distance in (WIDTH >> halvings for halvings in range(1, WIDTH.bit_length())):
            partners = _shuffle(builder, vector, [i ^ distance for i in range(WIDTH)])
            vector = combine(builder, vector, partners)
        return builder.extract_element(vector, _INDEX(0))

    return _unary(types.float64, _TYPE, emit)


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    first = builder.gep(data, [builder.mul(args[1], args[1].type(WIDTH))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(_: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=8)

    return _TYPE(table, types.intp), emit


def _store(_: Any, table: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(table, types.intp, value), emit


# These two take a contiguous table of WIDTH columns, and do not check the row.
load = intrinsic(_load)
store = intrinsic(_store)

spread = _unary(_TYPE, types.float64, _spread)
plus = _binary(_plus)
minus = _binary(lambda builder, a, b: builder.fsub(a, b))
times = _binary(lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
over = _binary(lambda builder, a, b: builder.fdiv(a, b))
lesser = _binary(_lesser)
greater = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
total = _reduction(_plus)
least = _reduction(_lesser)

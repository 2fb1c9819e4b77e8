"""A row of floats as one value in compiled code, so that one pass serves a block of targets.

numba's own vectoriser spends most of a loop this short on set-up. LLVM splits these vectors into
whatever the processor has. They have `+`, `-`, `*` and `/`, where a number stands for a row of it.
A table is an array of `blocks.Lanes.row`, which gives its vectors their length and precision.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_Combine = Callable[[Any, Any, Any], Any]
_INDEX = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        super().__init__(f"PatrolVector({number}, {count})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        number = manager.lookup(kind.number).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, kind.count))


def _picked(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: _Vector) -> Any:
    if kind == wanted:
        return value
    number = context.cast(builder, value, kind, wanted.number)
    first = builder.insert_element(context.get_value_type(wanted)(None), number, _INDEX(0))
    return _picked(builder, first, [0] * wanted.count)


def _by_lane(combine: _Combine, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pairs = zip(args, signature.args, strict=True)
    return combine(
        builder, *(_as_vector(context, builder, *p, signature.return_type) for p in pairs)
    )


def _operator(operation: Any, combine: _Combine) -> None:
    def result(a: Any, b: Any) -> Any:
        return next((kind for kind in (a, b) if isinstance(kind, _Vector)), None)

    type_callable(operation)(lambda _: result)
    for operands in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(operation, *operands)(partial(_by_lane, combine))


def _function(combine: _Combine) -> Any:
    return intrinsic(lambda _, a, b: (a(a, b), partial(_by_lane, combine)))


def _plus(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=["contract"])


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _halved(combine: _Combine, builder: Any, vector: Any, count: int) -> Any:
    while (size := vector.type.count) > count:
        halves = list(range(size // 2)), list(range(size // 2, size))
        vector = combine(builder, *(_picked(builder, vector, half) for half in halves))
    return vector


def _reduction(combine: _Combine) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        number = builder.extract_element(_halved(combine, builder, args[0], 1), _INDEX(0))
        return context.cast(builder, number, signature.args[0].number, types.float64)

    return intrinsic(lambda _, vector: (types.float64(vector), emit))


def _row_of(table: Any) -> _Vector:
    lanes = table.dtype.typeof("lanes")
    return _Vector(lanes.dtype, lanes.nitems)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    row = context.get_value_type(_row_of(signature.args[0]))
    return builder.gep(builder.bitcast(data, row.as_pointer()), [args[1]])


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=4)


def _load_beside(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row = _address(context, builder, signature, args)
    moved = builder.gep(builder.bitcast(row, ir.IntType(8).as_pointer()), [args[2]])
    return builder.load(builder.bitcast(moved, row.type), align=4)


def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row = _as_vector(context, builder, args[2], signature.args[2], _row_of(signature.args[0]))
    builder.store(row, _address(context, builder, signature, args), align=4)
    return context.get_dummy_value()


def _add(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    before = _load(context, builder, signature, args)
    added = _plus(builder, before, _halved(_plus, builder, args[2], before.type.count))
    builder.store(added, _address(context, builder, signature, args), align=4)
    return context.get_dummy_value()


for _operation, _combine in (
    (operator.add, _plus),
    (operator.sub, lambda builder, a, b: builder.fsub(a, b)),
    (operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"])),
    (operator.truediv, lambda builder, a, b: builder.fdiv(a, b)),
):
    _operator(_operation, _combine)

# These do not check the row. `load_beside` adds an offset in bytes, and `add` folds a vector that
# is longer than the table's rows.
load = intrinsic(lambda _, table, row: (_row_of(table)(table, types.intp), _load))
load_beside = intrinsic(
    lambda _, table, row, offset: (_row_of(table)(table, types.intp, types.intp), _load_beside)
)
store = intrinsic(lambda _, table, row, value: (types.none(table, types.intp, value), _store))
add = intrinsic(lambda _, table, row, value: (types.none(table, types.intp, value), _add))

# The second operand may be a number. `like` is a vector of the first's kind, full of the second.
like = _function(lambda builder, a, b: b)
lesser = _function(_lesser)
greater = _function(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
total = _reduction(_plus)
least = _reduction(_lesser)

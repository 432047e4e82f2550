"""Explicit 64-byte vectors for the innermost loops of kernels.

LLVM vectorises short loops slowly or not at all, and differently from one release to the next. Vectors written out
here compile to the processor's widest registers, or to several narrower ones, with the same results either way.

A vector holds float64 or uint16 lanes. It takes `+ - * /`, and `> ==` give masks, which take `&`. The other operand may be
a number. Nothing checks bounds: pad each row to a whole number of vectors.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

FLOAT_LANES, SINGLE_LANES, LEVEL_LANES = 8, 16, 32

_Lowering = tuple[Any, Callable[..., Any]]


class _Vector(types.Type):
    def __init__(self, lane: Any, lanes: int) -> None:
        self.lane, self.lanes = lane, lanes
        super().__init__(f"vector({lane}, {lanes})")

    @property
    def machine_type(self) -> Any:
        if self.lane == types.boolean:
            return ir.VectorType(ir.IntType(1), self.lanes)
        return ir.VectorType(ir.DoubleType() if self.lane == types.float64 else ir.IntType(16), self.lanes)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.machine_type)


def _vector_of(array: Any) -> _Vector:
    return _Vector(array.dtype, {types.float64: FLOAT_LANES, types.uint16: LEVEL_LANES}[array.dtype])


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(
        builder.gep(array.data, [values[1]]), _vector_of(signature.args[0]).machine_type.as_pointer()
    )


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    """Copy a number into every lane; pass a vector through."""
    if isinstance(kind, _Vector):
        return value
    blank, index = ir.Constant(vector.machine_type, None), ir.IntType(32)
    first = builder.insert_element(blank, context.cast(builder, value, kind, vector.lane), index(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(index, vector.lanes), None))


def _call(builder: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


@intrinsic
def load(_: Any, array: Any, start: Any) -> _Lowering:
    """Read the vector that starts at an index of a contiguous 1-D array."""
    return _vector_of(array)(array, types.intp), lambda *call: call[1].load(_address(*call), align=2)


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> _Lowering:
    """Write a vector, or one number to every lane, at an index of a contiguous 1-D array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _spread(context, builder, values[2], value, _vector_of(array))
        builder.store(vector, _address(context, builder, signature, values), align=2)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), emit


@intrinsic
def count(_: Any, mask: Any) -> _Lowering:
    """Count the lanes that a mask has set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64)))

    return types.int64(mask), emit


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> _Lowering:
    """Take each lane from `chosen` or `other`, at least one of which is a vector."""
    vector = chosen if isinstance(chosen, _Vector) else other

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(
            values[0], *(_spread(context, builder, values[at], signature.args[at], vector) for at in (1, 2))
        )

    return vector(mask, chosen, other), emit


@intrinsic
def ceil(_: Any, vector: Any) -> _Lowering:
    return vector(vector), lambda context, builder, signature, values: _call(builder, "llvm.ceil.v8f64", *values)


@intrinsic
def interpolate(_: Any, table: Any, values: Any, start: Any) -> _Lowering:
    """Replace SINGLE_LANES float32 row positions by table[row, 0] + fraction × table[row, 1]."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        singles, rows, pairs = (
            ir.VectorType(lane, SINGLE_LANES) for lane in (ir.FloatType(), ir.IntType(32), ir.IntType(64))
        )
        source, target = (context.make_array(signature.args[at])(context, builder, given[at]).data for at in (0, 1))
        address, source = (
            builder.bitcast(builder.gep(target, [given[2]]), singles.as_pointer()),
            builder.bitcast(source, pairs.element.as_pointer()),
        )
        position = builder.load(address, align=4)
        row, fetched = builder.fptosi(position, rows), ir.Constant(pairs, None)
        for lane in map(rows.element, range(SINGLE_LANES)):
            pair = builder.load(builder.gep(source, [builder.extract_element(row, lane)]), align=4)
            fetched = builder.insert_element(fetched, pair, lane)
        both = builder.bitcast(fetched, ir.VectorType(singles.element, 2 * SINGLE_LANES))
        value, step = (builder.shuffle_vector(both, both, rows(list(range(at, 2 * SINGLE_LANES, 2)))) for at in (0, 1))
        builder.store(
            builder.fadd(value, builder.fmul(builder.fsub(position, builder.sitofp(row, singles)), step)),
            address,
            align=4,
        )
        return context.get_dummy_value()

    return types.none(table, values, types.intp), emit


def _call_usub_sat(builder: Any, left: Any, right: Any) -> Any:
    return _call(builder, "llvm.usub.sat.v32i16", left, right)


def less(room: Any, level: Any) -> Any:
    """Subtract 16-bit lanes, stopping at 0."""
    raise TypeError("only kernels can use vectors")


def _define(symbol: Any, on_floats: Any, on_integers: Any, gives_mask: bool = False) -> None:
    def result_type(left: Any, right: Any) -> _Vector | None:
        if not isinstance(left, _Vector):
            return None
        return _Vector(types.boolean, left.lanes) if gives_mask else left

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = signature.args
        instruction = on_floats if left.lane == types.float64 else on_integers
        return instruction(builder, values[0], _spread(context, builder, values[1], right, left))

    type_callable(symbol)(lambda context: result_type)
    for right in (_Vector, types.Number):
        lower_builtin(symbol, _Vector, right)(emit)


_define(less, None, _call_usub_sat)
_define(operator.add, ir.IRBuilder.fadd, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.fsub, ir.IRBuilder.sub)
_define(operator.mul, ir.IRBuilder.fmul, ir.IRBuilder.mul)
_define(operator.truediv, ir.IRBuilder.fdiv, None)
_define(operator.and_, None, ir.IRBuilder.and_)
_define(operator.gt, lambda b, x, y: b.fcmp_ordered(">", x, y), lambda b, x, y: b.icmp_unsigned(">", x, y), True)
_define(operator.eq, lambda b, x, y: b.fcmp_ordered("==", x, y), lambda b, x, y: b.icmp_unsigned("==", x, y), True)

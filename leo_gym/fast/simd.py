"""Explicit 64-byte vectors for the innermost loops of kernels.

LLVM vectorises short loops slowly or not at all, and differently from one release to the next. Vectors written out
here compile to the processor's widest registers, or to several narrower ones, with the same results either way.

A vector holds float64, float32 or uint16 lanes. It takes `+ - * /`; `>` and `==` give masks, which take `&`. The right
operand may be a number. Nothing checks bounds: pad each row to a whole number of vectors.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from leo_gym.fast.jit import leaf

FLOAT_LANES, SINGLE_LANES, LEVEL_LANES = 8, 16, 32

_Lowering = tuple[Any, Callable[..., Any]]
_INDEX = ir.IntType(32)
_LANES = {types.float64: FLOAT_LANES, types.float32: SINGLE_LANES, types.uint16: LEVEL_LANES}
_MACHINE_LANES = {
    types.float64: ir.DoubleType(),
    types.float32: ir.FloatType(),
    types.uint16: ir.IntType(16),
    types.boolean: ir.IntType(1),
}


class _Vector(types.Type):
    def __init__(self, lane: Any, lanes: int | None = None) -> None:
        self.lane, self.lanes = lane, lanes or _LANES[lane]
        super().__init__(f"vector({lane}, {self.lanes})")

    @property
    def machine_type(self) -> Any:
        return ir.VectorType(_MACHINE_LANES[self.lane], self.lanes)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.machine_type)


@leaf
def padded(length: int, lanes: int) -> int:
    return -(-length // lanes) * lanes


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any, pointee: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), pointee.as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    """Copy a number into every lane; pass a vector through."""
    if isinstance(kind, _Vector):
        return value
    blank = ir.Constant(vector.machine_type, None)
    first = builder.insert_element(blank, context.cast(builder, value, kind, vector.lane), _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, vector.lanes), None))


def _call(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's own functions on vectors of one type."""
    kind = values[0].type
    full_name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind] * len(values)), full_name), values
    )


@intrinsic
def load(_: Any, array: Any, start: Any) -> _Lowering:
    """Read the vector that starts at an index of a contiguous 1-D array."""
    vector = _Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], vector.machine_type), align=2)

    return vector(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> _Lowering:
    """Write a vector, or one number to every lane, at an index of a contiguous 1-D array. Floats may go to uint16."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _spread(context, builder, values[2], value, _Vector(array.dtype))
        if isinstance(value, _Vector) and value.lane != array.dtype:
            whole = builder.fptosi(lanes, ir.VectorType(_INDEX, value.lanes))
            lanes = builder.trunc(whole, _Vector(array.dtype, value.lanes).machine_type)
        builder.store(lanes, _address(context, builder, array, values[0], values[1], lanes.type), align=2)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), emit


@intrinsic
def count(_: Any, mask: Any) -> _Lowering:
    """Count the lanes that a mask has set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64)))

    return types.int64(mask), emit


@intrinsic
def lanes_of(_: Any, bits: Any) -> _Lowering:
    """Turn a number's lowest bits into a mask for float64 lanes."""
    mask = _Vector(types.boolean, FLOAT_LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(FLOAT_LANES)), mask.machine_type)

    return mask(types.int64), emit


@intrinsic
def highest_bits(_: Any, one: Any, other: Any) -> _Lowering:
    """Return the bits of the highest lane of two float64 vectors, none of whose lanes is negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wholes = ir.VectorType(ir.IntType(64), FLOAT_LANES)
        both = _call(builder, "smax", *(builder.bitcast(value, wholes) for value in values))
        name, kind = f"llvm.vector.reduce.smax.v{FLOAT_LANES}i64", ir.FunctionType(wholes.element, [wholes])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [both])

    return types.int64(one, other), emit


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
    return vector(vector), lambda context, builder, signature, values: _call(builder, "ceil", *values)


@intrinsic
def sqrt(_: Any, vector: Any) -> _Lowering:
    return vector(vector), lambda context, builder, signature, values: _call(builder, "sqrt", *values)


@intrinsic
def interpolate(_: Any, table: Any, position: Any) -> _Lowering:
    """Return table[row, 0] + fraction × table[row, 1] for each float32 position, fetching each row in one load."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, pairs = (ir.VectorType(lane, SINGLE_LANES) for lane in (_INDEX, ir.IntType(64)))
        first_pair = _address(context, builder, table, values[0], _INDEX(0), pairs.element)
        row, fetched = builder.fptosi(values[1], rows), ir.Constant(pairs, None)
        for lane in map(_INDEX, range(SINGLE_LANES)):
            pair = builder.load(builder.gep(first_pair, [builder.extract_element(row, lane)]), align=4)
            fetched = builder.insert_element(fetched, pair, lane)
        both = builder.bitcast(fetched, _Vector(types.float32, 2 * SINGLE_LANES).machine_type)
        value, step = (builder.shuffle_vector(both, both, rows(list(range(at, 2 * SINGLE_LANES, 2)))) for at in (0, 1))
        return builder.fadd(value, builder.fmul(builder.fsub(values[1], builder.sitofp(row, values[1].type)), step))

    return position(table, position), emit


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
        instruction = on_floats if isinstance(left.lane, types.Float) else on_integers
        return instruction(builder, values[0], _spread(context, builder, values[1], right, left))

    type_callable(symbol)(lambda context: result_type)
    for right in (_Vector, types.Number):
        lower_builtin(symbol, _Vector, right)(emit)


_define(less, None, lambda builder, x, y: _call(builder, "usub.sat", x, y))
_define(operator.add, ir.IRBuilder.fadd, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.fsub, ir.IRBuilder.sub)
_define(operator.mul, ir.IRBuilder.fmul, ir.IRBuilder.mul)
_define(operator.truediv, ir.IRBuilder.fdiv, None)
_define(operator.and_, None, ir.IRBuilder.and_)
_define(operator.gt, lambda b, x, y: b.fcmp_ordered(">", x, y), lambda b, x, y: b.icmp_unsigned(">", x, y), True)
_define(operator.eq, lambda b, x, y: b.fcmp_ordered("==", x, y), lambda b, x, y: b.icmp_unsigned("==", x, y), True)

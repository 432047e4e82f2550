"""Sparing kernels the reference counts of arrays that outlive them."""

from typing import Any, TypeVar

from numba import types
from numba.extending import intrinsic, overload

Value = TypeVar("Value")


def borrowed(value: Value) -> Value:
    """Return the same arrays, or tuples of them, without owners. The kernel must keep and return none of them.

    numba counts the references to every array in a tuple whenever that is passed on, each with an atomic operation.
    """
    return value


@overload(borrowed, inline="always")
def _compiled(value: Any) -> Any:
    def body(value: Any) -> Any:
        return _without_owners(value)

    return body


@intrinsic
def _without_owners(_: Any, value: Any) -> Any:
    def strip(builder: Any, kind: Any, item: Any) -> Any:
        if isinstance(kind, types.Array):
            return builder.insert_value(item, item.type.elements[0](None), 0)  # its first field is the owner
        for index, part in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
            item = builder.insert_value(item, strip(builder, part, builder.extract_value(item, index)), index)
        return item

    return value(value), lambda context, builder, signature, arguments: strip(builder, value, arguments[0])

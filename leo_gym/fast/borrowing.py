"""Sparing kernels the reference counts of arrays that outlive them."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def borrowed(_: Any, value: Any) -> Any:
    """In a kernel, `borrowed(value)` gives the same arrays, or tuples of them, without owners. Keep and return none.

    numba counts the references to every array in a tuple whenever that is passed on, each with an atomic operation.
    """

    def strip(builder: Any, kind: Any, item: Any) -> Any:
        if isinstance(kind, types.Array):
            return builder.insert_value(item, item.type.elements[0](None), 0)  # its first field is the owner
        for index, part in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
            item = builder.insert_value(item, strip(builder, part, builder.extract_value(item, index)), index)
        return item

    return value(value), lambda context, builder, signature, arguments: strip(builder, value, arguments[0])

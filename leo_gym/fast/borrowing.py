"""Sparing kernels the reference counts of arrays that outlive them."""

from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from leo_gym._arrays import Ints
from leo_gym.fast.jit import kernel, spliced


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


class Shelf(NamedTuple):
    """Borrowed values of one type, by index. Reading one counts no references, and loads only the parts in use."""

    places: Ints  # (N, words) the values' bytes
    sample: Any  # of their type


def new_shelf(count: int, sample: Any) -> Shelf:
    """Return a shelf with nothing on it. Whoever puts a value there must keep it alive while kernels may take it."""
    return Shelf(np.zeros((count, _words(sample)), dtype=np.int64), sample)


@kernel
def put_on(shelf: Shelf, index: int, value: Any) -> None:
    _store(shelf.places[index], borrowed(value), shelf.sample)


@spliced
def take_from(shelf: Shelf, index: int) -> Any:
    return borrowed(_load(shelf.places[index], shelf.sample))


def _words(value: Any) -> int:
    context = cpu_target.target_context
    return -(-context.get_abi_sizeof(context.get_value_type(typeof(value))) // 8)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(data, arguments[-1].type.as_pointer())


@intrinsic
def _store(_: Any, place: Any, value: Any, sample: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], _pointer(context, builder, signature, arguments))
        return context.get_dummy_value()

    return (types.none(place, value, sample), emit) if value == sample else None


@intrinsic
def _load(_: Any, place: Any, sample: Any) -> Any:
    return sample(place, sample), lambda context, builder, *call: builder.load(_pointer(context, builder, *call))

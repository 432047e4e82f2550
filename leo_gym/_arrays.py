"""Short names for array types."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Levels = NDArray[np.uint16]
Group = TypeVar("Group", bound=tuple[Any, ...])


def frozen_copy(array: NDArray[Any]) -> NDArray[Any]:
    """Return a copy that refuses writes."""
    copy = array.copy()
    copy.setflags(write=False)
    return copy


def map_fields(change: Callable[..., Any], *groups: Group) -> Group:
    """Apply a function field by field to named tuples of one type."""
    kind: Any = type(groups[0])
    return kind(*map(change, *groups))


def joined(first: Group, second: Group) -> Group:
    """Put the rows of two named tuples of arrays end to end."""
    return map_fields(lambda *parts: np.concatenate(parts), first, second)


def rows_of(group: Group, first: int, end: int | None = None) -> Group:
    return map_fields(lambda rows: rows[first:end], group)

"""Short names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Levels = NDArray[np.uint16]


def frozen_copy(array: NDArray[Any]) -> NDArray[Any]:
    """Return a copy that refuses writes."""
    copy = array.copy()
    copy.setflags(write=False)
    return copy

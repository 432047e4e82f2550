"""What the planner's kernels are given.

numba tells named tuples apart by their names and fields, so none here is named like one of leo_gym's: a namesake would
send every call through the compiler's slow path.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


class Hardware(NamedTuple):
    time_slots: int
    service_slots: int
    beams: int
    polarisations: int


class CellRates(NamedTuple):
    """What each cell's link carries in one time slot, and what sharing adds."""

    own_gbit: Floats
    shared_gbit: Floats


class CellLimits(NamedTuple):
    """Per cell, as `Links` has them."""

    power: Floats
    dark_slots: Ints

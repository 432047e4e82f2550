"""Algorithm 1's swaps, each judged by its change in δ′_f (eq. 31) alone."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import OUTAGE
from leo_gym.fast.jit import kernel, leaf

_IMPROVEMENT = 1e-12


@kernel
def swap_match(serving: Ints, share: Floats, debt: Floats, visible: Bools, v: float, max_sweeps: int) -> None:
    """Take every exchange of two cells, then every move of one, that lowers δ′_f, until a whole pass finds none.

    `share` is each cell's part of all queued data, and `debt` (S, C) is M for a slot that means a handover, else 0.
    The even share 1/S in eq. 31 cancels in every difference.
    """
    load = np.zeros(len(visible))
    for cell in range(len(serving)):
        load[serving[cell]] += share[cell] if serving[cell] != OUTAGE else 0.0
    for _ in range(max_sweeps):
        if (
            _exchange_pairs(serving, share, debt, visible, v, load)
            + _move_singles(serving, share, debt, visible, v, load)
            == 0
        ):
            break


@leaf
def _load_change(load: Floats, source: int, target: int, moved: float) -> float:
    return 2 * moved * (load[target] - load[source] + moved)


@leaf
def _exchange_pairs(serving: Ints, share: Floats, debt: Floats, visible: Bools, v: float, load: Floats) -> int:
    taken = 0
    for one in range(len(serving)):
        for two in range(len(serving)):
            source, target, moved = serving[one], serving[two], share[one] - share[two]
            if source == target or min(source, target) == OUTAGE or not (visible[target, one] and visible[source, two]):
                continue
            drift = debt[target, one] - debt[source, one] + debt[source, two] - debt[target, two]
            if v * _load_change(load, source, target, moved) + drift < -_IMPROVEMENT:
                serving[one], serving[two] = target, source
                load[source] -= moved
                load[target] += moved
                taken += 1
    return taken


@leaf
def _move_singles(serving: Ints, share: Floats, debt: Floats, visible: Bools, v: float, load: Floats) -> int:
    taken = 0
    for cell in range(len(serving)):
        for target in range(len(load)):
            source = serving[cell]
            if source == target or not visible[target, cell]:
                continue
            if (
                v * _load_change(load, source, target, share[cell]) + debt[target, cell] - debt[source, cell]
                < -_IMPROVEMENT
            ):
                serving[cell] = target
                load[source] -= share[cell]
                load[target] += share[cell]
                taken += 1
    return taken

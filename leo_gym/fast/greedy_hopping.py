"""Greedy hopping, which also places HiGHS's counts."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import IDLE
from leo_gym.fast.candidates import MAX_SCORE, Hardware, Limits, group_cells, light, new_candidates
from leo_gym.fast.jit import kernel, leaf


@kernel
def greedy_schedule(
    model: Hardware,
    queue_gbit: Floats,
    rate_gbit: Floats,
    quota: Ints,
    pressure: float,
    serving: Ints,
    conflict: Bools,
    limits: Limits,
) -> Ints:
    """In each time slot, light first the cells with most left of their `quota`, then the longest queues.

    With `pressure`, that share of what its rivals have left counts towards a cell's own.
    """
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    groups, left_gbit, owed = group_cells(serving, conflict), queue_gbit.copy(), quota.copy()
    around = np.zeros(len(quota))
    for cell in range(len(quota)):
        _pass_on(conflict[cell], quota[cell] * pressure, around)
    for group in range(model.service_slots):
        candidates = new_candidates(groups, group, serving, conflict, limits, model)
        for time in range(model.time_slots):
            for item in range(len(candidates.cell)):
                cell = candidates.cell[item]
                usable = (rate_gbit[cell] > 0) & (time >= limits.dark_slots[cell])
                by_queue = np.ceil(min(max(left_gbit[cell], 0.0) * 1e6, MAX_SCORE / 2)) * usable
                by_quota = MAX_SCORE / 2 + np.ceil(16 * (owed[cell] + around[cell]))
                candidates.score[item] = by_quota if owed[cell] > 0 and by_queue else by_queue
            for index in range(light(candidates, beams[time])):
                cell = candidates.cell[candidates.lit[index]]
                _pass_on(conflict[cell], -pressure * (owed[cell] > 0), around)
                left_gbit[cell] -= rate_gbit[cell]
                owed[cell] -= 1
    return beams


@leaf
def _pass_on(rivals: Bools, amount: float, around: Floats) -> None:
    for cell in range(len(around) if amount else 0):
        around[cell] += amount * rivals[cell]

"""Max-weight hopping where no pair of cells is banned, so that each satellite decides alone."""

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym._constants import IDLE, OUTAGE
from leo_gym.fast.candidates import Hardware
from leo_gym.fast.jit import inner, kernel


@inner
def cells_by_slot(serving: Ints, slots: int) -> tuple[Ints, Ints]:
    """Return the served cells in order of their slots, and where each slot's cells begin and end in that list."""
    edges, cells = np.zeros(slots + 2, dtype=np.int64), np.zeros(len(serving), dtype=np.int64)
    for slot in serving:
        edges[slot + 2] += slot != OUTAGE
    for slot in range(slots):
        edges[slot + 2] += edges[slot + 1]
    for cell, slot in enumerate(serving):
        if slot != OUTAGE:
            cells[edges[slot + 1]] = cell
            edges[slot + 1] += 1
    return cells, edges


@kernel
def max_weight_alone(model: Hardware, queue_gbit: Floats, rate_gbit: Floats, serving: Ints, dark_slots: Ints) -> Ints:
    """In each time slot, each satellite lights its cells with the greatest remaining queue times rate."""
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    (cells, edges), left_gbit, free_at = (
        cells_by_slot(serving, model.service_slots),
        queue_gbit.copy(),
        dark_slots.copy(),
    )
    for slot in range(model.service_slots):
        own = cells[edges[slot] : edges[slot + 1]]
        for time in range(model.time_slots):
            for beam in range(min(model.beams, len(own))):
                best, most = IDLE, 0.0
                for cell in own:
                    if free_at[cell] <= time and left_gbit[cell] * rate_gbit[cell] > most:
                        best, most = cell, left_gbit[cell] * rate_gbit[cell]
                if best != IDLE:
                    beams[time, slot, beam], free_at[best] = best, time + 1
                    left_gbit[best] -= rate_gbit[best]
    return beams

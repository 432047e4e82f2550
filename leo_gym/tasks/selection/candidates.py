"""The satellites that each cell may choose among in a step."""

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym._constants import OUTAGE
from leo_gym.fast.jit import inner, kernel, leaf
from leo_gym.sim.arrays import SimulatorArrays

_IDLE_LOAD = 0.5  # keeps the rate in the ranking of satellites that have no load
_USEFUL_STEPS = 4  # more time left than this does not raise a satellite's rank
_FULL = 0.1  # the factor in the rank of a satellite that has no free place


@leaf
def beam_time(sim: SimulatorArrays, slot: int, cell: int) -> float:
    """Return the share of a satellite's beam time that a cell's demand would take; one beam's at most."""
    epoch_gbit = sim.rates.own_gbit[slot, cell] * sim.model.time_slots
    return min(sim.cell_state.demand_gbit[cell] / max(epoch_gbit, 1e-300), 1.0) / sim.model.beams


@inner
def default_loads(sim: SimulatorArrays) -> tuple[Floats, Ints]:
    """Return each satellite's `beam_time` and number of cells, if every cell makes choice 0."""
    load, taken = np.zeros(sim.model.service_slots), np.zeros(sim.model.service_slots, dtype=np.int64)
    for cell, slot in enumerate(sim.cell_state.default_serving):
        if slot != OUTAGE:
            load[slot] += beam_time(sim, slot, cell)
            taken[slot] += 1
    return load, taken


@kernel
def find_candidates(sim: SimulatorArrays, left_s: Floats, step_s: float, slots: Ints) -> None:
    """Fill `slots` (C, K), which holds −1, with service slots.

    A cell's first is its default, and then come the highest and the one that it will see longest. The rest are the
    best by rate and time left, over load. Each offer counts as a little load, so that neighbours get different ones.
    """
    (load, taken), visible = default_loads(sim), sim.sky.visible
    seen, rank = np.zeros(len(load), dtype=np.int64), np.zeros(len(load))
    for cell in range(len(slots)):
        own, count = slots[cell], 0
        for slot in range(len(load)):
            seen[count], count = slot, count + visible[slot, cell]
        own[0], filled = sim.cell_state.default_serving[cell], 1
        for index, slot in enumerate(seen[:count]):
            rank[index] = sim.sky.sine[slot, cell]
        filled = _offer_best(seen[:count], rank, own, filled)
        for index, slot in enumerate(seen[:count]):
            rank[index] = left_s[slot, cell] + 1e-6 * sim.sky.sine[slot, cell]
        filled = _offer_best(seen[:count], rank, own, filled)
        for index, slot in enumerate(seen[:count]):
            worth = sim.rates.own_gbit[slot, cell] * min(left_s[slot, cell], _USEFUL_STEPS * step_s)
            rank[index] = worth / (_IDLE_LOAD + load[slot]) * (_FULL if 0 < sim.model.max_cells <= taken[slot] else 1)
        for _ in range(count):
            if filled < len(own):
                filled = _offer_best(seen[:count], rank, own, filled)
        for slot in own[1:filled]:
            load[slot] += beam_time(sim, slot, cell) / len(own)


@leaf
def _offer_best(seen: Ints, rank: Floats, own: Ints, filled: int) -> int:
    """Add the slot of the highest rank unless it is on offer already, and strike it out. Return the new count."""
    if not len(seen):
        return filled
    best = 0
    for index in range(len(seen)):
        best = index if rank[index] > rank[best] else best
    rank[best] = -1.0
    for slot in own[:filled]:
        if slot == seen[best]:
            return filled
    own[filled] = seen[best]
    return filled + 1

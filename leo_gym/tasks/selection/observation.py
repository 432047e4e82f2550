"""What the agent sees of each cell and of each of its candidates."""

import math

from leo_gym._arrays import Floats, Ints
from leo_gym._constants import BOUND, OUTAGE
from leo_gym.base.layout import Layout
from leo_gym.fast.jit import kernel
from leo_gym.fast.lone_hopping import cells_by_slot
from leo_gym.orbits.following import is_handover
from leo_gym.orbits.itinerary import LOOK_AHEAD_S
from leo_gym.radio.crosstalk import pair_inr
from leo_gym.sim.arrays import SimulatorArrays, present_row
from leo_gym.tasks.selection.candidates import beam_time, default_loads

CELL_FEATURES = (
    "demand",  # an epoch's arrivals, as a running mean, over what one beam carries in an epoch at the target SNR
    "queue",  # ln(1 + x), for the queue in the same unit
)
CANDIDATE_FEATURES = (  # all 0 where there is no candidate. "Its other cells" are as if every cell made choice 0.
    "offered",  # 1
    "handover",  # 1 if taking it is a handover
    "elevation",  # the sine
    "rate",  # without interference, over that at the target SNR
    "time_left",  # for which this cell will see it, over 300 s; at most 1
    "load",  # the share of its beam time that its other cells' demand takes
    "free_places",  # the share of its places that its other cells leave; 1 with no limit
    "interference",  # ln(1 + x), for the INR from its other cells' beams, each counted by the time that it is lit
)
OFFERED, HANDOVER, ELEVATION, RATE, TIME_LEFT, LOAD, FREE_PLACES, INTERFERENCE = range(8)
_ROWS = len(CANDIDATE_FEATURES)


def select_layout(cells: int, candidates: int) -> Layout:
    return Layout(
        cells, (*((name, None) for name in CELL_FEATURES), *((name, candidates) for name in CANDIDATE_FEATURES))
    )


@kernel
def observe(sim: SimulatorArrays, slots: Ints, left_s: Floats, observation: Floats) -> None:
    """Fill an observation of zeros, given each cell's candidates as service slots."""
    model, own, (cells, count) = sim.model, sim.cell_state, slots.shape
    rows, ids = observation[2 * cells :].reshape(_ROWS, cells, count), sim.conditions.satellite_ids[present_row(sim)]
    (load, taken), (members, edges) = default_loads(sim), cells_by_slot(own.default_serving, model.service_slots)
    beam_gbit = sim.capacity_gbit / model.beams
    for cell in range(cells):
        observation[cell] = own.demand_gbit[cell] / beam_gbit
        observation[cells + cell] = math.log1p(own.queue_gbit[cell] / beam_gbit)
        for choice, slot in enumerate(slots[cell]):
            if slot == OUTAGE:
                continue
            rows[OFFERED, cell, choice] = 1.0
            rows[HANDOVER, cell, choice] = is_handover(slot, own.last_satellite[cell], ids)
            rows[ELEVATION, cell, choice] = sim.sky.sine[slot, cell]
            rows[RATE, cell, choice] = sim.rates.own_gbit[slot, cell] * model.time_slots / beam_gbit
            rows[TIME_LEFT, cell, choice] = left_s[slot, cell] / LOOK_AHEAD_S
            rows[LOAD, cell, choice] = load[slot] - (0.0 if choice else beam_time(sim, slot, cell))
            others = taken[slot] if choice else taken[slot] - 1
            rows[FREE_PLACES, cell, choice] = 1 - others / model.max_cells if model.max_cells else 1.0
            inr = 0.0
            for other in members[edges[slot] : edges[slot + 1]]:
                if other != cell:
                    inr += beam_time(sim, slot, other) * model.beams * pair_inr(model, sim.sky, slot, other, slot, cell)
            rows[INTERFERENCE, cell, choice] = math.log1p(inr)
    for place in range(len(observation)):
        observation[place] = min(max(observation[place], 0.0), BOUND)

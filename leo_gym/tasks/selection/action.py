"""From the cells' choices to an assignment, epoch by epoch, and the beams that go with it."""

from typing import Any

import numpy as np

from leo_gym._arrays import Bools, Ints
from leo_gym._constants import OUTAGE
from leo_gym.fast.jit import glue, kernel
from leo_gym.fast.lone_hopping import max_weight_alone
from leo_gym.orbits.following import highest_with_place
from leo_gym.radio.rates import rates_under
from leo_gym.sim.arrays import SimulatorArrays, present_row
from leo_gym.sim.connection import gaps


@kernel
def admit(sim: SimulatorArrays, slots: Ints, choices: Ints, serving: Ints) -> int:
    """Fill `serving`, and return how many choices name no candidate, and so count as choice 0.

    Cells that make choice 0 keep their places. The others give theirs up, and then ask in the order of the cells.
    """
    taken, repairs = np.zeros(sim.model.service_slots, dtype=np.int64), 0
    moves = np.zeros(len(choices), dtype=np.bool_)
    for cell, choice in enumerate(choices):
        moves[cell] = choice > 0 and slots[cell, choice] != OUTAGE
        repairs += choice > 0 and not moves[cell]
        serving[cell] = OUTAGE if moves[cell] else slots[cell, 0]
        taken[serving[cell]] += serving[cell] != OUTAGE
    for cell, choice in enumerate(choices):
        slot = slots[cell, choice]
        if moves[cell] and not 0 < sim.model.max_cells <= taken[slot]:
            serving[cell] = slot
            taken[slot] += 1
    return repairs


@kernel
def go_on(sim: SimulatorArrays, blocked: Bools, serving: Ints) -> None:
    """Fill `serving` for a later epoch of a step, in which the cells that were blocked stay so."""
    own, taken = sim.cell_state, np.zeros(sim.model.service_slots, dtype=np.int64)
    for cell in range(len(serving)):
        serving[cell] = own.default_serving[cell] if own.attached[cell] or not sim.model.max_cells else OUTAGE
        taken[serving[cell]] += serving[cell] != OUTAGE
    for cell in range(len(serving)):
        if serving[cell] == OUTAGE and not blocked[cell]:
            serving[cell] = highest_with_place(sim.sky.visible, sim.sky.sine, taken, sim.model.max_cells, cell)
            taken[serving[cell]] += serving[cell] != OUTAGE


@glue
def max_weight_beams(sim: SimulatorArrays, serving: Ints) -> Ints:
    """Do as the solver `max-weight` where no pair is banned, without a snapshot of the state."""
    impairments: Any = sim.impairments
    own, ids = sim.cell_state, sim.conditions.satellite_ids[present_row(sim)]
    dark_slots = gaps(impairments, own.last_satellite, ids, serving)
    return max_weight_alone(sim.model, own.queue_gbit, rates_under(sim.rates, serving).own_gbit, serving, dark_slots)

"""The planner's powers: a cell takes several beams' power where its own beam is all that holds it back.

The rate grows only as the logarithm of the power, so while a satellite is short of beam time, equal powers carry most.
But a cell can be lit by only one beam. In a fluid model of the epoch, a beam's power has a price on each satellite,
and every cell buys the power and the time at which its (D − Q)² plus the bill is least.
"""

import numpy as np

from leo_agents.tasks.paper.planner.inputs import Floats, Ints
from leo_gym import State
from leo_gym.kit import MAX_POWER_DB, OUTAGE, kernel, leaf

_LEVELS_DB = np.minimum(10 * np.log10([1, 2, 3, 4]), MAX_POWER_DB)  # whole beams' worth, which pack without waste
_HALVINGS = 30


def power_options(state: State, serving: Ints, shared_share: float) -> list[Floats]:
    """List the powers in dB that are worth scheduling: equal ones, and the fluid model's if they differ."""
    scenario, cells = state.scenario, np.arange(len(serving))
    levels_db, equal_db = _LEVELS_DB[: scenario.radio.beams], np.zeros(len(serving))
    widening = 1 + shared_share * state.shared_slot_gbit / state.slot_gbit
    time_slots = np.where(serving == OUTAGE, 0.0, scenario.time.slots_per_epoch * widening)
    if (state.queue_gbit <= time_slots * state.link_gbit[serving, cells]).all():
        return [equal_db]
    beam_gbit = np.array([time_slots * state.with_power(equal_db + one).link_gbit[serving, cells] for one in levels_db])
    level = _choose_levels(state.queue_gbit.copy(), beam_gbit, serving, scenario.radio.beams)
    return [equal_db, levels_db[level]] if level.any() else [equal_db]


@kernel
def _choose_levels(queue_gbit: Floats, beam_gbit: Floats, serving: Ints, beams: int) -> Ints:
    """`beam_gbit` (levels, C) is what a cell's beam carries in a whole epoch. Level k takes k + 1 beams' power."""
    level = np.zeros(len(serving), dtype=np.int64)
    for slot in range(serving.max() + 1):
        cheap, dear = 0.0, 2 * queue_gbit.max() * beam_gbit.max()
        for _ in range(_HALVINGS):
            price = (cheap + dear) / 2
            if _buy(queue_gbit, beam_gbit, serving, slot, price, level) > beams:
                cheap = price
            else:
                dear = price
        _buy(queue_gbit, beam_gbit, serving, slot, dear, level)
    return level


@leaf
def _buy(queue_gbit: Floats, beam_gbit: Floats, serving: Ints, slot: int, price: float, level: Ints) -> float:
    """Set the levels of one satellite's cells, and return the beams' worth of power that they take."""
    total = 0.0
    for cell in range(len(serving)):
        if serving[cell] != slot:
            continue
        least, taken, level[cell] = queue_gbit[cell] ** 2, 0.0, 0
        for option in range(len(beam_gbit)):
            gbit, bill = max(beam_gbit[option, cell], 1e-100), price * (option + 1)
            share = min(max((queue_gbit[cell] - bill / (2 * gbit)) / gbit, 0.0), 1.0)
            cost = (queue_gbit[cell] - share * gbit) ** 2 + share * bill
            if cost < least * (1 - 1e-9):
                least, taken, level[cell] = cost, share * (option + 1), option
        total += taken
    return total

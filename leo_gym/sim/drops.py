"""Deadlines and buffers: what they drop, and what that costs."""

import math

from leo_gym._arrays import Floats, Ints
from leo_gym._constants import IDLE
from leo_gym.fast.jit import inner, leaf
from leo_gym.radio.rates import nominal_gbit
from leo_gym.scenario.settings import Scenario
from leo_gym.sim.ages import ROUNDING, younger_gbit
from leo_gym.sim.arrays import CellState


def drop_price_gbit(scenario: Scenario) -> float:
    """Return what one dropped Gbit adds to Σ(D − Q)². By default that is more than dropping could save.

    The first term is its share of Q² while one beam drains the fullest queue that could be served. The second is the
    over-provision of lighting a beam for a single packet. The price also covers that on a link twice as fast.
    """
    traffic, time, slot_gbit = scenario.traffic, scenario.time, nominal_gbit(scenario)[0]
    if scenario.objective.drop_price_gbit is not None or not traffic.may_drop:
        return scenario.objective.drop_price_gbit or 0.0
    full_gbit = min(traffic.buffer_gbit or math.inf, slot_gbit * (traffic.deadline_s or math.inf) / time.slot_s)
    draining_epochs = max(full_gbit / (slot_gbit * time.slots_per_epoch), 1)
    lighting_gbit = slot_gbit**2 / min(traffic.packet_mbit / 1000, full_gbit)
    return max(2 * full_gbit * draining_epochs + lighting_gbit, 4 * lighting_gbit)


@inner
def expire(cell_state: CellState, epoch: int, deadline: float, beams: Ints, gbit: Floats, dropped_gbit: Floats) -> None:
    """Find what this epoch's beams come too late for: no bit leaves, or outlasts the epoch, older than the deadline."""
    left_gbit, now = cell_state.queue_gbit.copy(), epoch % len(cell_state.admitted_gbit)
    for time in range(len(beams)):
        oldest = max(deadline - (time + 1) / len(beams), 0.0)
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                cell = beams[time, slot, beam]
                if cell != IDLE:
                    _drop_older(cell_state.admitted_gbit, now, cell, oldest, left_gbit, dropped_gbit)
                    left_gbit[cell] -= gbit[time, slot, beam]
    for cell in range(len(left_gbit)):
        _drop_older(cell_state.admitted_gbit, now, cell, max(deadline - 1, 0.0), left_gbit, dropped_gbit)


@leaf
def _drop_older(admitted: Floats, now: int, cell: int, age: float, left_gbit: Floats, dropped_gbit: Floats) -> None:
    late_gbit = left_gbit[cell] - younger_gbit(admitted, now, cell, age)
    if late_gbit > ROUNDING * admitted[now, cell]:
        left_gbit[cell] -= late_gbit
        dropped_gbit[cell] += late_gbit


@leaf
def overflow(cell_state: CellState, epoch: int, buffer_gbit: float, dropped_gbit: Floats) -> float:
    """Turn away the arrivals that do not fit before this epoch. Return all that was dropped, over the cells."""
    total_gbit, now = 0.0, epoch % len(cell_state.admitted_gbit)
    for cell in range(len(dropped_gbit)):
        excess_gbit = max(cell_state.queue_gbit[cell] - buffer_gbit, 0.0)
        cell_state.queue_gbit[cell] = min(cell_state.queue_gbit[cell], buffer_gbit)
        cell_state.admitted_gbit[now, cell] -= excess_gbit
        dropped_gbit[cell] += excess_gbit
        total_gbit += dropped_gbit[cell]
    return total_gbit

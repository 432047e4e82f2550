"""What the agent sees of each cell.

Data is counted in *beamfuls*: what one beam carries in a time slot at the target SNR.
"""

import math

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym._constants import BOUND, IDLE, OUTAGE
from leo_gym.base.layout import Layout
from leo_gym.fast.jit import folded, leaf
from leo_gym.orbits.following import is_handover
from leo_gym.radio.coding import efficiency
from leo_gym.radio.crosstalk import pair_inr
from leo_gym.radio.link_budget import link_snr
from leo_gym.sim.ages import fill_ages, younger_gbit
from leo_gym.sim.arrays import Impairments, SimulatorArrays, present_row

FEATURES = (
    "queue",  # over what an even share of the beams carries within the deadline
    "sendable",  # the queue in beamfuls, at most 2
    "mean_age",  # over the deadline
    "oldest_age",  # likewise
    "expiring",  # beamfuls that are lost unless the cell is lit now
    "demand",  # beamfuls that arrive in a time slot, as a running mean
    "rate",  # beamfuls that the next beam would carry here, beside those already placed
    "harm",  # beamfuls that those would lose by it
    "placed",  # 1 if a beam is already on the cell
    "free",  # 1 if the next beam may light it
    "satellite",  # its service slot plus 1, over the number of them; 0 in outage
    "progress",  # the share of the beams that are placed, for every cell alike
)
QUEUE, SENDABLE, MEAN_AGE, OLDEST_AGE, EXPIRING, DEMAND, RATE, HARM, PLACED, FREE, SATELLITE, PROGRESS = range(12)
_ROWS = len(FEATURES)


def hop_layout(cells: int, ages: int) -> Layout:
    """`ages` is the number of columns of `queue_by_age`, or 0 to leave it out."""
    return Layout(cells, (*((name, None) for name in FEATURES), *[("queue_by_age", ages)] * (ages > 0)))


@folded
def observe(sim: SimulatorArrays, impairments: Impairments, placed: Ints, observation: Floats) -> float:
    """Fill the observation, given the cells of the first beams. Return the spread of the mean ages, in epochs."""
    cells = len(sim.cell_state.queue_gbit)
    rows, by_age = observation[: _ROWS * cells].reshape(_ROWS, cells), observation[_ROWS * cells :]
    spread = _observe_queues(sim, impairments.deadline_epochs, np.empty((2, cells)), rows)
    _observe_beams(sim, impairments, placed, rows)
    _observe_ages(sim, by_age)
    for place in range(len(observation)):
        observation[place] = min(max(observation[place], np.float32(0)), np.float32(BOUND))
    return spread


@leaf
def _observe_queues(sim: SimulatorArrays, deadline: float, ages: Floats, rows: Floats) -> float:
    own, cells, least, most = sim.cell_state, rows.shape[1], math.inf, 0.0
    admitted, now, per_gbit = (
        own.admitted_gbit,
        sim.epoch[0] % len(own.admitted_gbit),
        sim.model.beams / sim.capacity_gbit,
    )
    even_share = deadline * min(sim.model.service_slots * sim.model.beams / cells, 1.0)
    fill_ages(admitted, now, own.queue_gbit, ages[0], ages[1])
    for cell in range(cells):
        queue, oldest, mean = own.queue_gbit[cell], ages[0, cell], ages[1, cell]
        least, most = min(least, mean), max(most, mean)
        rows[QUEUE, cell], rows[SENDABLE, cell] = queue * per_gbit / even_share, min(queue * per_gbit, 2.0)
        rows[MEAN_AGE, cell], rows[OLDEST_AGE, cell], rows[EXPIRING, cell] = mean / deadline, oldest / deadline, 0.0
        if oldest > deadline - 2:
            in_time = min(queue, younger_gbit(admitted, now, cell, deadline - 1))
            rows[EXPIRING, cell] = (in_time - younger_gbit(admitted, now, cell, max(deadline - 2, 0.0))) * per_gbit
        rows[DEMAND, cell] = own.demand_gbit[cell] * per_gbit
    return most - least


@leaf
def _observe_beams(sim: SimulatorArrays, impairments: Impairments, placed: Ints, rows: Floats) -> None:
    model, serving, coding, beam = sim.model, sim.cell_state.default_serving, impairments.budget.coding, len(placed)
    for cell in range(len(serving)):
        rows[FREE, cell] = may_light(sim, impairments, placed, cell)
        rows[SATELLITE, cell] = (serving[cell] + 1) / model.service_slots
        rows[PROGRESS, cell], rows[HARM, cell], rows[PLACED, cell] = beam / (len(sim.pending) - 2), 0.0, 0.0
        rows[RATE, cell] = _carried(sim, coding, cell, _heard(sim, placed, beam, cell) if beam else 0.0)
    for other_beam, other in enumerate(placed):
        if other != IDLE:
            rows[PLACED, other] = 1.0
        if other != IDLE and _same_polarisation(sim, beam, other_beam):
            inr = _heard(sim, placed, other_beam, other)
            before = _carried(sim, coding, other, inr)
            for cell in range(len(serving)):
                if rows[FREE, cell]:
                    rows[HARM, cell] += before - _carried(sim, coding, other, inr + _inr(sim, cell, other))


@leaf
def _observe_ages(sim: SimulatorArrays, by_age: Floats) -> None:
    own = sim.cell_state
    ages, now = len(by_age) // len(own.queue_gbit), sim.epoch[0] % len(own.admitted_gbit)
    for cell in range(len(own.queue_gbit)):
        younger = 0.0
        for age in range(ages):
            within = min(younger_gbit(own.admitted_gbit, now, cell, age + 1.0), own.queue_gbit[cell])
            by_age[cell * ages + age], younger = (within - younger) * sim.model.beams / sim.capacity_gbit, within


@leaf
def may_light(sim: SimulatorArrays, impairments: Impairments, placed: Ints, cell: int) -> bool:
    """Tell whether the beam after those placed may light a cell."""
    own, beam = sim.cell_state, len(placed)
    slot = own.default_serving[cell]
    if not slot * sim.model.beams <= beam < (slot + 1) * sim.model.beams or impairments.gap_left[cell]:
        return False
    if impairments.gap_slots and is_handover(
        slot, own.last_satellite[cell], sim.conditions.satellite_ids[present_row(sim)]
    ):
        return False
    for other_beam, other in enumerate(placed):
        if other == cell:
            return False
        banned = sim.model.conflict_inr < math.inf and other != IDLE and _same_polarisation(sim, beam, other_beam)
        if banned and max(_inr(sim, cell, other), _inr(sim, other, cell)) > sim.model.conflict_inr:
            return False
    return True


@leaf
def _same_polarisation(sim: SimulatorArrays, beam: int, other: int) -> bool:
    return sim.model.polarisations == 1 or (beam % sim.model.beams) % 2 == (other % sim.model.beams) % 2


@leaf
def _inr(sim: SimulatorArrays, source: int, cell: int) -> float:
    serving = sim.cell_state.default_serving
    return pair_inr(sim.model, sim.sky, serving[source], source, serving[cell], cell)


@leaf
def _heard(sim: SimulatorArrays, placed: Ints, beam: int, cell: int) -> float:
    """Return the INR that the placed beams on other cells cause at a cell that this beam lights."""
    inr = 0.0
    if sim.model.rate_from_sinr and sim.cell_state.default_serving[cell] != OUTAGE:
        for other_beam, other in enumerate(placed):
            if other != IDLE and other != cell and _same_polarisation(sim, beam, other_beam):
                inr += _inr(sim, other, cell)
    return inr


@leaf
def _carried(sim: SimulatorArrays, coding: Floats, cell: int, inr: float) -> float:
    slot = sim.cell_state.default_serving[cell]
    if slot == OUTAGE:
        return 0.0
    clean = sim.rates.own_gbit[slot, cell] * sim.model.beams / sim.capacity_gbit
    if not (inr and clean and sim.model.rate_from_sinr):
        return clean
    snr = link_snr(sim.model, sim.sky, slot, cell)
    return clean * efficiency(coding, snr / (1 + inr)) / efficiency(coding, snr)

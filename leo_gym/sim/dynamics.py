"""One epoch: the data offered (eq. 2, 32, 35), the queues (eq. 1, 20) and δ_f (eq. 23)."""

import math

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.fast.beams import count_beams
from leo_gym.fast.borrowing import borrowed
from leo_gym.fast.jit import glue, inner, kernel, leaf
from leo_gym.radio.budget import apply_budget
from leo_gym.radio.geometry import look
from leo_gym.radio.link_budget import LinkModel
from leo_gym.radio.rates import Rates
from leo_gym.radio.sinr import beam_gbit
from leo_gym.sim.arrays import IDLE, NO_SATELLITE, OUTAGE, CellState, Extension, Report, SimulatorArrays, present_row
from leo_gym.sim.constraints import NONE, Violation, check_beams, check_limits, check_serving, check_sharing
from leo_gym.sim.decision import Plan
from leo_gym.sim.drops import expire, overflow
from leo_gym.sim.links import Connection, connect

DEMAND_MEMORY_EPOCHS, USUAL_DEMAND_MEMORY_EPOCHS = 32, 512


@glue
def carry_out(sim: SimulatorArrays, plan: Plan, power: Floats, report: Report, index: int) -> Violation:
    """Check a plan from outside and, if it is feasible, run the epoch."""
    sim = borrowed(sim)
    violation = check_serving(sim.sky.sine, sim.model.min_sine, plan.serving)
    if violation.kind != NONE:
        return violation
    return run_epoch(sim, sim.extension, plan, connect(sim, sim.extension, plan.serving, power), report, index)


@glue
def run_epoch(
    sim: SimulatorArrays, extension: Extension | None, plan: Plan, links: Connection, report: Report, index: int
) -> Violation:
    """Check a plan whose assignment is sound and whose links are known and, if it is feasible, run the epoch."""
    violation = check_beams(plan.serving, plan.beams, links.conflict, sim.model.polarisations, False)
    if extension is not None and violation.kind == NONE:
        violation = check_limits(plan.beams, links.limits, False)
    if violation.kind == NONE:
        violation = check_sharing(plan, links.coupling, sim.model.sharing)
    if violation.kind == NONE:
        _settle(sim, extension, plan, links, report, index)
        begin_epoch(sim, extension)
    return violation


@inner
def _settle(
    sim: SimulatorArrays, extension: Extension | None, plan: Plan, links: Connection, report: Report, index: int
) -> None:
    cell_state, row, epoch = sim.cell_state, present_row(sim), sim.epoch[0]
    satellite_ids, arrivals_gbit = sim.conditions.satellite_ids[row], sim.conditions.arrivals_gbit[row + 1]
    _offer(sim.model, links.rates, plan, cell_state.offered_gbit, sim.utilisation)
    if extension is not None:
        _go_through_time_slots(sim.model, extension, plan, links, cell_state, epoch, report.dropped_gbit[index])
    cost = _serve_queues(cell_state, arrivals_gbit, report, index)
    _remember(cell_state, arrivals_gbit, report.delivered_gbit[index], epoch)
    if extension is not None:
        dropped_gbit = overflow(cell_state, epoch + 1, extension.buffer_gbit, report.dropped_gbit[index])
        cost += extension.drop_price_gbit * dropped_gbit
    report.utilisation[index] = _mean_utilisation(sim.utilisation, satellite_ids)
    report.penalty[index] = sim.v * cost
    report.drift[index] = _hand_over(
        cell_state, plan.serving, satellite_ids, sim.handover_limit, report.handover[index]
    )
    sim.epoch[0] += 1


@kernel
def begin_epoch(sim: SimulatorArrays, extension: Extension | None) -> None:
    """Move the satellites to where they are in the present epoch, and find which cells must change satellite."""
    row, sky, gas_nepers = present_row(sim), sim.sky, sim.model.gas_nepers
    for satellite in range(len(sky.sine)):
        position_km = sky.satellite_ecef_km[satellite]
        for axis in range(3):
            position_km[axis] = sim.conditions.satellite_ecef_km[row, satellite, axis]
        look(
            position_km, sim.cell_sites, gas_nepers, sky.sine[satellite], sky.direction[satellite], sky.gain[satellite]
        )
    if extension is not None and extension.budget.used:
        apply_budget(sim.model, extension.budget, sim.conditions.fading_db[row], sky, sim.rates)
    _follow_satellites(sim.cell_state, sky.sine, sim.model.min_sine, sim.conditions.satellite_ids[row])


@inner
def _follow_satellites(cell_state: CellState, sine: Floats, min_sine: float, satellite_ids: Ints) -> None:
    """A cell keeps its satellite if it can, else follows its home slot, else joins the slot with the least demand."""
    load_gbit, default = np.zeros(len(sine)), cell_state.default_serving
    for cell in range(len(default)):
        satellite, last = cell_state.serving[cell], cell_state.last_satellite[cell]
        same = satellite != OUTAGE and (last == satellite_ids[satellite] or last == NO_SATELLITE)
        cell_state.attached[cell] = same and sine[satellite, cell] > min_sine
        satellite = satellite if cell_state.attached[cell] else cell_state.home[cell]
        default[cell] = satellite if sine[satellite, cell] > min_sine else OUTAGE
        load_gbit[satellite] += cell_state.demand_gbit[cell] if default[cell] != OUTAGE else 0.0
    for cell in range(len(default)):
        if default[cell] == OUTAGE:
            default[cell] = _least_loaded(load_gbit, sine, min_sine, cell)
            load_gbit[default[cell]] += cell_state.demand_gbit[cell] if default[cell] != OUTAGE else 0.0


@leaf
def _least_loaded(load_gbit: Floats, sine: Floats, min_sine: float, cell: int) -> int:
    best = OUTAGE
    for satellite in range(len(sine)):
        if sine[satellite, cell] > min_sine and (best == OUTAGE or load_gbit[satellite] < load_gbit[best]):
            best = satellite
    return best


@inner
def _offer(model: LinkModel, rates: Rates, plan: Plan, offered_gbit: Floats, utilisation: Floats) -> None:
    cells = len(offered_gbit)
    own, extra = count_beams(plan.beams, plan.shared, cells)
    for satellite in range(len(utilisation)):
        utilisation[satellite] = 0.0
    for cell in range(cells):
        offered_gbit[cell] = own[cell] * rates.own_gbit[cell] + extra[cell] * rates.shared_gbit[cell]
        utilisation[plan.serving[cell]] += own[cell] / (model.time_slots * model.beams)


@inner
def _go_through_time_slots(
    model: LinkModel,
    extension: Extension,
    plan: Plan,
    links: Connection,
    cell_state: CellState,
    epoch: int,
    dropped_gbit: Floats,
) -> None:
    """Bring D down from eq. 32 and 35 to eq. 2, find what expires, and let the handover gaps run on."""
    gbit = beam_gbit(model, extension.budget.coding, links.rates, links.snr, links.inr, plan.beams, plan.shared)
    for cell in range(len(dropped_gbit)):
        extension.gap_left[cell] = max(links.limits.dark_slots[cell] - model.time_slots, 0)
        dropped_gbit[cell] = 0.0
        cell_state.offered_gbit[cell] *= not model.rate_from_sinr
    cells, carried_gbit = plan.beams.ravel(), gbit.ravel()
    for place in range(len(cells) if model.rate_from_sinr else 0):
        if cells[place] != IDLE:
            cell_state.offered_gbit[cells[place]] += carried_gbit[place]
    if extension.deadline_epochs < math.inf:
        expire(cell_state, epoch, extension.deadline_epochs, plan.beams, gbit, dropped_gbit)


@leaf
def _mean_utilisation(utilisation: Floats, satellite_ids: Ints) -> float:
    total, occupied = 0.0, 0
    for satellite in range(len(utilisation)):
        total += utilisation[satellite]
        occupied += satellite_ids[satellite] != NO_SATELLITE
    return total / max(occupied, 1)


@leaf
def _serve_queues(cell_state: CellState, arrivals_gbit: Floats, report: Report, index: int) -> float:
    """Apply eq. 1 to the data that has not expired, and return Σ(D − Q)² for the queues as they were."""
    squares = 0.0
    for cell in range(len(arrivals_gbit)):
        queue, offered, arrived = cell_state.queue_gbit[cell], cell_state.offered_gbit[cell], arrivals_gbit[cell]
        squares += (offered - queue) * (offered - queue)
        queue = max(queue - report.dropped_gbit[index, cell], 0.0)
        cell_state.queue_gbit[cell] = max(queue - offered, 0.0) + arrived
        report.offered_gbit[index, cell], report.arrivals_gbit[index, cell] = offered, arrived
        report.delivered_gbit[index, cell] = min(queue, offered)
    return squares


@leaf
def _remember(cell_state: CellState, arrivals_gbit: Floats, delivered_gbit: Floats, epoch: int) -> None:
    weight, admitted_gbit = 1 / min(epoch + 4, DEMAND_MEMORY_EPOCHS), cell_state.admitted_gbit
    now, then = epoch % len(admitted_gbit), (epoch + 1) % len(admitted_gbit)
    for cell in range(len(arrivals_gbit)):
        arrived = arrivals_gbit[cell]
        admitted_gbit[then, cell] = admitted_gbit[now, cell] + arrived
        cell_state.throughput_gbit[cell] += weight * (delivered_gbit[cell] - cell_state.throughput_gbit[cell])
        cell_state.demand_gbit[cell] += weight * (arrived - cell_state.demand_gbit[cell])
        cell_state.usual_demand_gbit[cell] += (
            arrived - cell_state.usual_demand_gbit[cell]
        ) / USUAL_DEMAND_MEMORY_EPOCHS


@leaf
def _hand_over(cell_state: CellState, serving: Ints, satellite_ids: Ints, limit: float, handover: Bools) -> float:
    """Apply eq. 18 and 20, and return Σ M·m with M after the update."""
    drift = 0.0
    for cell in range(len(serving)):
        satellite, last = serving[cell], cell_state.last_satellite[cell]
        handover[cell] = satellite != OUTAGE and last != NO_SATELLITE and last != satellite_ids[satellite]
        excess = handover[cell] - limit
        cell_state.virtual_queue[cell] = max(cell_state.virtual_queue[cell] + excess, 0.0)
        drift += cell_state.virtual_queue[cell] * excess
        cell_state.handover_count[cell] += handover[cell]
        cell_state.serving[cell] = satellite
        if satellite != OUTAGE:
            cell_state.last_satellite[cell] = satellite_ids[satellite]
        if satellite != cell_state.default_serving[cell]:
            cell_state.home[cell] = satellite
    return drift

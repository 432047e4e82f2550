"""One epoch: the data offered (eq. 2, 32, 35), the queues (eq. 1, 20) and δ_f (eq. 23)."""

import math

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import IDLE, NO_SATELLITE, OUTAGE
from leo_gym.fast.beams import count_beams
from leo_gym.fast.borrowing import borrowed
from leo_gym.fast.jit import folded, glue, inner, inner_glue, kernel, leaf
from leo_gym.orbits.following import Attachment, find_places, follow_satellites, is_handover
from leo_gym.orbits.visibility import may_serve
from leo_gym.radio.crosstalk import nearby_beam_gbit
from leo_gym.radio.geometry import look
from leo_gym.radio.link_budget import apply_budget
from leo_gym.radio.link_model import LinkModel
from leo_gym.radio.rates import Rates
from leo_gym.radio.sinr import beam_gbit
from leo_gym.sim.arrays import CellState, Impairments, Report, Selection, SimulatorArrays, present_row
from leo_gym.sim.connection import Connection, connect
from leo_gym.sim.constraints import NONE, Violation, check_beams, check_limits, check_serving, check_sharing
from leo_gym.sim.decision import Plan
from leo_gym.sim.drops import expire, overflow

DEMAND_MEMORY_EPOCHS, USUAL_DEMAND_MEMORY_EPOCHS = 32, 512


@glue
def carry_out(sim: SimulatorArrays, plan: Plan, power: Floats, report: Report, index: int) -> Violation:
    """Check a plan from outside and, if it is feasible, run the epoch."""
    sim = borrowed(sim)
    violation = check_serving(sim.sky.visible, plan.serving, sim.model.max_cells)
    if violation.kind != NONE:
        return violation
    links = connect(sim, sim.impairments, sim.selection, plan.serving, power)
    return run_epoch(sim, sim.impairments, plan, links, report, index)


@inner_glue
def run_epoch(
    sim: SimulatorArrays, impairments: Impairments | None, plan: Plan, links: Connection, report: Report, index: int
) -> Violation:
    """Check a plan whose assignment is sound and whose links are known and, if it is feasible, run the epoch."""
    violation = check_beams(plan.serving, plan.beams, links.conflict, sim.model.polarisations, False)
    if impairments is not None and violation.kind == NONE:
        violation = check_limits(plan.beams, links.limits, False)
    if violation.kind == NONE:
        violation = check_sharing(plan, links.coupling, sim.model.sharing)
    if violation.kind == NONE:
        _settle(sim, impairments, plan, links, report, index)
        begin_epoch(sim, impairments, sim.selection)
    return violation


@folded
def _settle(
    sim: SimulatorArrays, impairments: Impairments | None, plan: Plan, links: Connection, report: Report, index: int
) -> None:
    cell_state, row, epoch = sim.cell_state, present_row(sim), sim.epoch[0]
    satellite_ids, arrivals_gbit = sim.conditions.satellite_ids[row], sim.conditions.arrivals_gbit[row + 1]
    _offer(sim.model, links.rates, plan, cell_state.offered_gbit, sim.utilisation)
    if impairments is not None:
        _go_through_time_slots(sim, impairments, sim.selection, plan, links, report.dropped_gbit[index])
    cost = _serve_queues(cell_state, arrivals_gbit, report, index)
    _remember(cell_state, arrivals_gbit, report.delivered_gbit[index], epoch)
    if impairments is not None:
        dropped_gbit = overflow(cell_state, epoch + 1, impairments.buffer_gbit, report.dropped_gbit[index])
        cost += impairments.drop_price_gbit * dropped_gbit
    report.utilisation[index] = _mean_utilisation(sim.utilisation, satellite_ids)
    report.penalty[index] = sim.v * cost
    report.drift[index] = _hand_over(
        cell_state, plan.serving, satellite_ids, sim.handover_limit, report.handover[index]
    )
    sim.epoch[0] += 1


@kernel
def begin_epoch(sim: SimulatorArrays, impairments: Impairments | None, selection: Selection | None) -> None:
    """Move the satellites to where they are in the present epoch, and find which cells must change satellite."""
    row, sky, own = present_row(sim), sim.sky, sim.cell_state
    if sim.epoch[0] % sim.model.geometry_epochs == 0 or sim.conditions.fading_db.size:
        _move_satellites(sim, row)
        if impairments is not None and impairments.budget.used:
            apply_budget(sim.model, impairments.budget, sim.conditions.fading_db[row], sky, sim.rates)
    cells, ids = (
        Attachment(own.serving, own.last_satellite, own.home, own.demand_gbit),
        sim.conditions.satellite_ids[row],
    )
    if selection is None:
        follow_satellites(cells, sky.visible, ids, own.attached, own.default_serving)
    else:
        find_places(cells, sky.visible, sky.sine, ids, sim.model.max_cells, own.attached, own.default_serving)


@leaf
def _move_satellites(sim: SimulatorArrays, row: int) -> None:
    sky, known = sim.sky, sim.conditions.visible
    for slot in range(len(sky.sine)):
        position_km = sky.satellite_ecef_km[slot]
        for axis in range(3):
            position_km[axis] = sim.conditions.satellite_ecef_km[row, slot, axis]
        look(position_km, sim.cell_sites, sim.model.gas_nepers, sky.sine[slot], sky.direction[slot], sky.gain[slot])
        x, y, z = position_km[0], position_km[1], position_km[2]
        if known.size:
            for cell in range(sky.visible.shape[1]):
                sky.visible[slot, cell] = known[row, slot, cell]
        else:
            for cell in range(sky.visible.shape[1]):
                sky.visible[slot, cell] = may_serve(sim.model.rule, x, y, z, sim.cell_sites, cell)


@inner
def _offer(model: LinkModel, rates: Rates, plan: Plan, offered_gbit: Floats, utilisation: Floats) -> None:
    cells = len(offered_gbit)
    own, extra = count_beams(plan.beams, plan.shared, cells)
    for slot in range(len(utilisation)):
        utilisation[slot] = 0.0
    for cell in range(cells):
        offered_gbit[cell] = own[cell] * rates.own_gbit[cell] + extra[cell] * rates.shared_gbit[cell]
        utilisation[plan.serving[cell]] += own[cell] / (model.time_slots * model.beams)


@folded
def _go_through_time_slots(
    sim: SimulatorArrays,
    impairments: Impairments,
    selection: Selection | None,
    plan: Plan,
    links: Connection,
    dropped_gbit: Floats,
) -> None:
    """Bring D down from eq. 32 and 35 to eq. 2, find what expires, and let the handover gaps run on."""
    model, cell_state, epoch, coding = sim.model, sim.cell_state, sim.epoch[0], impairments.budget.coding
    if selection is None:
        gbit = beam_gbit(model, coding, links.rates, links.snr, links.inr, plan.beams, plan.shared)
    else:
        gbit = nearby_beam_gbit(model, coding, sim.sky, links.rates, links.limits.power, selection.nearest_cells, plan)
    for cell in range(len(dropped_gbit)):
        impairments.gap_left[cell] = max(links.limits.dark_slots[cell] - model.time_slots, 0)
        dropped_gbit[cell] = 0.0
    if model.rate_from_sinr:
        _sum_by_cell(plan.beams.ravel(), gbit.ravel(), cell_state.offered_gbit)
    if impairments.deadline_epochs < math.inf:
        expire(cell_state, epoch, impairments.deadline_epochs, plan.beams, gbit, dropped_gbit)


@leaf
def _sum_by_cell(cells: Ints, gbit: Floats, total_gbit: Floats) -> None:
    for cell in range(len(total_gbit)):
        total_gbit[cell] = 0.0
    for place in range(len(cells)):
        if cells[place] != IDLE:
            total_gbit[cells[place]] += gbit[place]


@leaf
def _mean_utilisation(utilisation: Floats, satellite_ids: Ints) -> float:
    total, occupied = 0.0, 0
    for slot in range(len(utilisation)):
        total += utilisation[slot]
        occupied += satellite_ids[slot] != NO_SATELLITE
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
        slot = serving[cell]
        handover[cell] = is_handover(slot, cell_state.last_satellite[cell], satellite_ids)
        excess = handover[cell] - limit
        cell_state.virtual_queue[cell] = max(cell_state.virtual_queue[cell] + excess, 0.0)
        drift += cell_state.virtual_queue[cell] * excess
        cell_state.handover_count[cell] += handover[cell]
        cell_state.serving[cell] = slot
        if slot != OUTAGE:
            cell_state.last_satellite[cell] = satellite_ids[slot]
        if slot != cell_state.default_serving[cell]:
            cell_state.home[cell] = slot
    return drift

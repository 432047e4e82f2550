"""One epoch: the data offered (eq. 2, 32, 35), the queues (eq. 1, 20) and δ_f (eq. 23)."""

import math

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import glue, inner, kernel, leaf
from leo_gym.radio.conflicts import beam_links
from leo_gym.radio.geometry import look
from leo_gym.radio.link_budget import LinkModel
from leo_gym.radio.terrestrial import Coupling, couple
from leo_gym.sim.constraints import NONE, Violation, check_beams, check_serving, check_sharing
from leo_gym.sim.decision import Plan
from leo_gym.sim.world import (
    ARRIVED,
    DELIVERED,
    DRIFT,
    EPOCH,
    IDLE,
    NO_SATELLITE,
    OFFERED,
    OUTAGE,
    PENALTY,
    ROW,
    UTILISATION,
    Ledger,
    Report,
    World,
)

DEMAND_MEMORY_EPOCHS, USUAL_DEMAND_MEMORY_EPOCHS = 32, 512


@glue
def carry_out(world: World, plan: Plan, report: Report, index: int) -> Violation:
    """Check a plan from outside and, if it is feasible, run the epoch."""
    violation = check_serving(world.sky.sine, world.model.min_sine, plan.serving)
    if violation.kind != NONE:
        return violation
    inr, conflict = beam_links(world.model, world.sky.sight, plan.serving)
    coupling = couple(
        world.model, world.sky, world.clusters, world.feed.cluster_load[world.ledger.counters[ROW]], plan.serving
    )
    return run_epoch(world, plan, inr, conflict, coupling, report, index)


@glue
def run_epoch(
    world: World, plan: Plan, inr: Floats, conflict: Bools, coupling: Coupling, report: Report, index: int
) -> Violation:
    """Check a plan whose assignment is sound and whose links are known and, if it is feasible, run the epoch."""
    violation = check_beams(plan.serving, plan.beams, conflict, world.model.polarisations, False)
    if violation.kind == NONE:
        violation = check_sharing(plan, coupling, world.model.sharing)
    if violation.kind == NONE:
        _settle(world, plan, inr, report, index)
        begin_epoch(world)
    return violation


@inner
def _settle(world: World, plan: Plan, inr: Floats, report: Report, index: int) -> None:
    ledger, row, totals = world.ledger, world.ledger.counters[ROW], report.totals[index]
    satellite_ids = world.feed.satellite_ids[row]
    _offer(world.model, plan, inr, ledger.offered_gbit, ledger.utilisation)
    totals[UTILISATION] = _mean_utilisation(ledger.utilisation, satellite_ids)
    totals[PENALTY] = world.v * _serve_queues(ledger, world.feed.arrivals_gbit[row + 1], report.per_cell_gbit[index])
    totals[DRIFT] = _hand_over(ledger, plan.serving, satellite_ids, world.handover_limit, report.handover[index])
    ledger.counters[EPOCH] += 1
    ledger.counters[ROW] += 1


@kernel
def begin_epoch(world: World) -> None:
    """Move the satellites to where they are in the present epoch, and find which cells must change satellite."""
    row, sky = world.ledger.counters[ROW], world.sky
    for slot in range(len(sky.sight)):
        for axis in range(3):
            sky.satellite_ecef_km[slot, axis] = world.feed.satellite_ecef_km[row, slot, axis]
        look(sky.satellite_ecef_km[slot], world.cells, world.model.gas_nepers, sky.sine[slot], sky.sight[slot])
    _follow_slots(world.ledger, sky.sine, world.model.min_sine, world.feed.satellite_ids[row])


@inner
def _follow_slots(ledger: Ledger, sine: Floats, min_sine: float, satellite_ids: Ints) -> None:
    """A cell keeps its satellite if it can, else follows its home slot, else joins the slot with the least demand."""
    load_gbit, default = np.zeros(len(sine)), ledger.default_serving
    for cell in range(len(default)):
        slot, last = ledger.serving[cell], ledger.last_satellite[cell]
        same = slot != OUTAGE and (last == satellite_ids[slot] or last == NO_SATELLITE)
        ledger.attached[cell] = same and sine[slot, cell] > min_sine
        slot = slot if ledger.attached[cell] else ledger.home[cell]
        default[cell] = slot if sine[slot, cell] > min_sine else OUTAGE
        load_gbit[slot] += ledger.demand_gbit[cell] if default[cell] != OUTAGE else 0.0
    for cell in range(len(default)):
        if default[cell] == OUTAGE:
            default[cell] = _least_loaded(load_gbit, sine, min_sine, cell)
            load_gbit[default[cell]] += ledger.demand_gbit[cell] if default[cell] != OUTAGE else 0.0


@leaf
def _least_loaded(load_gbit: Floats, sine: Floats, min_sine: float, cell: int) -> int:
    best = OUTAGE
    for slot in range(len(sine)):
        if sine[slot, cell] > min_sine and (best == OUTAGE or load_gbit[slot] < load_gbit[best]):
            best = slot
    return best


@inner
def _offer(model: LinkModel, plan: Plan, inr: Floats, offered_gbit: Floats, utilisation: Floats) -> None:
    cells = len(offered_gbit)
    own, extra = np.zeros(cells + 1, dtype=np.int64), np.zeros(cells + 1, dtype=np.int64)  # idle beams count at the end
    beams, shared = plan.beams.ravel(), plan.shared.ravel()
    for index in range(len(beams)):
        own[beams[index]] += 1
        extra[beams[index]] += shared[index]
    for slot in range(len(utilisation)):
        utilisation[slot] = 0.0
    for cell in range(cells):
        offered_gbit[cell] = own[cell] * model.slot_gbit + extra[cell] * model.shared_slot_gbit
        utilisation[plan.serving[cell]] += own[cell] / (model.time_slots * model.beams)
    if model.rate_from_sinr:
        for time in range(len(plan.beams)):
            _deduct_interference(model, plan.beams[time], plan.shared[time], inr, offered_gbit)


@leaf
def _deduct_interference(model: LinkModel, beams: Ints, shared: Bools, inr: Floats, offered_gbit: Floats) -> None:
    """Bring one time slot's rates down from eq. 32 and 35 to eq. 2. Only sharing beams interfere in the shared band."""
    clean = math.log1p(model.snr)
    for slot in range(len(beams)):
        for beam in range(model.beams):
            cell, own_inr, shared_inr = beams[slot, beam], 0.0, 0.0
            if cell == IDLE:
                continue
            for other_slot in range(len(beams)):
                for other in range(beam % model.polarisations, model.beams, model.polarisations):
                    if beams[other_slot, other] != IDLE:
                        own_inr += inr[beams[other_slot, other], cell]
                        shared_inr += inr[beams[other_slot, other], cell] * shared[other_slot, other]
            offered_gbit[cell] -= model.slot_gbit * (1 - math.log1p(model.snr / (1 + own_inr)) / clean)
            if shared[slot, beam]:
                offered_gbit[cell] -= model.shared_slot_gbit * (1 - math.log1p(model.snr / (1 + shared_inr)) / clean)


@leaf
def _mean_utilisation(utilisation: Floats, satellite_ids: Ints) -> float:
    total, occupied = 0.0, 0
    for slot in range(len(utilisation)):
        total += utilisation[slot]
        occupied += satellite_ids[slot] != NO_SATELLITE
    return total / max(occupied, 1)


@leaf
def _serve_queues(ledger: Ledger, arrivals_gbit: Floats, per_cell_gbit: Floats) -> float:
    """Apply eq. 1, and return Σ(D − Q)² for the queues as they were."""
    squares, weight = 0.0, 1 / min(ledger.counters[EPOCH] + 4, DEMAND_MEMORY_EPOCHS)
    for cell in range(len(arrivals_gbit)):
        queue, offered, arrived = ledger.queue_gbit[cell], ledger.offered_gbit[cell], arrivals_gbit[cell]
        squares += (offered - queue) * (offered - queue)
        ledger.queue_gbit[cell] = max(queue - offered, 0.0) + arrived
        ledger.demand_gbit[cell] += weight * (arrived - ledger.demand_gbit[cell])
        ledger.usual_demand_gbit[cell] += (arrived - ledger.usual_demand_gbit[cell]) / USUAL_DEMAND_MEMORY_EPOCHS
        per_cell_gbit[OFFERED, cell], per_cell_gbit[ARRIVED, cell] = offered, arrived
        per_cell_gbit[DELIVERED, cell] = min(queue, offered)
    return squares


@leaf
def _hand_over(ledger: Ledger, serving: Ints, satellite_ids: Ints, limit: float, handover: Bools) -> float:
    """Apply eq. 18 and 20, and return Σ M·m with M after the update."""
    drift = 0.0
    for cell in range(len(serving)):
        slot, last = serving[cell], ledger.last_satellite[cell]
        handover[cell] = slot != OUTAGE and last != NO_SATELLITE and last != satellite_ids[slot]
        excess = handover[cell] - limit
        ledger.virtual_queue[cell] = max(ledger.virtual_queue[cell] + excess, 0.0)
        drift += ledger.virtual_queue[cell] * excess
        ledger.handover_count[cell] += handover[cell]
        ledger.serving[cell] = slot
        if slot != OUTAGE:
            ledger.last_satellite[cell] = satellite_ids[slot]
        if slot != ledger.default_serving[cell]:
            ledger.home[cell] = slot
    return drift

"""Working out the features that `features.py` declares. Each is set by name, and scaled as declared."""

import math
from typing import Any

import numpy as np

from leo_gym._arrays import Floats
from leo_gym._constants import BOUND, NO_SATELLITE, OUTAGE
from leo_gym.fast.jit import inner, kernel, leaf
from leo_gym.radio.conflicts import same_satellite_inr
from leo_gym.radio.link_budget import RAIN, link_snr
from leo_gym.sim.ages import age_of, younger_gbit
from leo_gym.sim.arrays import SimulatorArrays, present_row
from leo_gym.tasks.paper.features import BLOCKS, LINK_BLOCKS

_CELL, _SLOT, _PAIR, _AGE, _LINK = (
    np.dtype([(feature.name, float) for feature in block]) for block in BLOCKS + LINK_BLOCKS
)
_CELL_SCALES, _SLOT_SCALES, _PAIR_SCALES, _AGE_SCALES, _LINK_SCALES = (
    np.array([feature.scale.log_factor for feature in block]) for block in BLOCKS + LINK_BLOCKS
)
_MOST_SERVICE_LEFT = math.expm1(BOUND)


@kernel
def observe(sim: SimulatorArrays, out: Floats) -> int:
    """Write the observation of the present epoch, and return where it ends."""
    slots, cells = sim.sky.sine.shape
    of_cells, of_slots, of_pairs = (
        np.zeros(cells, _CELL),
        np.zeros(slots, _SLOT),
        np.zeros(slots * cells, _PAIR),
    )
    _cell_features(sim, of_cells)
    _slot_features(sim, of_slots)
    _pair_features(sim, of_pairs, np.zeros(sim.sky.gain.shape[1], dtype=np.float32))
    end = _write(of_cells.view(np.float64), _CELL_SCALES, out, 0)
    end = _write(of_slots.view(np.float64), _SLOT_SCALES, out, end)
    return _write(of_pairs.view(np.float64), _PAIR_SCALES, out, end)


@kernel
def observe_links(sim: SimulatorArrays, out: Floats) -> None:
    """Write what LeoBeamLink-v0 adds. Its simulator always has impairments."""
    of_cells, of_pairs = np.zeros(sim.sky.sine.shape[1], _AGE), np.zeros(sim.sky.sine.size, _LINK)
    _age_features(sim, sim.impairments, of_cells)
    _link_features(sim, of_pairs)
    _write(of_pairs.view(np.float64), _LINK_SCALES, out, _write(of_cells.view(np.float64), _AGE_SCALES, out, 0))


@leaf
def _cell_features(sim: SimulatorArrays, features: Any) -> None:
    cell_state, sharing, total_gbit = sim.cell_state, sim.model.sharing, 1e-12
    fair_share_gbit = sim.capacity_gbit * sim.model.service_slots / len(features)
    for queue_gbit in cell_state.queue_gbit:
        total_gbit += queue_gbit
    for cell in range(len(features)):
        own, nearest = features[cell], sim.nearest_cluster[cell]
        load = sim.conditions.cluster_load[present_row(sim), nearest] if nearest >= 0 else 0.0
        own.queue = cell_state.queue_gbit[cell] / fair_share_gbit
        own.relative_queue = cell_state.queue_gbit[cell] * len(features) / total_gbit
        own.virtual_queue = cell_state.virtual_queue[cell]
        own.demand = cell_state.demand_gbit[cell] / fair_share_gbit
        own.offered = cell_state.offered_gbit[cell] / fair_share_gbit
        own.free_move = not cell_state.attached[cell] or cell_state.last_satellite[cell] == NO_SATELLITE
        own.cluster_load = load if sharing else 1.0
        own.cluster_distance = min(sim.nearest_cluster_km[cell] / 50, 1.0) if sharing else 0.0
        own.handover_use = cell_state.handover_count[cell] / (1 + sim.handover_limit * sim.epoch[0])
        own.usual_demand = cell_state.usual_demand_gbit[cell] / fair_share_gbit


@leaf
def _slot_features(sim: SimulatorArrays, features: Any) -> None:
    cell_state, row = sim.cell_state, present_row(sim)
    for cell, slot in enumerate(cell_state.default_serving):
        if slot != OUTAGE:
            features[slot].load += cell_state.demand_gbit[cell]
            features[slot].backlog += cell_state.queue_gbit[cell]
    for slot in range(len(features)):
        own = features[slot]
        own.occupied = sim.conditions.satellite_ids[row, slot] != NO_SATELLITE
        own.service_left = min(sim.conditions.service_left_s[row, slot] / sim.epoch_s / 100, _MOST_SERVICE_LEFT)
        own.load /= sim.capacity_gbit
        own.backlog /= sim.capacity_gbit
        own.utilisation = sim.utilisation[slot]


@leaf
def _pair_features(sim: SimulatorArrays, features: Any, inr: Floats) -> None:
    model, cell_state, (slots, cells) = sim.model, sim.cell_state, sim.sky.sine.shape
    for source, slot in enumerate(cell_state.default_serving):
        if slot != OUTAGE:
            same_satellite_inr(model, sim.sky, slot, source, inr)
            for cell in range(cells):
                disturbs = (inr[cell] > model.conflict_inr * sim.sky.noise[slot, cell]) & (cell != source)
                features[slot * cells + cell].crowding += cell_state.demand_gbit[source] * disturbs
    for slot in range(slots):
        for cell in range(cells):
            own, sine = features[slot * cells + cell], sim.sky.sine[slot, cell]
            own.serving = cell_state.default_serving[cell] == slot
            own.visible = sim.sky.visible[slot, cell]
            own.elevation = max(sine, 0.0)
            own.crowding /= sim.capacity_gbit


@leaf
def _age_features(sim: SimulatorArrays, impairments: Any, features: Any) -> None:
    admitted_gbit, deadline = sim.cell_state.admitted_gbit, impairments.deadline_epochs
    now, fair_share_gbit = sim.epoch[0] % len(admitted_gbit), sim.capacity_gbit * len(sim.sky.sine) / len(features)
    for cell in range(len(features)):
        own, queue_gbit = features[cell], sim.cell_state.queue_gbit[cell]
        own.age = age_of(admitted_gbit, now, cell, queue_gbit)
        own.median_age = age_of(admitted_gbit, now, cell, queue_gbit / 2)
        if deadline < math.inf:
            own.deadline_use = own.age / deadline
            own.expiring = max(queue_gbit - younger_gbit(admitted_gbit, now, cell, deadline - 1), 0.0) / fair_share_gbit
        own.buffer_use = queue_gbit / impairments.buffer_gbit
        own.gap_left = impairments.gap_left[cell] / sim.model.time_slots


@leaf
def _link_features(sim: SimulatorArrays, features: Any) -> None:
    (slots, cells), fading_db = sim.sky.sine.shape, sim.conditions.fading_db[present_row(sim)]
    slot_gbit = sim.capacity_gbit / (sim.model.time_slots * sim.model.beams)
    for slot in range(slots):
        for cell in range(cells):
            own = features[slot * cells + cell]
            own.rate = sim.rates.own_gbit[slot, cell] / slot_gbit
            own.snr = link_snr(sim.model, sim.sky, slot, cell)
            own.rain = fading_db[RAIN, slot, cell] if fading_db.shape[1] else 0.0


@inner
def _write(values: Floats, log_factors: Floats, out: Floats, start: int) -> int:
    """Scale a block's records, lay them out feature by feature, and return where they end."""
    count = len(values) // len(log_factors)
    for feature, factor in enumerate(log_factors):
        for item in range(count):
            value = values[item * len(log_factors) + feature]
            out[start + feature * count + item] = min(
                factor * math.log(1 + value) if factor and value else value, BOUND
            )
    return start + len(values)

"""Working out the features that `features.py` declares. Each is set by name, and scaled as declared."""

import math
from typing import Any

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.envs.features import BLOCKS, BOUND
from leo_gym.fast.jit import inner, kernel, leaf
from leo_gym.radio.conflicts import same_satellite_inr
from leo_gym.sim.arrays import NO_SATELLITE, OUTAGE, SimulatorArrays, present_row

_CELL, _SATELLITE, _PAIR = (np.dtype([(feature.name, float) for feature in block]) for block in BLOCKS)
_CELL_SCALES, _SATELLITE_SCALES, _PAIR_SCALES = (np.array([one.scale.log_factor for one in block]) for block in BLOCKS)
_MOST_SERVICE_LEFT = math.expm1(BOUND)


@kernel
def observe(sim: SimulatorArrays, out: Floats) -> None:
    """Write the observation of the present epoch."""
    satellites, cells = sim.sky.sine.shape
    of_cells, of_satellites, of_pairs = (
        np.zeros(cells, _CELL),
        np.zeros(satellites, _SATELLITE),
        np.zeros(satellites * cells, _PAIR),
    )
    _cell_features(sim, of_cells)
    _satellite_features(sim, of_satellites)
    _pair_features(sim, of_pairs, np.zeros(sim.sky.gain.shape[1], dtype=np.float32))
    end = _write(of_cells.view(np.float64), _CELL_SCALES, out, 0)
    end = _write(of_satellites.view(np.float64), _SATELLITE_SCALES, out, end)
    _write(of_pairs.view(np.float64), _PAIR_SCALES, out, end)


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
def _satellite_features(sim: SimulatorArrays, features: Any) -> None:
    cell_state, row = sim.cell_state, present_row(sim)
    for cell, satellite in enumerate(cell_state.default_serving):
        if satellite != OUTAGE:
            features[satellite].load += cell_state.demand_gbit[cell]
            features[satellite].backlog += cell_state.queue_gbit[cell]
    for satellite in range(len(features)):
        own = features[satellite]
        own.occupied = sim.conditions.satellite_ids[row, satellite] != NO_SATELLITE
        own.service_left = min(sim.conditions.service_left_s[row, satellite] / sim.epoch_s / 100, _MOST_SERVICE_LEFT)
        own.load /= sim.capacity_gbit
        own.backlog /= sim.capacity_gbit
        own.utilisation = sim.utilisation[satellite]


@leaf
def _pair_features(sim: SimulatorArrays, features: Any, inr: Floats) -> None:
    model, cell_state, (satellites, cells) = sim.model, sim.cell_state, sim.sky.sine.shape
    for source, satellite in enumerate(cell_state.default_serving):
        if satellite != OUTAGE:
            same_satellite_inr(model, sim.sky, satellite, source, inr)
            for cell in range(cells):
                disturbs = (inr[cell] > model.conflict_inr) & (cell != source)
                features[satellite * cells + cell].crowding += cell_state.demand_gbit[source] * disturbs
    for satellite in range(satellites):
        for cell in range(cells):
            own, sine = features[satellite * cells + cell], sim.sky.sine[satellite, cell]
            own.serving = cell_state.default_serving[cell] == satellite
            own.visible = sine > model.min_sine
            own.elevation = max(sine, 0.0)
            own.crowding /= sim.capacity_gbit


@inner
def _write(values: Floats, log_factors: Floats, out: Floats, start: int) -> int:
    """Scale a block's records, lay them out feature by feature, and return where they end."""
    count = len(values) // len(log_factors)
    for feature, factor in enumerate(log_factors):
        for item in range(count):
            value = values[item * len(log_factors) + feature]
            out[start + feature * count + item] = min(factor * math.log(1 + value) if factor else value, BOUND)
    return start + len(values)

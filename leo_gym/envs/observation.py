"""The observation: its features, their scales, and a named view of the flat array."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from leo_gym._arrays import Floats
from leo_gym._jit import inner, kernel, leaf
from leo_gym.radio.conflicts import same_satellite_inr
from leo_gym.radio.geometry import Sky
from leo_gym.radio.link_budget import LinkModel
from leo_gym.sim.world import EPOCH, NO_SATELLITE, OUTAGE, ROW, Ledger, World

BOUND = 10.0

# A "fair share" is the own-band capacity of one epoch, divided evenly among the cells.
CELL_FEATURES = (
    "queue",  # ln(1 + Q in fair shares) / 2
    "relative_queue",  # ln(1 + Q over the mean Q)
    "virtual_queue",  # ln(1 + M)
    "demand",  # ln(1 + running mean of arrivals, in fair shares)
    "offered",  # ln(1 + last epoch's D, in fair shares)
    "free_move",  # 1 if the choice of satellite changes no handover count: the cell has none to keep
    "cluster_load",  # of the nearest cluster; 1 with sharing off
    "cluster_distance",  # to the nearest cluster, in 50 km, at most 1; 0 with sharing off
    "handover_use",  # handovers so far, over one more than the limit allows so far
    "usual_demand",  # as "demand", over a longer time
)
SLOT_FEATURES = (
    "occupied",  # 1 if the slot holds a satellite
    "service_left",  # ln(1 + epochs until it leaves / 100) / 2
    "load",  # its cells' demand over its own-band capacity
    "backlog",  # ln(1 + its cells' queues over its own-band capacity) / 2
    "utilisation",  # share of its beam time lit in the last epoch
)
PAIR_FEATURES = (
    "serving",  # 1 for the slot that the cell has with no voluntary handover
    "visible",  # 1 if the satellite is high enough
    "elevation",  # its sine; 0 below the horizon
    "crowding",  # demand of the slot's other cells whose beams would disturb this one there, over its capacity
)
_PER_CELL, _PER_SLOT, _PER_PAIR = len(CELL_FEATURES), len(SLOT_FEATURES), len(PAIR_FEATURES)


@dataclass(frozen=True)
class ObservationLayout:
    """The flat observation holds the cell features, the slot features, then the pair features, each in full."""

    cells: int
    slots: int

    @classmethod
    def fitting(cls, shape: Any, pairs: int) -> "ObservationLayout | None":
        """Find the layout with this shape and this value of S·C. Where two fit, take that with more cells."""
        layouts = (cls(pairs // slots, slots) for slots in range(1, pairs + 1) if pairs % slots == 0)
        return next((layout for layout in layouts if (layout.size,) == shape), None)

    @property
    def size(self) -> int:
        return _PER_CELL * self.cells + _PER_SLOT * self.slots + _PER_PAIR * self.slots * self.cells

    def space(self) -> spaces.Box:
        return spaces.Box(0.0, BOUND, (self.size,), np.float32)

    def split(self, observation: Any) -> tuple[Any, Any, Any]:
        """Return views (..., features, C), (..., features, S) and (..., features, S, C), of an array or a tensor."""
        batch, cells_end = tuple(observation.shape[:-1]), _PER_CELL * self.cells
        slots_end = cells_end + _PER_SLOT * self.slots
        return (
            observation[..., :cells_end].reshape(*batch, _PER_CELL, self.cells),
            observation[..., cells_end:slots_end].reshape(*batch, _PER_SLOT, self.slots),
            observation[..., slots_end:].reshape(*batch, _PER_PAIR, self.slots, self.cells),
        )

    def named(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        """Return each feature by name: (..., C) for a cell's, (..., S) for a slot's, (..., S, C) for a pair's."""
        blocks = zip((CELL_FEATURES, SLOT_FEATURES, PAIR_FEATURES), self.split(observation), strict=True)
        axis = observation.ndim - 1
        return {
            name: rows for names, block in blocks for name, rows in zip(names, np.moveaxis(block, axis, 0), strict=True)
        }


@kernel
def observe(world: World, out: Floats) -> None:
    """Write the observation of the present epoch."""
    model, ledger, row = world.model, world.ledger, world.ledger.counters[ROW]
    cells, slots = len(ledger.serving), model.service_slots
    capacity_gbit = model.time_slots * model.beams * model.slot_gbit
    slots_start = _PER_CELL * cells
    pairs_start = slots_start + _PER_SLOT * slots
    _observe_queues(ledger, capacity_gbit * slots / cells, out)
    for cell in range(cells):
        nearest = world.nearest_cluster[cell]
        load = world.feed.cluster_load[row, nearest] if nearest >= 0 and model.sharing else 0.0
        out[6 * cells + cell] = load if model.sharing else 1.0
        out[7 * cells + cell] = min(world.nearest_cluster_km[cell] / 50, 1.0) if model.sharing else 0.0
        out[8 * cells + cell] = min(
            ledger.handover_count[cell] / (1 + world.handover_limit * ledger.counters[EPOCH]), BOUND
        )
    for slot in range(slots):
        out[slots_start + slot] = world.feed.satellite_ids[row, slot] != NO_SATELLITE
        out[slots_start + slots + slot] = _squash(world.feed.service_left_s[row, slot] / world.epoch_s / 100) / 2
    _observe_loads(ledger, capacity_gbit, out[slots_start + 2 * slots :])
    _observe_pairs(model, world.sky, ledger, capacity_gbit, out[pairs_start:])


@leaf
def _squash(value: float) -> float:
    return min(math.log(1 + value), BOUND)


@leaf
def _observe_queues(ledger: Ledger, fair_share_gbit: float, out: Floats) -> None:
    cells, total_gbit = len(ledger.serving), 1e-12
    for cell in range(cells):
        total_gbit += ledger.queue_gbit[cell]
    for cell in range(cells):
        out[cell] = min(math.log(1 + ledger.queue_gbit[cell] / fair_share_gbit) / 2, BOUND)
        out[cells + cell] = _squash(ledger.queue_gbit[cell] * cells / total_gbit)
        out[2 * cells + cell] = _squash(ledger.virtual_queue[cell])
        out[3 * cells + cell] = _squash(ledger.demand_gbit[cell] / fair_share_gbit)
        out[4 * cells + cell] = _squash(ledger.offered_gbit[cell] / fair_share_gbit)
        out[9 * cells + cell] = _squash(ledger.usual_demand_gbit[cell] / fair_share_gbit)
        out[5 * cells + cell] = not ledger.attached[cell] or ledger.last_satellite[cell] == NO_SATELLITE


@inner
def _observe_loads(ledger: Ledger, capacity_gbit: float, out: Floats) -> None:
    slots = len(ledger.utilisation)
    demand_gbit, queue_gbit = np.zeros(slots + 1), np.zeros(slots + 1)  # cells in outage count at the end
    for cell in range(len(ledger.serving)):
        demand_gbit[ledger.default_serving[cell]] += ledger.demand_gbit[cell]
        queue_gbit[ledger.default_serving[cell]] += ledger.queue_gbit[cell]
    for slot in range(slots):
        out[slot] = min(demand_gbit[slot] / capacity_gbit, BOUND)
        out[slots + slot] = min(math.log(1 + queue_gbit[slot] / capacity_gbit) / 2, BOUND)
        out[2 * slots + slot] = ledger.utilisation[slot]


@inner
def _observe_pairs(model: LinkModel, sky: Sky, ledger: Ledger, capacity_gbit: float, out: Floats) -> None:
    slots, cells = len(sky.sine), len(ledger.serving)
    crowding_gbit, inr = np.zeros((slots, cells)), np.zeros(sky.sight.shape[2], dtype=np.float32)
    for source in range(cells):
        slot, demand_gbit = ledger.default_serving[source], ledger.demand_gbit[source]
        if slot != OUTAGE:
            same_satellite_inr(model, sky.sight[slot], source, inr)
            for cell in range(cells):
                crowding_gbit[slot, cell] += demand_gbit * ((inr[cell] > model.conflict_inr) & (cell != source))
    for slot in range(slots):
        for cell in range(cells):
            at, sine = slot * cells + cell, sky.sine[slot, cell]
            out[at] = ledger.default_serving[cell] == slot
            out[slots * cells + at] = sine > model.min_sine
            out[2 * slots * cells + at] = max(sine, 0.0)
            out[3 * slots * cells + at] = min(crowding_gbit[slot, cell] / capacity_gbit, BOUND)

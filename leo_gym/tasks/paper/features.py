"""The observation's features, each declared once. Their places in the flat array follow from the order here.

*Capacity* is what one satellite carries in an epoch on its own band, and a *fair share* is S capacities divided by C.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from leo_gym._constants import BOUND


class Scale(NamedTuple):
    formula: str
    log_factor: float  # 0 for no logarithm


class Feature(NamedTuple):
    name: str
    scale: Scale
    meaning: str  # of x


PLAIN, LOG, HALF_LOG = Scale("x", 0.0), Scale("ln(1 + x)", 1.0), Scale("½ ln(1 + x)", 0.5)

CELL_FEATURES = (
    Feature("queue", HALF_LOG, "the data waiting, in fair shares"),
    Feature("relative_queue", LOG, "the data waiting, divided by the mean of all cells"),
    Feature("virtual_queue", LOG, "the handover debt"),
    Feature("demand", LOG, "an epoch's arrivals, averaged over about 32 epochs, in fair shares"),
    Feature("offered", LOG, "the data offered in the last epoch, in fair shares"),
    Feature("free_move", PLAIN, "1 if the cell has no satellite to keep, so that any service slot costs the same"),
    Feature("cluster_load", PLAIN, "the load of the nearest cluster of base stations; 1 with sharing off"),
    Feature("cluster_distance", PLAIN, "the distance to that cluster in units of 50 km, at most 1; 0 with sharing off"),
    Feature("handover_use", PLAIN, "the handovers so far, divided by 1 plus the number that the limit allows so far"),
    Feature("usual_demand", LOG, "an epoch's arrivals, averaged over about 512 epochs, in fair shares"),
)
SLOT_FEATURES = (
    Feature("occupied", PLAIN, "1 if the service slot holds a satellite"),
    Feature("service_left", HALF_LOG, "the time until the satellite leaves, in hundreds of epochs"),
    Feature("load", PLAIN, "the demand of the slot's cells, in capacities"),
    Feature("backlog", HALF_LOG, "the data waiting in the slot's cells, in capacities"),
    Feature("utilisation", PLAIN, "the share of the slot's beam time that was lit in the last epoch"),
)
PAIR_FEATURES = (
    Feature("serving", PLAIN, "1 if this is the cell's default slot"),
    Feature("visible", PLAIN, "1 if the satellite may serve the cell"),
    Feature("elevation", PLAIN, "the sine of the satellite's elevation; 0 below the horizon"),
    Feature(
        "crowding", PLAIN, "the demand of the slot's cells that would be in conflict with this cell, in capacities"
    ),
)
AGE_FEATURES = (
    Feature("age", LOG, "the epochs for which the oldest data in the queue has waited"),
    Feature("median_age", LOG, "the epochs for which the data in the middle of the queue has waited"),
    Feature("deadline_use", PLAIN, "the age of the oldest data, divided by the deadline; 0 without a deadline"),
    Feature("expiring", LOG, "the data that expires in this epoch unless it is sent, in fair shares"),
    Feature("buffer_use", PLAIN, "the data waiting, divided by the buffer's size; 0 without a buffer"),
    Feature("gap_left", LOG, "the epochs for which a handover still keeps the cell dark"),
)
LINK_FEATURES = (
    Feature("rate", PLAIN, "the link's rate at the nominal power, divided by the rate at the target SNR"),
    Feature("snr", LOG, "the link's signal-to-noise ratio at the nominal power, not in dB"),
    Feature("rain", LOG, "the link's loss to rain, in dB"),
)
BLOCKS = CELL_FEATURES, SLOT_FEATURES, PAIR_FEATURES
LINK_BLOCKS = AGE_FEATURES, LINK_FEATURES  # per cell and per pair, after the others


@dataclass(frozen=True)
class ObservationLayout:
    """Where each feature lies in the flat observation of the paper's task, with C `cells` and S service `slots`.

    The features of the cells come first, then those of the slots, then those of the links between them, each with all
    its values. With `links`, as on LeoBeamLink-v0, more features of cells and of links follow.
    """

    cells: int
    slots: int
    links: bool = False

    @classmethod
    def fitting(cls, shape: Any, pairs: int) -> "ObservationLayout | None":
        """Find the layout with this shape and this value of S·C. Where two fit, take that with more cells."""
        layouts = (cls(pairs // count, count) for count in range(1, pairs + 1) if pairs % count == 0)
        return next((layout for layout in layouts if (layout.size,) == shape), None)

    @staticmethod
    def names() -> list[list[str]]:
        """List the features of each of the three blocks."""
        return [[feature.name for feature in block] for block in BLOCKS]

    @cached_property
    def size(self) -> int:
        return sum(math.prod(shape) for shape in self._shapes)

    def space(self) -> spaces.Box:
        return spaces.Box(0.0, BOUND, (self.size,), np.float32)

    def split(self, observation: Any) -> tuple[Any, ...]:
        """Return views (..., features, C), (..., features, S) and (..., features, S, C), of an array or a tensor."""
        return self._blocks(observation)[: len(BLOCKS)]

    def _blocks(self, observation: Any) -> tuple[Any, ...]:
        ends = pairwise(accumulate(map(math.prod, self._shapes), initial=0))
        return tuple(
            observation[..., start:end].reshape(*observation.shape[:-1], *shape)
            for (start, end), shape in zip(ends, self._shapes, strict=True)
        )

    def named(self, observation: Any) -> dict[str, Any]:
        """Return each feature by name: of shape (..., C), (..., S) or (..., S, C)."""
        batch = (slice(None),) * (observation.ndim - 1)
        return {
            feature.name: rows[(*batch, index)]
            for block, rows in zip(BLOCKS + LINK_BLOCKS, self._blocks(observation), strict=False)
            for index, feature in enumerate(block)
        }

    @property
    def _shapes(self) -> list[tuple[int, ...]]:
        cells, slots, pairs = (self.cells,), (self.slots,), (self.slots, self.cells)
        blocks = BLOCKS + LINK_BLOCKS if self.links else BLOCKS
        return [(len(block), *size) for block, size in zip(blocks, (cells, slots, pairs, cells, pairs), strict=False)]

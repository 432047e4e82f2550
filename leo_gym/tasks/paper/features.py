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

BOUND = 10.0


class Scale(NamedTuple):
    formula: str
    log_factor: float  # 0 for no logarithm


class Feature(NamedTuple):
    name: str
    scale: Scale
    meaning: str  # of x


PLAIN, LOG, HALF_LOG = Scale("x", 0.0), Scale("ln(1 + x)", 1.0), Scale("½ ln(1 + x)", 0.5)

CELL_FEATURES = (
    Feature("queue", HALF_LOG, "Q in fair shares"),
    Feature("relative_queue", LOG, "Q over the mean Q"),
    Feature("virtual_queue", LOG, "M"),
    Feature("demand", LOG, "`state.demand_gbit` in fair shares"),
    Feature("offered", LOG, "the last epoch's D in fair shares"),
    Feature("free_move", PLAIN, "1 if the cell has no satellite to keep, so that any service slot costs the same"),
    Feature("cluster_load", PLAIN, "the nearest cluster's load; 1 with sharing off"),
    Feature("cluster_distance", PLAIN, "its distance over 50 km, at most 1; 0 with sharing off"),
    Feature("handover_use", PLAIN, "handovers so far / (1 + H̄ × epochs so far)"),
    Feature("usual_demand", LOG, "`state.usual_demand_gbit` in fair shares"),
)
SLOT_FEATURES = (
    Feature("occupied", PLAIN, "1 if the service slot holds a satellite"),
    Feature("service_left", HALF_LOG, "epochs until the satellite leaves / 100"),
    Feature("load", PLAIN, "its cells' demand over capacity"),
    Feature("backlog", HALF_LOG, "its cells' queues over capacity"),
    Feature("utilisation", PLAIN, "share of its beam time lit in the last epoch"),
)
PAIR_FEATURES = (
    Feature("serving", PLAIN, "1 for the cell's default slot"),
    Feature("visible", PLAIN, "1 if the satellite is above the least elevation"),
    Feature("elevation", PLAIN, "its sine; 0 below the horizon"),
    Feature("crowding", PLAIN, "demand, over capacity, of its other cells whose beams would fail eq. 8 at this one"),
)
AGE_FEATURES = (
    Feature("age", LOG, "epochs for which the head of the queue has waited"),
    Feature("median_age", LOG, "the same for the middle of the queue"),
    Feature("deadline_use", PLAIN, "the head's age over the deadline; 0 with none"),
    Feature("expiring", LOG, "the data that expires in this epoch unless it is served, in fair shares"),
    Feature("buffer_use", PLAIN, "Q over the buffer; 0 with none"),
    Feature("gap_left", LOG, "epochs left of the handover gap"),
)
LINK_FEATURES = (
    Feature("rate", PLAIN, "`state.link_gbit` over `state.slot_gbit`"),
    Feature("snr", LOG, "the link's linear SNR at nominal power"),
    Feature("rain", LOG, "`state.rain_db`"),
)
BLOCKS = CELL_FEATURES, SLOT_FEATURES, PAIR_FEATURES
LINK_BLOCKS = AGE_FEATURES, LINK_FEATURES  # per cell and per pair, after the others


@dataclass(frozen=True)
class ObservationLayout:
    """The flat observation at one size: the features of cells, of service slots, then of pairs, each in full.

    With `links`, as on LeoBeamLink-v0, more features of cells and of pairs follow.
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

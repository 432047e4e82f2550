"""Algorithm 1: the conditional trigger, and swap matching on δ′_f (eq. 31). `plain.handover` has it line by line."""

from typing import Literal

import numpy as np
from pydantic import Field

from leo_gym._arrays import Floats, Ints
from leo_gym._constants import NO_SATELLITE, OUTAGE
from leo_gym.algorithms.placement import EntropyHandover, slot_totals
from leo_gym.algorithms.solver import Solver
from leo_gym.fast.swap_matching import swap_match
from leo_gym.sim.state import State

_ENTROPY = EntropyHandover()


class LyapunovHandover(Solver):
    """The paper's Algorithm 1: now and then, move cells between satellites to even out their loads.

    It acts when a cell loses its satellite, or when its trigger fires. It then tries moves and exchanges of cells, and
    keeps those whose gain in evenness outweighs the moved cells' handover debt.

    Args:
        trigger: When it fires. Beams are *underused* if the share of their time that was lit is below
            `utilisation_threshold`. Loads are *even* if the largest over the smallest is below `imbalance_threshold`,
            and *uneven* if it is above. "printed" fires if underused and even, as in the paper; "imbalanced" if
            underused and uneven; and "either" if underused or uneven.
        trigger_load: What a satellite's load is in the trigger, which the paper does not say: "beam-time" is the share
            of its beam time that was lit in the last epoch, "queues" its cells' waiting data, and "arrivals" their
            recent arrival rate. The printed trigger takes beam time by default. The other two take queues, since uneven
            beam times would only repeat that beams are underused.
        swap_load: What the moves even out: "queues", as in the paper, or "arrivals".
        utilisation_threshold, imbalance_threshold: See `trigger`. The paper calls them σ0 and τ0.
        random_moves: How many cells are moved at random before the search.
        max_sweeps: The most passes over all moves and exchanges.
    """

    trigger: Literal["printed", "imbalanced", "either"] = "printed"
    trigger_load: Literal["beam-time", "queues", "arrivals"] | None = None
    swap_load: Literal["queues", "arrivals"] = "queues"
    utilisation_threshold: float = Field(default=0.9, ge=0)
    imbalance_threshold: float = Field(default=2.0, ge=0)
    random_moves: int = Field(default=2, ge=0)
    max_sweeps: int = Field(default=20, ge=0)

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        serving = _ENTROPY(state, rng)
        if not self._fires(state, serving):
            return serving
        visible, served = state.visible.copy(), np.flatnonzero(serving != OUTAGE)
        for cell in rng.permutation(served)[: self.random_moves]:
            slots = np.flatnonzero(visible[:, cell])
            serving[cell] = slots[rng.integers(len(slots))]
        load_gbit = _cell_loads(state, self.swap_load)
        share = load_gbit / max(load_gbit.sum(), 1e-300)
        debt = state.virtual_queue * (state.satellite_ids[:, None] != state.last_satellite)
        swap_match(serving, share, debt, visible, state.scenario.objective.v, self.max_sweeps)
        return serving

    def _fires(self, state: State, serving: Ints) -> bool:
        if not state.attached.all() and (~state.attached & ((serving != OUTAGE) | (state.serving != OUTAGE))).any():
            return True
        underused = state.utilisation < self.utilisation_threshold
        if self.trigger == "either":
            return underused or self._excess(state, serving) > 0
        if self.trigger == "imbalanced":
            return underused and self._excess(state, serving) > 0
        return underused and self._excess(state, serving) < 0

    def _excess(self, state: State, serving: Ints) -> float:
        """Return a number with the sign of τ − τ0. It is 0 if no satellite has any load."""
        kind = self.trigger_load or ("beam-time" if self.trigger == "printed" else "queues")
        loads = state.slot_utilisation if kind == "beam-time" else slot_totals(state, serving, _cell_loads(state, kind))
        present = loads[state.satellite_ids != NO_SATELLITE].tolist() or [0.0]
        return max(present) - self.imbalance_threshold * min(present)


def _cell_loads(state: State, kind: str) -> Floats:
    return state.queue_gbit if kind == "queues" else state.demand_gbit

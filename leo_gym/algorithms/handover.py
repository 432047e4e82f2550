"""Algorithm 1: the conditional trigger, and swap matching on δ′_f (eq. 31)."""

from typing import Literal

import numpy as np
from pydantic import Field

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import kernel, leaf
from leo_gym.algorithms.placement import EntropyHandover, slot_loads
from leo_gym.algorithms.solver import Solver
from leo_gym.sim.state import State
from leo_gym.sim.world import NO_SATELLITE, OUTAGE

_ENTROPY = EntropyHandover()
_IMPROVEMENT = 1e-12


class LyapunovHandover(Solver):
    """Algorithm 1 of Sun, Zhu and Peng.

    Args:
        trigger: When cells are reallocated, besides whenever one loses its satellite. With σ the utilisation and τ
            the largest load over the smallest: "printed" is σ < σ0 and τ < τ0, as in the paper; "imbalanced" is
            σ < σ0 and τ > τ0; "either" is σ < σ0 or τ > τ0.
        utilisation_threshold: σ0.
        imbalance_threshold: τ0.
        random_moves: Cells moved at random before the swaps.
        max_sweeps: N′, the limit on passes over all swaps.
    """

    trigger: Literal["printed", "imbalanced", "either"] = "printed"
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
        share = state.queue_gbit / max(state.queue_gbit.sum(), 1e-300)
        debt = state.virtual_queue * (state.satellite_ids[:, None] != state.last_satellite)
        swap_match(serving, share, debt, visible, state.scenario.objective.v, self.max_sweeps)
        return serving

    def _fires(self, state: State, serving: Ints) -> bool:
        if not state.attached.all() and (~state.attached & ((serving != OUTAGE) | (state.serving != OUTAGE))).any():
            return True
        underused = state.utilisation < self.utilisation_threshold
        if underused == (self.trigger == "either"):
            return underused
        loads = slot_loads(state, serving)[state.satellite_ids != NO_SATELLITE].tolist() or [0.0]
        limit = self.imbalance_threshold * min(loads)
        return max(loads) < limit if self.trigger == "printed" else max(loads) > limit


@kernel
def swap_match(serving: Ints, share: Floats, debt: Floats, visible: Bools, v: float, max_sweeps: int) -> None:
    """Take every exchange of two cells, then every move of one, that lowers δ′_f, until a whole pass finds none.

    `share` is each cell's part of all queued data, and `debt` (S, C) is M for a slot that means a handover, else 0.
    The even share 1/S in eq. 31 cancels in every difference.
    """
    load = np.zeros(len(visible))
    for cell in range(len(serving)):
        load[serving[cell]] += share[cell] if serving[cell] != OUTAGE else 0.0
    for _ in range(max_sweeps):
        if (
            _exchange_pairs(serving, share, debt, visible, v, load)
            + _move_singles(serving, share, debt, visible, v, load)
            == 0
        ):
            break


@leaf
def _load_change(load: Floats, source: int, target: int, moved: float) -> float:
    return 2 * moved * (load[target] - load[source] + moved)


@leaf
def _exchange_pairs(serving: Ints, share: Floats, debt: Floats, visible: Bools, v: float, load: Floats) -> int:
    taken = 0
    for one in range(len(serving)):
        for two in range(len(serving)):
            source, target, moved = serving[one], serving[two], share[one] - share[two]
            if source == target or min(source, target) == OUTAGE or not (visible[target, one] and visible[source, two]):
                continue
            drift = debt[target, one] - debt[source, one] + debt[source, two] - debt[target, two]
            if v * _load_change(load, source, target, moved) + drift < -_IMPROVEMENT:
                serving[one], serving[two] = target, source
                load[source] -= moved
                load[target] += moved
                taken += 1
    return taken


@leaf
def _move_singles(serving: Ints, share: Floats, debt: Floats, visible: Bools, v: float, load: Floats) -> int:
    taken = 0
    for cell in range(len(serving)):
        for target in range(len(load)):
            source = serving[cell]
            if source == target or not visible[target, cell]:
                continue
            if (
                v * _load_change(load, source, target, share[cell]) + debt[target, cell] - debt[source, cell]
                < -_IMPROVEMENT
            ):
                serving[cell] = target
                load[source] -= share[cell]
                load[target] += share[cell]
                taken += 1
    return taken

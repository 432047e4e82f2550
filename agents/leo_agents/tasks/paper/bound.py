"""A lower bound on δ_f that holds for every policy on the same arrivals and orbits, even one that knows the future.

Penalty. No cell is offered more than one sharing beam on its best link for the whole epoch, and all together no more
than all beams on the best cells. On the link budget, every beam is granted the highest power.
So each queue is at least that of a cell served alone at its limit, and their sum at least that of one pooled queue.
Σ(D − Q)² is at least the sum of squares of what is left waiting, which is least when spread evenly above those floors.

Drift. Σ M·m over an episode is at least ½(1 − H̄)² for each handover, plus ½M² at the end. A cell needs at least as
many handovers as if it always took the satellite that will see it longest.
"""

import gymnasium as gym
import numpy as np

from leo_agents.scoring.episode import Score, Witness
from leo_agents.scoring.metrics import CURVES
from leo_agents.scoring.tally import curve_epochs
from leo_gym import Decision, State
from leo_gym.kit import MAX_POWER_DB


class LowerBound:
    """Sums the bound epoch by epoch."""

    def __init__(self, state: State) -> None:
        scenario = state.scenario
        self._scenario, self._epochs = scenario, 0
        self._alone_gbit, self._pooled_gbit = state.queue_gbit.copy(), float(state.queue_gbit.sum())
        self._squares = self._waiting_gbit = 0.0
        most_db = min(MAX_POWER_DB, 10 * np.log10(scenario.radio.beams) + 1e-4)
        self._most_power_db = np.full(len(state.queue_gbit), most_db) if scenario.radio.link == "budget" else None
        self._kept = np.full(state.visible.shape, -1)
        self._handovers = np.zeros(len(state.queue_gbit))

    def add(self, state: State, arrivals_gbit: np.ndarray) -> None:
        """Count the epoch that `state` begins, and the arrivals at its end."""
        visible = state.visible
        seen = np.asarray(visible.any(axis=0))
        beams = min(np.minimum(visible.sum(axis=1), self._scenario.radio.beams).sum(), seen.sum())
        strongest = state.with_power(self._most_power_db)
        link_gbit = strongest.link_gbit + strongest.shared_link_gbit * self._scenario.terrestrial.sharing
        beam_gbit = self._scenario.time.slots_per_epoch * (link_gbit * visible).max(axis=0)
        floors_gbit = np.maximum(self._alone_gbit - beam_gbit, 0)
        left_gbit = max(self._pooled_gbit - np.sort(beam_gbit)[::-1][:beams].sum(), floors_gbit.sum())
        self._epochs += 1
        self._waiting_gbit += self._pooled_gbit
        self._squares += least_squares(floors_gbit, left_gbit)
        self._alone_gbit, self._pooled_gbit = floors_gbit + arrivals_gbit, float(left_gbit + arrivals_gbit.sum())
        self._count_handovers(np.where(visible, state.satellite_ids[:, None], -1), seen)

    def _count_handovers(self, in_view: np.ndarray, seen: np.ndarray) -> None:
        """`_kept` holds, for each cell, the satellites that have seen it whenever any did since its last handover."""
        kept = np.where((in_view[:, None] == self._kept).any(axis=1), in_view, -1)
        lost = seen & (kept < 0).all(axis=0)
        self._handovers += lost & (self._kept >= 0).any(axis=0)
        self._kept = np.where(lost, in_view, np.where(seen, kept, self._kept))

    def metrics(self) -> dict[str, float]:
        objective, limit = self._scenario.objective, self._scenario.objective.handover_limit
        final_debt = np.maximum(self._handovers - limit * self._epochs, 0)
        drift = float((1 - limit) ** 2 * self._handovers.sum() + final_debt @ final_debt) / 2 / self._epochs
        penalty = objective.v * self._squares / self._epochs
        return {
            "delta": penalty + drift,
            "penalty": penalty,
            "drift": drift,
            "objective": self._squares / self._epochs,
            "queue_gbit": self._waiting_gbit / self._epochs / len(self._handovers),
            "handover_frequency": float(self._handovers.mean() / self._epochs),
        }


def least_squares(floors: np.ndarray, total: float) -> float:
    """Return the least Σx² with x ≥ floors and Σx ≥ total, by raising the lowest floors to one level."""
    if total <= 0:
        return 0.0
    rising = np.sort(floors)
    level = ((total - rising.sum() + np.cumsum(rising)) / np.arange(1, len(rising) + 1)).min()
    return float((np.maximum(rising, level) ** 2).sum())


def bound_episode(env: gym.Env, seed: int, witness: Witness | None = None) -> Score:
    """Work out the bound for one seed. Arrivals and orbits do not depend on the actions, so every beam stays dark."""
    env.reset(seed=seed)
    state: State = env.get_wrapper_attr("state")
    scenario, bound = state.scenario, LowerBound(state)
    dark = np.full((scenario.time.slots_per_epoch, len(state.satellite_ids), scenario.radio.beams), -1)
    marks, points = curve_epochs(scenario), []
    for epoch in range(1, scenario.time.max_epochs + 1):
        info = env.step(Decision(state.default_serving, dark, dark >= 0))[4]
        bound.add(state, info["arrivals_gbit"])
        if witness:
            witness(state, info)
        state = env.get_wrapper_attr("state")
        if epoch in marks:
            points.append({"epoch": float(epoch)} | bound.metrics())
    return Score(bound.metrics(), {name: [point[name] for point in points] for name in ("epoch", *CURVES)})

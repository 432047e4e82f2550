"""The simple rule that hands over by choice: now and then, one move that evens the satellites' loads."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np

from leo_agents.policies.staged import StagedPolicy
from leo_gym import State
from leo_gym.kit import allowed_moves


class Levelling(NamedTuple):
    interval: int = 20  # epochs between moves
    backlog_share: float = 0.03  # of a cell's queue, which counts as load beside its demand in an epoch
    least_gain: float = 0.004  # by which a move must lower the sum of squared loads, with their mean as the unit


class LoadLeveller(StagedPolicy):
    """Hops and shares as `stay` does, and makes only the moves that leave room within the handover limit."""

    def __init__(self, env: gym.Env, seed: int | None = 0, tuning: Levelling | None = None) -> None:
        super().__init__(env, seed, self._level, "wmis", "greedy")
        self._tuning = tuning or Levelling()

    def _level(self, state: State, rng: np.random.Generator) -> np.ndarray:
        serving = state.default_serving.copy()
        if state.epoch % self._tuning.interval == 0 and (
            move := best_move(state, allowed_moves(self.env), self._tuning)
        ):
            serving[move[1]] = move[0]
        return serving


def best_move(state: State, allowed: np.ndarray, tuning: Levelling) -> tuple[int, int] | None:
    """Return the service slot and the cell of the move that helps most, if that is enough.

    Loads are counted in beam time, so a slow link weighs more.
    """
    serving, cells = state.default_serving, np.arange(len(state.serving))
    link_gbit = np.maximum(state.link_gbit, state.slot_gbit / 100)
    work = (state.demand_gbit + tuning.backlog_share * state.queue_gbit) / link_gbit
    own = work[serving, cells]
    load = np.bincount(serving + 1, own, len(work) + 1)[1:]
    gain = allowed * (own * (2 * load[serving] - own) - work * (2 * load[:, None] + work))
    slot, cell = divmod(int(gain.argmax()), len(cells))
    return (slot, cell) if gain[slot, cell] > tuning.least_gain * load.mean() ** 2 else None

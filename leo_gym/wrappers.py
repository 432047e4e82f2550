"""Wrappers for learning. They change what the learner sees; `info["penalty"] + info["drift"]` stays the true δ_f."""

import math
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from leo_gym.errors import LeoGymError

__all__ = ["CompressReward", "HandoverCost"]


class CompressReward(gym.RewardWrapper, gym.utils.RecordConstructorArgs):
    """Replace the reward r by sign(r)·ln(1 + |r| / scale), as δ_f spans seven orders of magnitude."""

    def __init__(self, env: gym.Env, scale: float = 1.0) -> None:
        if not 0 < scale < math.inf:
            raise LeoGymError(f"scale must be above 0, not {scale}")
        gym.utils.RecordConstructorArgs.__init__(self, scale=scale)
        gym.RewardWrapper.__init__(self, env)
        self.scale = scale

    def reward(self, reward: SupportsFloat) -> float:
        return float(compressed(float(reward), self.scale))


class HandoverCost(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Pose the constrained problem P0: the reward is −penalty alone, and the handovers are a separate cost.

    `info["cost"]` is the share of cells handed over, `info["cell_costs"]` is 0 or 1 for each cell, and
    `info["cost_limit"]` is H̄, which the mean of each over time must not pass.
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._limit = env.get_wrapper_attr("scenario").objective.handover_limit

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        costs = info["handover"].astype(float)
        signal = {"cost": float(costs.mean()), "cell_costs": costs, "cost_limit": self._limit}
        return observation, -info["penalty"], terminated, truncated, info | signal


def compressed(reward: Any, scale: float = 1.0) -> Any:
    return np.sign(reward) * np.log1p(np.abs(reward) / scale)

"""The formula of `LearningReward`, and its form for Gymnasium's vector envs."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import gymnasium as gym
import numpy as np

from leo_gym.errors import LeoGymError


def checked_scale(scale: Any) -> float:
    if not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise LeoGymError(f"scale must be above 0, not {scale}")
    return float(scale)


class RewardRule:
    """Works out the reward from a step's info, whose values are numbers or arrays of them."""

    def __init__(self, action_space: gym.Space[Any], scale: float) -> None:
        self._interval, self._scale = getattr(action_space, "interval", 1), checked_scale(scale)

    def __call__(self, info: Mapping[str, Any]) -> Any:
        if "penalty" not in info:
            raise LeoGymError("LearningReward needs a leo-gym env whose info still holds penalty and drift")
        epochs = np.maximum(info["epochs"], 1) if "epochs" in info else 1
        tamed = epochs * np.log1p(info["penalty"] / (epochs * self._scale))
        return -(tamed + info["drift"] / self._scale) / self._interval


class VectorLearningReward(gym.vector.VectorWrapper):
    """An env that was reset in a step has zeros in its info, or has that under `final_info`."""

    def __init__(self, env: gym.vector.VectorEnv, scale: float) -> None:
        super().__init__(env)
        self._rule = RewardRule(env.unwrapped.single_action_space, scale)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, _, terminated, truncated, infos = self.env.step(actions)
        parts = [part for part in (infos, infos.get("final_info", {})) if "penalty" in part]
        return observations, sum(map(self._rule, parts), np.zeros(self.num_envs)), terminated, truncated, infos

    def __getattr__(self, name: str) -> Any:
        """Pass on what Gymnasium's vector wrappers do not."""
        if name not in ("action_masks", "call", "get_attr", "set_attr"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self.env.unwrapped, name)

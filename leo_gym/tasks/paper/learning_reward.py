"""The formula of `LearningReward`, and its form for Gymnasium's vector envs."""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import gymnasium as gym
import numpy as np

from leo_gym.errors import LeoGymError, LeoGymWarning


def checked_scale(scale: Any) -> float:
    if not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise LeoGymError(f"scale must be above 0, not {scale}")
    return float(scale)


def step_with_infos(env: gym.Env, action: Any) -> tuple[tuple[Any, Any, bool, bool, dict[str, Any]], list[Any]]:
    """Step a wrapped env. Also return the infos of all steps of the env inside, of which a wrapper keeps one."""
    base: Any = env.unwrapped
    infos: list[Any] = []
    outer, base._step_infos = getattr(base, "_step_infos", None), infos
    try:
        step = env.step(action)
    finally:
        base._step_infos = outer
    if outer is not None:
        outer += infos
    return step, infos if len(infos) > 1 else [step[4]]


class RewardRule:
    """Works out the reward from a step's info, whose values are numbers or arrays of them."""

    def __init__(self, action_space: gym.Space[Any], scale: float) -> None:
        self._interval, self._scale = getattr(action_space, "interval", 1), checked_scale(scale)
        self._warned = False

    def __call__(self, info: Mapping[str, Any]) -> Any:
        if "penalty" not in info:
            raise LeoGymError("LearningReward needs a leo-gym env whose info still holds penalty and drift")
        epochs = np.maximum(info["epochs"], 1) if "epochs" in info else 1
        tamed = epochs * np.log1p(info["penalty"] / (epochs * self._scale))
        return -(tamed + info["drift"] / self._scale) / self._interval

    def check_covered(self, rewards: Any, penalty: Any, drift: Any) -> None:
        """Warn once if a vector env's rewards are not those of its infos. Its envs' single steps are out of reach."""
        if not self._warned and (abs(rewards + penalty + drift) > 1e-5 * (1 + abs(penalty) + abs(drift))).any():
            self._warned = True
            message = (
                "a wrapper inside LearningReward changes the reward, and that change is lost. If it repeats actions, "
                "only the last epoch of each step counts, so handovers are nearly free. Put LearningReward inside "
                "that wrapper, or on each single env. Outside the paper's task, leave LearningReward out."
            )
            warnings.warn(message, LeoGymWarning, stacklevel=3)


class VectorLearningReward(gym.vector.VectorWrapper):
    """An env that was reset in a step has zeros in its info, or has that under `final_info`."""

    def __init__(self, env: gym.vector.VectorEnv, scale: float) -> None:
        super().__init__(env)
        self._rule = RewardRule(env.unwrapped.single_action_space, scale)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        parts = [part for part in (infos, infos.get("final_info", {})) if "penalty" in part]
        self._rule.check_covered(rewards, *(sum(part[name] for part in parts) for name in ("penalty", "drift")))
        return observations, sum(map(self._rule, parts), np.zeros(self.num_envs)), terminated, truncated, infos

    def __getattr__(self, name: str) -> Any:
        """Pass on what Gymnasium's vector wrappers do not."""
        if name not in ("action_masks", "call", "get_attr", "set_attr"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self.env.unwrapped, name)

"""Wrappers that change the reward of the paper's task, for learning.

The true reward is minus the sum of two costs, which stay in the info: `penalty`, for data left waiting and capacity
offered in vain, and `drift`, for handovers.
"""

import warnings
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from leo_gym.base.env import LeoEnv
from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.tasks.paper.env import PaperEnv
from leo_gym.tasks.paper.learning_reward import RewardRule, VectorLearningReward, checked_scale, step_with_infos

__all__ = ["CompressReward", "HandoverCost", "LearningReward"]


def _refuse_other_tasks(wrapper: gym.Wrapper) -> None:
    if isinstance(env := wrapper.unwrapped, LeoEnv) and not isinstance(env, PaperEnv):
        raise LeoGymError(
            f"{type(wrapper).__name__} is for the paper's task, and would put that task's cost in place of "
            f"{type(env).__name__}'s reward. Train on the env's own reward."
        )


class LearningReward(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """The reward to train on: −ln(1 + penalty / scale) − drift / scale for each epoch.

    The penalty, for data left waiting and capacity offered in vain, spans seven orders of magnitude; the logarithm
    keeps a few bad epochs from drowning out the rest. The drift, for handovers, stays outside it, so that needless
    handovers never pay. A step of LeoBeamMove-v0 counts by its length as a share of `interval`.

    It wraps one env, a Gymnasium vector env, or a Stable-Baselines3 `VecEnv`. It reads `info`, so it belongs inside any
    wrapper that normalises rewards. Outside a wrapper that repeats actions, it sums over the steps of one env; around a
    vector env it cannot, and warns.
    """

    def __new__(cls, env: Any = None, scale: float = 1.0) -> Any:
        if isinstance(env, gym.vector.VectorEnv):
            return VectorLearningReward(env, scale)
        if hasattr(env, "step_wait"):
            from leo_gym.tasks.paper.sb3_reward import VecLearningReward

            return VecLearningReward(env, scale)
        return super().__new__(cls)

    def __init__(self, env: gym.Env, scale: float = 1.0) -> None:
        if not isinstance(env, gym.Env):
            raise LeoGymError(f"LearningReward wraps a Gymnasium env or a vector env, not {type(env).__name__}")
        gym.utils.RecordConstructorArgs.__init__(self, scale=scale)
        gym.Wrapper.__init__(self, env)
        _refuse_other_tasks(self)
        self._rule = RewardRule(env.unwrapped.action_space, scale)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        (observation, _, terminated, truncated, info), infos = step_with_infos(self.env, action)
        return observation, float(sum(map(self._rule, infos))), terminated, truncated, info


class CompressReward(gym.RewardWrapper, gym.utils.RecordConstructorArgs):
    """Replace the reward r by sign(r)·ln(1 + |r| / scale). It pays for needless handovers: use `LearningReward`."""

    def __init__(self, env: gym.Env, scale: float = 1.0) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, scale=scale)
        gym.RewardWrapper.__init__(self, env)
        self.scale = checked_scale(scale)
        warnings.warn(
            "CompressReward pays for needless handovers: its logarithm shrinks their cost, but not the small refunds "
            "that follow each one. Use leo_gym.wrappers.LearningReward.",
            LeoGymWarning,
            stacklevel=2,
        )

    def reward(self, reward: SupportsFloat) -> float:
        value = float(reward)
        return float(np.sign(value) * np.log1p(abs(value) / self.scale))


class HandoverCost(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """For constrained RL: the reward is −`info["penalty"]`, for the queues alone, and handovers are a cost apart.

    `info["cost"]` is the share of cells handed over, `info["cell_costs"]` is 0 or 1 for each cell, and
    `info["cost_limit"]` is the handover limit, which the mean of each over time must not pass. On LeoBeamMove-v0, and
    outside a wrapper that repeats actions, all three and the reward are sums over the step's epochs.
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        _refuse_other_tasks(self)
        self._limit = env.get_wrapper_attr("scenario").objective.handover_limit

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        (observation, _, terminated, truncated, info), infos = step_with_infos(self.env, action)
        costs = np.sum([one["handover"] for one in infos], axis=0, dtype=float)
        epochs = sum(one.get("epochs", 1) for one in infos)
        signal = {"cost": float(costs.mean()), "cell_costs": costs, "cost_limit": self._limit * epochs}
        return observation, -sum(one["penalty"] for one in infos), terminated, truncated, info | signal

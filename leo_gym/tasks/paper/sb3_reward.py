"""`LearningReward` for Stable-Baselines3's vector envs. It is imported only when given one of them."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from leo_gym.tasks.paper.learning_reward import RewardRule


class VecLearningReward(VecEnvWrapper):
    def __init__(self, venv: VecEnv, scale: float) -> None:
        super().__init__(venv)
        self._rule = RewardRule(venv.unwrapped.action_space, scale)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, ended, infos = self.venv.step_wait()
        learned = np.array([self._rule(info) for info in infos], dtype=np.float32)
        self._rule.check_covered(rewards, *(np.array([info[name] for info in infos]) for name in ("penalty", "drift")))
        return observations, learned, ended, infos

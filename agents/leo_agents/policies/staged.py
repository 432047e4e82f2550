"""Policies made of one solver for each stage, and the random one."""

import copy
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_gym import Decision
from leo_gym.kit import find_solver


class StagedPolicy(Policy):
    """Runs the three stages in the paper's order. Each is a solver's name or a callable.

    A power solver, if there is one, comes after handover, and the later stages see the state with its powers.
    """

    def __init__(
        self, env: gym.Env, seed: int | None, handover: Any, hopping: Any, sharing: Any, power: Any = None
    ) -> None:
        super().__init__(env, seed)
        self._handover = find_solver("handover", handover)
        self._hopping, self._sharing = find_solver("hopping", hopping), find_solver("sharing", sharing)
        self._power = None if power is None else find_solver("power", power)

    def act(self, obs: np.ndarray) -> Decision:
        state = self.state
        serving = self._handover(state, self.rng)
        power_db = None if self._power is None else self._power(state, serving, self.rng)
        state = state.with_power(power_db)
        beams = self._hopping(state, serving, self.rng)
        return Decision(serving, beams, self._sharing(state, serving, beams, self.rng), power_db)


class RandomPolicy(Policy):
    """Draws uniformly from the env's action space."""

    def __init__(self, env: gym.Env, seed: int | None) -> None:
        super().__init__(env, seed)
        self._space = copy.deepcopy(self.env.action_space)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._space.seed(int(self.rng.integers(2**31)))

    def act(self, obs: np.ndarray) -> Any:
        return self._space.sample()

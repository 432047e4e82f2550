"""What the PettingZoo envs have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from leo_gym.base.env import LeoEnv, Step
from leo_gym.errors import LeoGymError


class LeoParallelEnv(ParallelEnv, ABC):
    """One env for several agents, which all get its reward and its info."""

    def __init__(self, joint_env: LeoEnv, agents: list[str]) -> None:
        self.joint_env, self.layout, self.render_mode = joint_env, joint_env.layout, joint_env.render_mode
        self.possible_agents = agents
        self.agents: list[str] = []
        self.observation_spaces = {agent: self._observation_space() for agent in self.possible_agents}
        self.action_spaces = {agent: self._action_space() for agent in self.possible_agents}
        self.state_space = joint_env.observation_space

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        try:
            self._observation, info = self.joint_env.reset(seed=seed, options=options)
        except KeyboardInterrupt:
            self.agents = []
            raise
        self.agents = list(self.possible_agents)
        return self._local_observations(), {agent: dict(info) for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        if not self.agents:
            raise ResetNeeded("there is no episode under way, or an interrupt ended it; call reset()")
        if not isinstance(actions, Mapping) or set(actions) != set(self.agents):
            raise LeoGymError(f"give a dict with one action for each of {', '.join(self.agents):.200}")
        try:
            self._observation, reward, _, truncated, info = self._step_jointly(actions)
        except KeyboardInterrupt:
            self.agents = []  # the joint env may have moved on from the observation that the next actions refer to
            raise
        agents, self.agents = self.agents, [] if truncated else self.agents
        shared = (dict.fromkeys(agents, value) for value in (reward, False, truncated))
        return self._local_observations(), *shared, {agent: dict(info) for agent in agents}

    def state(self) -> np.ndarray:
        """Return the joint env's whole observation, for a central critic or a mixing network."""
        if not hasattr(self, "_observation"):
            raise ResetNeeded("no episode has begun; call reset()")
        return self._observation.copy()

    def render(self) -> Any:
        return self.joint_env.render()

    def close(self) -> None:
        self.joint_env.close()

    @abstractmethod
    def _observation_space(self) -> Any: ...

    @abstractmethod
    def _local_observations(self) -> dict[str, Any]:
        """Return each agent's part of `_observation`, which is the joint env's."""

    @abstractmethod
    def _action_space(self) -> Any: ...

    @abstractmethod
    def _step_jointly(self, actions: Mapping[str, Any]) -> Step: ...

"""The PettingZoo face: one agent for each service slot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from leo_gym.envs.beam import LeoBeamEnv, UnitBox
from leo_gym.envs.box_action import GATE, checked_action
from leo_gym.envs.observation import BOUND, CELL_FEATURES, PAIR_FEATURES, SLOT_FEATURES
from leo_gym.errors import LeoGymError
from leo_gym.scenario.loading import ScenarioSource

_SERVING, _VISIBLE = PAIR_FEATURES.index("serving"), PAIR_FEATURES.index("visible")


class LeoBeamParallelEnv(ParallelEnv):
    """LeoBeam-v0 for the agents `slot_0`, `slot_1`, …, which all get the reward −δ_f. It takes LeoBeam-v0's arguments.

    Observation: a flat `Box` of the cell features (zero for cells that the agent's satellite cannot see), its own slot
        features, and its own pair features. It holds nothing about the other satellites.
    Action: a `Box(-1, 1)` of a gate, then a bid, a hopping priority and a sharing priority for each cell. With its gate
        at 0.5 or below an agent's bids count as 0. A cell moves to the satellite that outbids its own by over 0.5,
        and takes its priorities from the agent that had it. All zeros is `stay`.
    """

    metadata = {**LeoBeamEnv.metadata, "name": "leo_beam_v0"}  # noqa: RUF012

    def __init__(self, scenario: ScenarioSource = "paper", **options: Any) -> None:
        self.joint_env = LeoBeamEnv(scenario, **options)
        self._layout, self.render_mode = self.joint_env._layout, self.joint_env.render_mode
        self.possible_agents = [f"slot_{slot}" for slot in range(self._layout.slots)]
        self.agents: list[str] = []
        size = (len(CELL_FEATURES) + len(PAIR_FEATURES)) * self._layout.cells + len(SLOT_FEATURES)
        self.observation_spaces = {agent: spaces.Box(0.0, BOUND, (size,), np.float32) for agent in self.possible_agents}
        self.action_spaces = {
            agent: UnitBox(-1.0, 1.0, (1 + 3 * self._layout.cells,), np.float32) for agent in self.possible_agents
        }
        self.state_space = self.joint_env.observation_space

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self._observation, _ = self.joint_env.reset(seed=seed)
        self.agents = list(self.possible_agents)
        return self._local_observations(), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        if not self.agents:
            raise ResetNeeded("there is no episode under way; call reset()")
        self._observation, reward, _, truncated, info = self.joint_env.step(self._joint_action(actions))
        agents, self.agents = self.agents, [] if truncated else self.agents
        shared = (dict.fromkeys(agents, value) for value in (reward, False, truncated))
        return self._local_observations(), *shared, {agent: dict(info) for agent in agents}

    def state(self) -> np.ndarray:
        """Return LeoBeam-v0's whole observation, for a central critic."""
        return self._observation.copy()

    def render(self) -> Any:
        return self.joint_env.render()

    def close(self) -> None:
        self.joint_env.close()

    def _local_observations(self) -> dict[str, np.ndarray]:
        cells, slots, pairs = self._layout.split(self._observation)
        return {
            agent: np.concatenate([(cells * pairs[_VISIBLE, slot]).ravel(), slots[:, slot], pairs[:, slot].ravel()])
            for slot, agent in enumerate(self.possible_agents)
        }

    def _joint_action(self, actions: Mapping[str, Any]) -> np.ndarray:
        if not isinstance(actions, Mapping) or set(actions) != set(self.agents):
            raise LeoGymError(f"give a dict with one action for each of {', '.join(self.agents)}")
        rows = np.array([checked_action(actions[agent], self.action_spaces[agent].shape) for agent in self.agents])
        bids, hopping, sharing = rows[:, 1:].reshape(len(rows), 3, -1).swapaxes(0, 1)
        owns = self._layout.split(self._observation)[2][_SERVING]
        priorities = (hopping * owns).sum(axis=0), (sharing * owns).sum(axis=0)
        return np.concatenate([[rows[:, 0].max()], (bids * (rows[:, :1] > GATE)).ravel(), *priorities])

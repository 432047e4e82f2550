"""The PettingZoo env of beam hopping: one agent for each beam."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from leo_gym._constants import BOUND
from leo_gym.base.actions import checked_choice
from leo_gym.base.env import LeoEnv, Step
from leo_gym.base.parallel import LeoParallelEnv
from leo_gym.errors import LeoGymError
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.tasks.hopping.env import LeoBeamHopEnv


class LeoBeamHopParallelEnv(LeoParallelEnv, ParallelEnv):
    """LeoBeamHop-v0 for the agents `beam_0`, `beam_1`, …, which all get its reward. It takes that id's arguments.

    Observation: a dict. `observation` is the joint env's, followed by a 1 in the agent's own place among 0s, so that
        agents which share a network can tell themselves apart. `action_mask` marks the cells of its satellite.
    Action: `Discrete(C)`, the cell to light. Of several beams on one cell, all but the first stay dark.
    """

    metadata = {**LeoEnv.metadata, "name": "leo_beam_hop_v0"}  # noqa: RUF012
    joint_env: LeoBeamHopEnv

    def __init__(self, scenario: ScenarioSource | None = None, **options: Any) -> None:
        env = LeoBeamHopEnv(scenario, **options)
        if env.one_beam:
            raise LeoGymError("parallel_hop_env places all beams at once, one for each agent, so it takes no one_beam")
        super().__init__(env, [f"beam_{beam}" for beam in range(env._beams)])

    def _observation_space(self) -> spaces.Dict:
        features: spaces.Space[Any] = spaces.Box(
            0.0, BOUND, (self.layout.size + len(self.possible_agents),), np.float32
        )
        return spaces.Dict(observation=features, action_mask=spaces.Box(0, 1, (self.layout.cells,), np.int8))

    def _action_space(self) -> spaces.Discrete:
        return spaces.Discrete(self.layout.cells)

    def _local_observations(self) -> dict[str, Any]:
        masks = self.joint_env.action_masks().reshape(-1, self.layout.cells).astype(np.int8)
        return {
            agent: {"observation": np.concatenate([self._observation, own]), "action_mask": mask}
            for agent, own, mask in zip(self.possible_agents, np.eye(len(masks), dtype=np.float32), masks, strict=True)
        }

    def _step_jointly(self, actions: Mapping[str, Any]) -> Step:
        cells = [checked_choice(f"the action of {agent}", actions[agent], self.layout.cells) for agent in self.agents]
        return self.joint_env.step(np.array(cells))

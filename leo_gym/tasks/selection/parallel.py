"""The PettingZoo env of satellite selection: one agent for each cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from leo_gym._constants import BOUND
from leo_gym.base.actions import checked_choice
from leo_gym.base.env import LeoEnv, Step
from leo_gym.base.parallel import LeoParallelEnv
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.tasks.selection.env import LeoBeamSelectEnv


class LeoBeamSelectParallelEnv(LeoParallelEnv, ParallelEnv):
    """LeoBeamSelect-v0 for the agents `cell_0`, `cell_1`, …, which all get its reward. It takes that id's arguments.

    Observation: a dict. `observation` holds the cell's own features, and then each feature of its K candidates. Its
        shape is the same for every cell and scenario, so agents can share a network. `action_mask` has K entries.
    Action: `Discrete(K)`, the cell's choice.
    """

    metadata = {**LeoEnv.metadata, "name": "leo_beam_select_v0"}  # noqa: RUF012
    joint_env: LeoBeamSelectEnv

    def __init__(self, scenario: ScenarioSource | None = None, **options: Any) -> None:
        env = LeoBeamSelectEnv(scenario, **options)
        super().__init__(env, [f"cell_{cell}" for cell in range(env.layout.cells)])

    def _observation_space(self) -> spaces.Dict:
        features: spaces.Space[Any] = spaces.Box(0.0, BOUND, (self.layout.size // self.layout.cells,), np.float32)
        return spaces.Dict(observation=features, action_mask=spaces.Box(0, 1, (self.joint_env._choices,), np.int8))

    def _action_space(self) -> spaces.Discrete:
        return spaces.Discrete(self.joint_env._choices)

    def _local_observations(self) -> dict[str, Any]:
        rows = np.column_stack(list(self.layout.named(self._observation).values()))
        masks = self.joint_env.action_masks().reshape(len(rows), -1).astype(np.int8)
        return {
            agent: {"observation": row, "action_mask": mask}
            for agent, row, mask in zip(self.possible_agents, rows, masks, strict=True)
        }

    def _step_jointly(self, actions: Mapping[str, Any]) -> Step:
        count = self.joint_env._choices
        choices = [checked_choice(f"the action of {agent}", actions[agent], count) for agent in self.agents]
        return self.joint_env.step(np.array(choices))

"""The PettingZoo envs of the paper's task: one agent for each service slot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from leo_gym._constants import BOUND
from leo_gym.base.actions import checked_action, checked_choice
from leo_gym.base.env import LeoEnv, Step
from leo_gym.base.parallel import LeoParallelEnv
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.tasks.paper.box_action import GATE
from leo_gym.tasks.paper.box_env import LeoBeamEnv, UnitBox
from leo_gym.tasks.paper.features import CELL_FEATURES, PAIR_FEATURES, SLOT_FEATURES
from leo_gym.tasks.paper.move_env import LeoBeamMoveEnv


class _SlotAgents(LeoParallelEnv):
    def __init__(self, joint_env: LeoEnv) -> None:
        super().__init__(joint_env, [f"slot_{slot}" for slot in range(joint_env.layout.slots)])

    def _observation_space(self) -> Any:
        size = (len(CELL_FEATURES) + len(PAIR_FEATURES)) * self.layout.cells + len(SLOT_FEATURES)
        return spaces.Box(0.0, BOUND, (size,), np.float32)

    def _local_observations(self) -> dict[str, Any]:
        cells, slots, pairs = self.layout.split(self._observation)
        visible = self.layout.named(self._observation)["visible"]
        return {
            agent: np.concatenate([(cells * visible[slot]).ravel(), slots[:, slot], pairs[:, slot].ravel()])
            for slot, agent in enumerate(self.possible_agents)
        }


class LeoBeamParallelEnv(_SlotAgents, ParallelEnv):
    """LeoBeam-v0 for a team with one agent for each serving satellite. It takes that id's arguments.

    The agents are `slot_0`, `slot_1`, …, after their service slots. All get the same reward, which punishes data left
    waiting, capacity offered in vain, and handovers.

    Observation: a flat `Box` of the cells' features (zero for cells that the agent's satellite cannot see), and then
        those of its own slot and its own links. It holds nothing about the other satellites.
    Action: a `Box(-1, 1)` of a gate, then a bid, a hopping priority and a sharing priority for each cell. With its gate
        at 0.5 or below an agent's bids count as 0. A cell moves to the satellite that outbids its own by over 0.5,
        and takes its priorities from the agent that had it. All zeros is the baseline `stay`. See docs/envs/beam.md.
    """

    metadata = {**LeoEnv.metadata, "name": "leo_beam_v0"}  # noqa: RUF012

    def __init__(self, scenario: ScenarioSource = "paper", **options: Any) -> None:
        super().__init__(LeoBeamEnv(scenario, **options))

    def _action_space(self) -> spaces.Box:
        return UnitBox(-1.0, 1.0, (1 + 3 * self.layout.cells,), np.float32)

    def _step_jointly(self, actions: Mapping[str, Any]) -> Step:
        rows = np.array([checked_action(actions[agent], self.action_spaces[agent].shape) for agent in self.agents])
        bids, hopping, sharing = rows[:, 1:].reshape(len(rows), 3, -1).swapaxes(0, 1)
        owns = self.layout.named(self._observation)["serving"]
        priorities = (hopping * owns).sum(axis=0), (sharing * owns).sum(axis=0)
        gate, preferences = rows[:, 0].max(), (bids * (rows[:, :1] > GATE)).ravel()
        return self.joint_env.step(np.concatenate([[gate], preferences, *priorities]))


class LeoBeamMoveParallelEnv(_SlotAgents, ParallelEnv):
    """LeoBeamMove-v0 for a team with one agent for each serving satellite. It takes that id's arguments.

    The agents are `slot_0`, `slot_1`, …, and all get the same reward. Their spaces suit methods such as QMIX and VDN.

    Observation: a dict of `observation`, as in `parallel_env`, and `action_mask`.
    Action: `Discrete(1 + C)` for C cells. 0 takes nothing, and 1 + c takes cell c over, so two agents can exchange
        cells in a step. A cell that several claim goes to the first. Refused claims count in `info["repairs"]`.
    """

    metadata = {**LeoEnv.metadata, "name": "leo_beam_move_v0"}  # noqa: RUF012
    joint_env: LeoBeamMoveEnv

    def __init__(self, scenario: ScenarioSource = "paper", **options: Any) -> None:
        super().__init__(LeoBeamMoveEnv(scenario, **options))

    def _action_space(self) -> spaces.Discrete:
        return spaces.Discrete(1 + self.layout.cells)

    def _observation_space(self) -> spaces.Dict:
        mask = spaces.Box(0, 1, (1 + self.layout.cells,), np.int8)
        return spaces.Dict(observation=super()._observation_space(), action_mask=mask)

    def _local_observations(self) -> dict[str, Any]:
        masks = self.joint_env.action_masks()[1:].reshape(self.layout.slots, -1)
        return {
            agent: {"observation": observation, "action_mask": np.append(True, mask).astype(np.int8)}
            for (agent, observation), mask in zip(super()._local_observations().items(), masks, strict=True)
        }

    def _step_jointly(self, actions: Mapping[str, Any]) -> Step:
        cells = self.layout.cells
        claims = [checked_choice(f"the action of {agent}", actions[agent], 1 + cells) for agent in self.agents]
        moves = [slot * cells + claim for slot, claim in enumerate(claims) if claim]
        return self.joint_env._as_asked(self.joint_env._hold(*self.joint_env._decode(moves)))

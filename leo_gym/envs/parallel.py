"""The PettingZoo faces: one agent for each service slot."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from leo_gym.envs.base import LeoEnv, Step
from leo_gym.envs.beam import LeoBeamEnv, UnitBox
from leo_gym.envs.box_action import GATE, checked_action
from leo_gym.envs.features import BOUND, CELL_FEATURES, PAIR_FEATURES, SATELLITE_FEATURES
from leo_gym.envs.move import LeoBeamMoveEnv
from leo_gym.envs.repair import checked_choice
from leo_gym.errors import LeoGymError
from leo_gym.scenario.loading import ScenarioSource


class LeoParallelEnv(ParallelEnv, ABC):
    """One env for the agents `slot_0`, `slot_1`, …, which all get its reward and its info."""

    def __init__(self, joint_env: LeoEnv) -> None:
        self.joint_env, self.layout, self.render_mode = joint_env, joint_env.layout, joint_env.render_mode
        self.possible_agents = [f"slot_{slot}" for slot in range(self.layout.slots)]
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
            raise LeoGymError(f"give a dict with one action for each of {', '.join(self.agents)}")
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
        return self._observation.copy()

    def render(self) -> Any:
        return self.joint_env.render()

    def close(self) -> None:
        self.joint_env.close()

    def _observation_space(self) -> Any:
        size = (len(CELL_FEATURES) + len(PAIR_FEATURES)) * self.layout.cells + len(SATELLITE_FEATURES)
        return spaces.Box(0.0, BOUND, (size,), np.float32)

    def _local_observations(self) -> dict[str, Any]:
        cells, slots, pairs = self.layout.split(self._observation)
        visible = self.layout.named(self._observation)["visible"]
        return {
            agent: np.concatenate([(cells * visible[slot]).ravel(), slots[:, slot], pairs[:, slot].ravel()])
            for slot, agent in enumerate(self.possible_agents)
        }

    @abstractmethod
    def _action_space(self) -> Any: ...

    @abstractmethod
    def _step_jointly(self, actions: Mapping[str, Any]) -> Step: ...


class LeoBeamParallelEnv(LeoParallelEnv, ParallelEnv):
    """LeoBeam-v0 for the agents `slot_0`, `slot_1`, …, which all get the reward −δ_f. It takes LeoBeam-v0's arguments.

    Observation: a flat `Box` of the cell features (zero for cells that the agent's satellite cannot see), its own slot
        features, and its own pair features. It holds nothing about the other satellites.
    Action: a `Box(-1, 1)` of a gate, then a bid, a hopping priority and a sharing priority for each cell. With its gate
        at 0.5 or below an agent's bids count as 0. A cell moves to the satellite that outbids its own by over 0.5,
        and takes its priorities from the agent that had it. All zeros is `stay`.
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


class LeoBeamMoveParallelEnv(LeoParallelEnv, ParallelEnv):
    """LeoBeamMove-v0 for the agents `slot_0`, `slot_1`, …, as QMIX and VDN need it. It takes that id's arguments.

    Observation: a dict of `observation`, as in `parallel_env`, and `action_mask`.
    Action: `Discrete(1 + C)`. 0 takes nothing, and 1 + c takes cell c over, so two agents can exchange cells in a step.
        A cell that several may take goes to the first. The others' claims, and masked ones, count as repairs.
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

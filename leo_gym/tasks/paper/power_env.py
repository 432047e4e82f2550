"""LeoBeamLink-v0."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from leo_gym._arrays import Floats
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.sim.decision import Plan
from leo_gym.sim.state import State
from leo_gym.tasks.paper.box_action import action_size
from leo_gym.tasks.paper.box_env import LeoBeamEnv, UnitBox
from leo_gym.tasks.paper.observation import observe, observe_links
from leo_gym.tasks.paper.power_action import power_entries


class LeoBeamLinkEnv(LeoBeamEnv, gym.Env[np.ndarray, Any]):
    """LeoBeamLink-v0: `LeoBeamEnv` with power control. Its action and its observation begin as that env's do.

    The action goes on with a power for each cell. From −0.25 to 0.25 it is the nominal one; from there it falls evenly
    in dB to −10 at −1, and rises to +6 at 1. A satellite has just the power for all its beams at the nominal one, and
    passes over a cell whose power no longer fits. The zero action is the baseline `stay`. The powers do nothing unless
    the scenario has `radio.link = "budget"`, as the default `real-link` does.

    The observation goes on with how long each queue's data has waited, and with each link's rate, signal-to-noise ratio
    and rain. docs/envs/link.md has the details.
    """

    default_scenario = "real-link"
    _observes_links = True

    def __init__(self, scenario: ScenarioSource | None = None, **options: Any) -> None:
        super().__init__(scenario, **options)
        self._network.impaired = True

    def observe(self) -> np.ndarray:
        observation = np.empty(self.layout.size, dtype=np.float32)
        self._simulator.call(observe_links, observation[self._simulator.call(observe, observation) :])
        return observation

    def _action_space(self) -> spaces.Box:
        return UnitBox(-1.0, 1.0, (action_size(self.layout.cells, self.layout.slots) + self.layout.cells,), np.float32)

    def _power_db(self, decoded: Floats) -> Floats:
        return decoded[..., -self.layout.cells :]

    def _nearest_action(self, state: State, plan: Plan) -> Floats:
        return np.concatenate([super()._nearest_action(state, plan), power_entries(state.power_db)])

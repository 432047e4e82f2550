"""The observation and the reward that the paper's five ids share."""

import warnings
from abc import abstractmethod
from typing import Any

import gymnasium as gym
import numpy as np

from leo_gym.base.env import LeoEnv
from leo_gym.errors import LeoGymWarning
from leo_gym.scenario.loading import load_scenario, scenario_names
from leo_gym.scenario.settings import Scenario
from leo_gym.tasks.paper.features import ObservationLayout
from leo_gym.tasks.paper.observation import observe
from leo_gym.viz.look import Look

_SLOTS_FOR_ALL = 32


class PaperEnv(LeoEnv):
    """The paper's task: choose each cell's satellite, point the beams, and borrow the terrestrial band.

    Each subclass gives the agent another action. See `LeoEnv` for the arguments, the start, the end and the info.

    Observation: a flat float32 `Box` of features for each cell, each service slot and each link; `named` splits it.
    Reward: minus a cost, which punishes data left waiting, capacity offered in vain, and handovers.

    docs/envs/beam.md lists the features, and gives the reward's formula.
    """

    layout: ObservationLayout
    look = Look(curves=("mean_queue_gbit", "delta", "worst_handovers", "dropped_percent"))
    _observes_links = False

    def __init_subclass__(cls, **options: Any) -> None:
        """With another reward it is another task, to which the paper's cost and handover limit mean nothing."""
        super().__init_subclass__(**options)
        if cls.reward is not PaperEnv.reward and cls.look is PaperEnv.look:
            cls.look = LeoEnv.look

    def make_spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        self._refuse_selection()
        self.layout = ObservationLayout(self._network.cells, self._network.model.service_slots, self._observes_links)
        return self.layout.space(), self._action_space()

    def observe(self) -> np.ndarray:
        """Return the present observation, as the env itself makes it."""
        observation = np.empty(self.layout.size, dtype=np.float32)
        self._simulator.call(observe, observation)
        return observation

    def reward(self, info: dict[str, Any]) -> Any:
        """Return minus the cost of queues and handovers, for one epoch or for a vector env's row of them."""
        return -(info["penalty"] + info["drift"])

    def _runnable(self, scenario: Scenario) -> Scenario:
        """Programs loop over `scenario_names()`, so the built-in scenarios of selection must run here too."""
        own = scenario.constellation
        if not (own.selects and scenario.name in scenario_names()):
            return scenario
        built_in = load_scenario(scenario.name).constellation
        if (own.service_slots, own.max_cells) != (built_in.service_slots, built_in.max_cells):
            return scenario
        message = (
            f"the scenario {scenario.name} is made for LeoBeamSelect-v0. This id runs it with {_SLOTS_FOR_ALL} service "
            "slots in place of all satellites, and without constellation.max_cells."
        )
        warnings.warn(message, LeoGymWarning, stacklevel=3)
        return scenario.updated(constellation={"service_slots": _SLOTS_FOR_ALL, "max_cells": False})

    @abstractmethod
    def _action_space(self) -> gym.Space[Any]: ...

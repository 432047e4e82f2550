"""What every policy of the task starts a step from: each cell's candidates, and the load that it would put on each."""

from abc import abstractmethod
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.adapters.wrapper_checks import check_actions_pass
from leo_agents.ids import env_class
from leo_agents.policies.base import Policy
from leo_gym import LeoGymError

SELECT_ID = "LeoBeamSelect-v0"
_TIME_LEFT_UNIT_S = 300.0  # of the observation


class Offers:
    """The present observation of an env, with the satellite that each candidate is. Arrays are (C, K) unless noted.

    Attributes:
        slots: The candidates' service slots, −1 for none.
        demand: (C,) Each cell's, over what one beam carries at the target SNR.
        rate: Each link's, in the same unit.
        beam_time: The share of the satellite's beam time that the cell would take.
        steps_left: For how many steps the cell will see the satellite.
        lost: (C,) Whether choice 0 gives the cell a new satellite or none, so that it has nothing to keep.
        places: How many cells a satellite may serve.
    """

    def __init__(self, env: Any) -> None:
        seen = {name: values.astype(float) for name, values in env.named(env.observe()).items()}
        self.slots, self.offered = env.candidate_slots.copy(), seen["offered"] > 0
        self.demand, self.rate, self.elevation = seen["demand"], seen["rate"], seen["elevation"]
        self.handover, self.interference = seen["handover"], seen["interference"]
        self.beams, self.places = env.scenario.radio.beams, env.scenario.constellation.max_cells or len(self.slots)
        self.beam_time = np.minimum(self.demand[:, None] / np.maximum(self.rate, 1e-9), 1) / self.beams
        self.steps_left = seen["time_left"] * _TIME_LEFT_UNIT_S / env.step_s
        self.lost = ~self.offered[:, 0] | (self.handover[:, 0] > 0) | (env.epoch == 0)

    @property
    def largest_first(self) -> np.ndarray:
        """(C,) The cells by falling demand."""
        return np.argsort(-self.demand, kind="stable")

    def totals(self, slots: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Count cells, or sum their weights, by service slot. A last entry, for slot −1, stays 0."""
        served = slots >= 0
        return np.bincount(slots[served], None if weights is None else weights[served], self.slots.max() + 2)


class SelectionPolicy(Policy):
    """Acts once a step through the env's action space. It never chooses a satellite that would be full."""

    env: Any

    def __init__(self, env: gym.Env, seed: int | None = 0) -> None:
        super().__init__(env, seed)
        if not isinstance(self.env, env_class(SELECT_ID)):
            raise LeoGymError(f"this policy chooses among candidate satellites, so it needs {SELECT_ID}")
        check_actions_pass(env)

    def act(self, obs: np.ndarray) -> np.ndarray:
        return self.choose(Offers(self.env))

    @abstractmethod
    def choose(self, offers: Offers) -> np.ndarray:
        """(C,) Return each cell's choice."""

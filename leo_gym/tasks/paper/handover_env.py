"""LeoBeamHandover-v0."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from leo_gym._arrays import Bools, Ints
from leo_gym.base.actions import checked_choices
from leo_gym.base.env import Step
from leo_gym.sim.decision import Plan
from leo_gym.sim.state import State
from leo_gym.tasks.paper.repair import repair_serving
from leo_gym.tasks.paper.solved_env import SolvedEnv


class LeoBeamHandoverEnv(SolvedEnv, gym.Env[np.ndarray, Any]):
    """Handover alone: the action is a `MultiDiscrete` service slot for each cell. See `PaperEnv` for the rest.

    A cell whose chosen slot cannot see it gets its default, as under `stay`; `action_masks` rules such choices out.

    Args:
        hopping: The solver that lights the beams, by name or as a callable.
        sharing: The solver that shares spectrum, by name or as a callable.
    """

    def action_masks(self) -> Bools:
        """Return which slots each cell may choose, flat and cell by cell. A cell in outage may choose any."""
        visible = self.state.visible
        return (visible | ~visible.any(axis=0)).T.ravel()

    def _action_space(self) -> spaces.MultiDiscrete:
        return spaces.MultiDiscrete(np.full(self.layout.cells, self.layout.slots))

    def _step_action(self, action: Any) -> Step:
        wished = checked_choices("the action", action, self.layout.cells, self.layout.slots)
        return self._step_solved(*repair_serving(self.state, wished))

    def _nearest_action(self, state: State, plan: Plan) -> Ints:
        return np.maximum(plan.serving, 0)

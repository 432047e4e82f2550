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
    """LeoBeamHandover-v0: choose each cell's satellite in every epoch, and leave the beams to solvers.

    The action is a `MultiDiscrete` with a service slot for each cell. If a cell cannot see that slot's satellite, it
    gets its slot in `state.default_serving`; `action_masks` rules such choices out. See `PaperEnv` and
    docs/envs/handover.md for the rest.

    Args:
        hopping: The solver that points the beams, by name or as a callable.
        sharing: The solver that shares the spectrum, by name or as a callable.
    """

    def action_masks(self) -> Bools:
        """Return which slots each cell may choose, flat and cell by cell. A cell that sees none may choose any."""
        visible = self.state.visible
        return (visible | ~visible.any(axis=0)).T.ravel()

    def _action_space(self) -> spaces.MultiDiscrete:
        return spaces.MultiDiscrete(np.full(self.layout.cells, self.layout.slots))

    def _step_action(self, action: Any) -> Step:
        wished = checked_choices("the action", action, self.layout.cells, self.layout.slots)
        return self._step_solved(*repair_serving(self.state, wished))

    def _nearest_action(self, state: State, plan: Plan) -> Ints:
        return np.maximum(plan.serving, 0)

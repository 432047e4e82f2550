"""LeoBeam-v0."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from leo_gym._arrays import Floats
from leo_gym.base.actions import checked_action
from leo_gym.base.env import Step
from leo_gym.sim.arrays import new_report
from leo_gym.sim.constraints import raise_if_any
from leo_gym.sim.decision import Plan
from leo_gym.sim.state import State
from leo_gym.tasks.paper.box_action import action_size, box_step, nearest_action
from leo_gym.tasks.paper.env import PaperEnv


class UnitBox(spaces.Box):
    """A `Box(-1, 1)` with the same samples, drawn ten times as fast. Saved agents name this class, so it stays here."""

    def sample(self, mask: None = None, probability: None = None) -> Floats:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        return self.np_random.uniform(-1.0, 1.0, self.shape).astype(self.dtype)


class LeoBeamEnv(PaperEnv, gym.Env[np.ndarray, Any]):
    """LeoBeam-v0: steer handover, beam hopping and spectrum sharing through one flat `Box(-1, 1)`.

    With C cells and S service slots, each of which holds one satellite at a time, the action has these parts:

    - A gate. At 0.5 or below, a cell changes its satellite only if it must.
    - S × C preferences. With the gate open, a cell moves to the visible slot that it prefers most, if that beats its
      own by over 0.5.
    - C hopping priorities. The beams favour long queues, and a priority a makes a cell's queue count 4^a times.
    - C sharing priorities. Cells borrow the terrestrial band in order of 4^a times the data that they have left.

    The zero action is the baseline `stay`. Finite values outside the bounds are clipped. See `PaperEnv` and
    docs/envs/beam.md for the rest.
    """

    def _action_space(self) -> spaces.Box:
        return UnitBox(-1.0, 1.0, (action_size(self.layout.cells, self.layout.slots),), np.float32)

    def _step_action(self, action: Any) -> Step:
        values = checked_action(action, self.action_space.shape or ())
        report, observation = new_report(1, self.layout.cells), np.empty(self.layout.size, dtype=np.float32)
        impairments = self._simulator.prepare().impairments
        plan, repairs, violation = self._simulator.call(box_step, impairments, values, report, 0, observation)
        raise_if_any(violation)
        return self._finish(observation, plan, report, repairs, self._power_db(values))

    def _power_db(self, decoded: Floats) -> Floats | None:
        return None

    def _nearest_action(self, state: State, plan: Plan) -> Floats:
        return nearest_action(state if self._observes_links else self.state, plan)  # this action has no powers

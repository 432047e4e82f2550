"""LeoBeamSchedule-v0."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from leo_gym._constants import IDLE
from leo_gym.base.actions import checked_choices
from leo_gym.base.env import Step
from leo_gym.errors import LeoGymError
from leo_gym.fast.cluster_room import expose
from leo_gym.sim.constraints import check_beams, check_limits
from leo_gym.sim.decision import Plan
from leo_gym.sim.state import State
from leo_gym.tasks.paper.env import PaperEnv
from leo_gym.tasks.paper.repair import repair_serving, repair_sharing


class LeoBeamScheduleEnv(PaperEnv, gym.Env[np.ndarray, Any]):
    """LeoBeamSchedule-v0: write each epoch's whole schedule, as a `Dict` of flat arrays.

    There are C cells, T time slots, and S service slots, each of which holds a satellite with B beams.

    | key | space | meaning |
    |---|---|---|
    | `serving` | `MultiDiscrete`, C | each cell's service slot |
    | `beams` | `MultiDiscrete`, T·S·B | 0 for an idle beam, else its cell's index plus 1 |
    | `shared` | `MultiBinary`, T·S·B | whether the beam also uses the terrestrial band |

    What cannot be granted is dropped, in array order, and counted in `info["repairs"]`. See `PaperEnv` and
    docs/envs/schedule.md for the rest.
    """

    def _action_space(self) -> spaces.Dict:
        cells, size = self.layout.cells, int(np.prod(self._shape))
        serving, beams = np.full(cells, self.layout.slots), np.full(size, cells + 1)
        return spaces.Dict(
            serving=spaces.MultiDiscrete(serving), beams=spaces.MultiDiscrete(beams), shared=spaces.MultiBinary(size)
        )

    @property
    def _shape(self) -> tuple[int, int, int]:
        model = self._network.model
        return model.time_slots, model.service_slots, model.beams

    def _step_action(self, action: Any) -> Step:
        if not isinstance(action, Mapping) or set(action) != {"serving", "beams", "shared"}:
            raise LeoGymError(f"an action is a Decision, or a dict with serving, beams and shared; not {action!r:.60}")
        state, model, cells, size = self.state, self._network.model, self.layout.cells, int(np.prod(self._shape))
        serving, repairs = repair_serving(
            state, checked_choices("serving", action["serving"], cells, self.layout.slots)
        )
        beams = checked_choices("beams", action["beams"], size, cells + 1).reshape(self._shape) - 1
        wished = checked_choices("shared", action["shared"], size, 2).reshape(self._shape).astype(bool)
        lit = np.count_nonzero(beams != IDLE)
        check_beams(serving, beams, state._conflicts(serving), model.polarisations, True)
        if self._network.impaired:
            check_limits(beams, state._limits(serving), True)
        repairs += int(lit - np.count_nonzero(beams != IDLE))
        shared = wished & (beams != IDLE) & model.sharing
        repair_sharing(expose(state._coupling(serving), np.bincount(beams[shared], minlength=cells)), beams, shared)
        return self._step_plan(Plan(serving, beams, shared), repairs + int((wished != shared).sum()))

    def _nearest_action(self, state: State, plan: Plan) -> dict[str, np.ndarray]:
        return {
            "serving": np.maximum(plan.serving, 0),
            "beams": plan.beams.ravel() + 1,
            "shared": plan.shared.ravel().astype(np.int8),
        }

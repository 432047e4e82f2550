"""The native vector env of beam hopping."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.base.actions import checked_choices, checked_rows
from leo_gym.base.batch import new_batch
from leo_gym.base.vector import MaskedVectorEnv
from leo_gym.tasks.hopping.action import hop_many
from leo_gym.tasks.hopping.env import LeoBeamHopEnv


class LeoBeamHopVectorEnv(MaskedVectorEnv[LeoBeamHopEnv], VectorEnv):
    """What `gym.make_vec("LeoBeamHop-v0", n)` returns."""

    _env_class = LeoBeamHopEnv

    def _checked_actions(self, actions: Any) -> Ints:
        first = self.envs[0]
        if first.one_beam:
            return checked_choices("the action", actions, self.num_envs, first.layout.cells).reshape(-1, 1)
        return checked_rows("the action", actions, (self.num_envs, first._beams), first.layout.cells)

    def _step_some(self, stepped: Bools, actions: Ints) -> tuple[Floats, Floats, dict[str, Any]]:
        first, spread_s = self.envs[0], np.zeros(self.num_envs)
        batch = new_batch(self.num_envs, first._network.model, first.layout)
        fields = self._run(hop_many, stepped, (actions, spread_s), batch) | {"age_spread_s": spread_s}
        if self._all_alike:
            return batch.observations, first.reward(fields), fields
        return batch.observations, np.array([env.reward(fields)[row] for row, env in enumerate(self.envs)]), fields

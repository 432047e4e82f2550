"""The native vector env of satellite selection."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.base.actions import checked_rows
from leo_gym.base.vector import MaskedVectorEnv
from leo_gym.tasks.selection.env import LeoBeamSelectEnv


class LeoBeamSelectVectorEnv(MaskedVectorEnv[LeoBeamSelectEnv], VectorEnv):
    """What `gym.make_vec("LeoBeamSelect-v0", n)` returns. It steps its envs in turn, on one thread."""

    _env_class = LeoBeamSelectEnv

    def _checked_actions(self, actions: Any) -> Ints:
        return checked_rows("the action", actions, (self.num_envs, self.envs[0].layout.cells), self.envs[0]._choices)

    def _step_some(self, stepped: Bools, actions: Ints) -> tuple[Floats, Floats, dict[str, Any]]:
        observations = np.zeros((self.num_envs, self.envs[0].layout.size), dtype=np.float32)
        rewards, fields = np.zeros(self.num_envs), {"decision": np.full(self.num_envs, None)}
        for index in np.flatnonzero(stepped).tolist():
            observations[index], rewards[index], *_, info = self.envs[index]._step_action(actions[index])
            for name, value in info.items():
                if name not in fields:
                    fields[name] = np.zeros((self.num_envs, *np.shape(value)), dtype=np.result_type(value))
                fields[name][index] = value
        return observations, rewards, fields

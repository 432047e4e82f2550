"""The native vector envs of the paper's task."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from leo_gym._arrays import Bools, Floats
from leo_gym.base.actions import checked_action, checked_choices
from leo_gym.base.batch import Batch, new_batch
from leo_gym.base.vector import LeoVectorEnv, MaskedVectorEnv, batch_fields
from leo_gym.tasks.paper.box_action import step_many
from leo_gym.tasks.paper.box_env import LeoBeamEnv, UnitBox
from leo_gym.tasks.paper.move_action import hold_many
from leo_gym.tasks.paper.move_env import LeoBeamMoveEnv
from leo_gym.tasks.paper.power_env import LeoBeamLinkEnv


class LeoBeamVectorEnv(LeoVectorEnv[LeoBeamEnv], VectorEnv):
    """What `gym.make_vec("LeoBeam-v0", n)` returns."""

    _env_class = LeoBeamEnv

    def _batched_action_space(self) -> UnitBox:
        return UnitBox(-1.0, 1.0, (self.num_envs, *(self.single_action_space.shape or ())), np.float32)

    def _checked_actions(self, actions: Any) -> Floats:
        return checked_action(actions, self.action_space.shape or ())

    def _step_some(self, stepped: Bools, actions: Floats) -> tuple[Floats, Floats, dict[str, Any]]:
        batch = new_batch(self.num_envs, self.envs[0]._network.model, self.envs[0].layout)
        fields = self._run(step_many, stepped, (actions,), batch, self.envs[0]._power_db(actions))
        return batch.observations, self.envs[0].reward(fields), fields


class LeoBeamLinkVectorEnv(LeoBeamVectorEnv, VectorEnv):
    """What `gym.make_vec("LeoBeamLink-v0", n)` returns."""

    _env_class = LeoBeamLinkEnv


class LeoBeamMoveVectorEnv(MaskedVectorEnv[LeoBeamMoveEnv], VectorEnv):
    """What `gym.make_vec("LeoBeamMove-v0", n)` returns. With other solvers than the defaults it uses one thread."""

    _env_class = LeoBeamMoveEnv

    def _checked_actions(self, actions: Any) -> np.ndarray:
        return checked_choices("the action", actions, self.num_envs, int(self.envs[0].action_space.n))

    def _step_some(self, stepped: Bools, actions: np.ndarray) -> tuple[Floats, Floats, dict[str, Any]]:
        first, which = self.envs[0], np.flatnonzero(stepped)
        batch = new_batch(self.num_envs, first._network.model, first.layout, handover=np.int64)
        serving, epochs = np.zeros_like(batch.plans.serving), np.zeros(self.num_envs, dtype=np.int64)
        for index in which.tolist():
            serving[index], batch.repairs[index] = self.envs[index]._decode([actions.item(index)])
            epochs[index] = self.envs[index]._step_epochs()
        if first._runs_in_kernel:
            fields = self._run(hold_many, stepped, (serving, epochs), batch, epochs=epochs)
        else:
            fields = self._one_by_one(stepped, serving, batch)
        return batch.observations, self.envs[0].reward(fields), fields | {"epochs": epochs}

    def _one_by_one(self, stepped: Bools, serving: np.ndarray, batch: Batch) -> dict[str, Any]:
        fields = batch_fields(batch, stepped)
        for index in np.flatnonzero(stepped).tolist():
            batch.observations[index], *_, info = self.envs[index]._hold(serving[index], batch.repairs.item(index))
            for name, values in fields.items():
                values[index] = info[name]
        return fields

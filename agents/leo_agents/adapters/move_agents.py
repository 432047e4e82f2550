"""Agents of LeoBeamMove-v0, acting on any id."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from pydantic import BaseModel, Field

from leo_agents.policies.base import Policy
from leo_gym import Decision, LeoGymError
from leo_gym.kit import allowed_moves, find_solver, step_epochs

MOVE_ID = "LeoBeamMove-v0"

Chooser = Callable[[np.ndarray, np.ndarray], Any]  # from an observation and a mask to an action of LeoBeamMove-v0


class MoveSettings(BaseModel):
    """The arguments of the env that an agent was trained on."""

    interval: int = Field(20, ge=1)
    mask_limit: bool = True
    hopping: str = "wmis"
    sharing: str = "greedy"


def noted_settings(space: Mapping[str, Any], last_observation: Any) -> list[MoveSettings]:
    """List the settings that a model learned with, from the attributes of its action space.

    A model with no last observation has not stepped the env that it was given last.
    """
    later = list(space.get("later", ()))
    learned = [space, *(later[:-1] if last_observation is None else later)]
    return [MoveSettings.model_validate(one) for one in learned if "interval" in one]


def move_count(env: gym.Env) -> int:
    """Return the number of actions that LeoBeamMove-v0 has at this env's size."""
    layout = env.get_wrapper_attr("layout")
    return int(1 + layout.slots * layout.cells)


class Mover(Policy):
    """On an id whose step is one epoch, asks the agent just when LeoBeamMove-v0 would, and masks it alike."""

    def __init__(self, env: gym.Env, seed: int | None, choose: Chooser, settings: MoveSettings) -> None:
        super().__init__(env, seed)
        self._choose, self._settings, self._busy = choose, settings, range(0)
        self._on_own_id = isinstance(self.env.action_space, gym.spaces.Discrete)
        usual_solvers = (settings.hopping, settings.sharing) == ("wmis", "greedy")
        self._boxed = usual_solvers and isinstance(self.env.action_space, gym.spaces.Box)
        if "custom" in (settings.hopping, settings.sharing) and not self._on_own_id:
            raise LeoGymError(
                "this agent was trained with a solver of your own, so it needs LeoBeamMove-v0 with that solver"
            )

    def reset(self) -> None:
        super().reset()
        self._busy = range(0)
        if hasattr(self._choose, "reset"):
            self._choose.reset()

    def act(self, obs: np.ndarray) -> Any:
        if self._on_own_id:
            return int(self._choose(obs, self.env.get_wrapper_attr("action_masks")()))
        action = self._next_action(obs)
        if self._boxed:
            box = np.zeros(self.env.action_space.shape or (), dtype=np.float32)
            box[0] = box[action] = action > 0  # the preferences follow the gate in the order of the moves
            return box
        state, serving = self.state, self.state.default_serving.copy()
        if action:
            slot, cell = divmod(action - 1, len(serving))
            serving[cell] = slot
        beams = find_solver("hopping", self._settings.hopping)(state, serving, self.rng)
        return Decision(serving, beams, find_solver("sharing", self._settings.sharing)(state, serving, beams, self.rng))

    def _next_action(self, obs: np.ndarray) -> int:
        epoch = self.env.epoch
        if epoch in self._busy:
            return 0
        self._busy = range(epoch + 1, epoch + step_epochs(self.env, self._settings.interval))
        mask = np.concatenate([[True], allowed_moves(self.env, self._settings.mask_limit).ravel()])
        action = int(self._choose(obs, mask))
        return action if mask[action] else 0

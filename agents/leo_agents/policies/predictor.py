"""Anything with Stable-Baselines3's `predict`, run as it was trained: with its memory, masks and normalisation."""

import inspect
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.policies.mover import Mover, MoveSettings, move_count
from leo_agents.policies.normalisation import Normalisation, Standardiser
from leo_gym import LeoGymError


class Predictor:
    """A model's deterministic action."""

    def __init__(self, model: Any, moments: Normalisation | None) -> None:
        self._model, self._standardise = model, Standardiser(moments) if moments else None
        self._takes = set(inspect.signature(model.predict).parameters)
        self.masked = "action_masks" in self._takes
        self._memory: Any = None
        self._fresh = True

    def reset(self) -> None:
        self._memory, self._fresh = None, True
        if hasattr(self._model, "reset"):
            self._model.reset()

    def __call__(self, obs: Any, mask: np.ndarray | None) -> Any:
        offered = {"state": self._memory, "episode_start": np.array([self._fresh]), "action_masks": mask}
        taken = {name: value for name, value in offered.items() if name in self._takes}
        answer = self._model.predict(self._standardise(obs) if self._standardise else obs, deterministic=True, **taken)
        self._memory, self._fresh = answer[1] if "state" in taken else None, False
        return answer[0]


class ModelPolicy(Policy):
    def __init__(self, env: gym.Env, seed: int | None, predictor: Predictor) -> None:
        super().__init__(env, seed)
        self._predictor = predictor
        masked = predictor.masked and env.has_wrapper_attr("action_masks")
        self._masks = env.get_wrapper_attr("action_masks") if masked else lambda: None

    def reset(self) -> None:
        super().reset()
        self._predictor.reset()

    def act(self, obs: np.ndarray) -> Any:
        return self._predictor(obs, self._masks())


def model_policy(model: Any, moments: Normalisation | None, env: gym.Env, seed: int | None) -> Policy:
    """An agent of LeoBeamMove-v0 is given that env's clock and masks on any id."""
    space, predictor = getattr(model, "action_space", None), Predictor(model, moments)
    moves = isinstance(space, gym.spaces.Discrete) and not isinstance(env.action_space, gym.spaces.Discrete)
    if hasattr(model, "policy") and hasattr(model, "observation_space"):
        _check_spaces(model, env, move_count(env) if moves else _size(env.action_space))
    if moves:
        return Mover(env, seed, predictor, MoveSettings.model_validate(vars(space)))
    return ModelPolicy(env, seed, predictor)


def _check_spaces(model: Any, env: gym.Env, actions: Any) -> None:
    """Accept the env's own observations under a wrapper too, as its user may pass those."""
    theirs = model.observation_space.shape, _size(model.action_space)
    ours = [(env.observation_space.shape, actions), (env.unwrapped.observation_space.shape, actions)]
    if theirs not in ours and theirs != (ours[1][0], _size(env.unwrapped.action_space)):
        raise LeoGymError(
            f"the agent was trained on observations and actions of shapes {theirs}, but this env's are {ours[0]}. "
            "If it had wrappers or another id, give them with --wrapper, or Agent(..., wrappers=[...], env_id=...)."
        )


def _size(space: Any) -> Any:
    return int(space.n) if isinstance(space, gym.spaces.Discrete) else space.shape

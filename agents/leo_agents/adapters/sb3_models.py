"""Anything with Stable-Baselines3's `predict`, run as it was trained: with its memory, masks and normalisation."""

import inspect
from collections.abc import Collection
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.adapters.fit_check import Seat, Spaces, check_fit
from leo_agents.adapters.move_agents import Mover, MoveSettings, move_count
from leo_agents.adapters.normalisation import Standardiser
from leo_agents.adapters.training_traces import Trained
from leo_agents.adapters.wrapper_checks import has_papers_features
from leo_agents.policies.base import Policy


class Predictor:
    """A model's deterministic action. None is made without the check that the model fits its seat."""

    def __init__(self, trained: Trained, seat: Seat) -> None:
        check_fit(trained, seat)
        self._model, self._standardise = trained.model, Standardiser(trained.moments) if trained.moments else None
        self._takes = set(inspect.signature(self._model.predict).parameters)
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


def model_policy(trained: Trained, env: gym.Env, seed: int | None, stated: Collection[str]) -> Policy:
    """An agent of LeoBeamMove-v0 is given that env's clock and masks on any id of the paper's task."""
    discrete = gym.spaces.Discrete
    moves = isinstance(trained.traces["action_space"], discrete) and not isinstance(env.action_space, discrete)
    moves = moves and has_papers_features(env)
    spaces = Spaces(env.observation_space, discrete(move_count(env)) if moves else env.action_space)
    bare = Spaces(env.unwrapped.observation_space, env.unwrapped.action_space)
    predictor = Predictor(trained, Seat(env, spaces, bare, stated))
    if moves:
        return Mover(env, seed, predictor, trained.moves[-1] if trained.moves else MoveSettings.model_validate({}))
    return ModelPolicy(env, seed, predictor)

"""Keeping the built-in policies right on an env that a user has wrapped."""

import copy
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from leo_gym import LeoGymError
from leo_gym.kit import LeoEnv, ObservationLayout

_FLAGS = [ObservationLayout.names()[2].index(name) for name in ("serving", "visible")]
_TRANSPARENT = (gym.wrappers.OrderEnforcing, gym.wrappers.PassiveEnvChecker, gym.wrappers.TimeLimit)


class RawObservations:
    """Passes an observation through if it is as the env makes them, and else takes the env's present one."""

    def __init__(self, env: gym.Env) -> None:
        assert isinstance(env.unwrapped, LeoEnv)
        self._env = env.unwrapped
        self._wrapped = not is_bare(env)

    def __call__(self, obs: Any) -> np.ndarray:
        if not self._wrapped and not isinstance(obs, dict) and np.shape(obs) == (self._env.layout.size,):
            values = np.asarray(obs, dtype=np.float32)
            if looks_raw(self._env.layout, values):
                return values
        return self._env.observe()


def has_papers_features(env: gym.Env) -> bool:
    return isinstance(getattr(env.unwrapped, "layout", None), ObservationLayout)


def looks_raw(layout: ObservationLayout, values: np.ndarray) -> bool:
    """Tell an observation as the env makes them: no value is negative, and each flag is 0 or 1."""
    flags = layout.split(values)[2][_FLAGS]
    return bool(values.min() >= 0 and flags.any() and np.array_equal(flags, flags > 0))


def is_bare(env: gym.Env) -> bool:
    return all(isinstance(layer, _TRANSPARENT) for layer in layers(env))


def check_actions_pass(env: gym.Env) -> None:
    """Refuse a wrapper that would change the actions of a policy that acts in the env's own space."""
    for layer in layers(env):
        if isinstance(layer, gym.ActionWrapper) and layer.action_space != env.unwrapped.action_space:
            probe = copy.deepcopy(env.unwrapped.action_space).sample()
            if layer.action_space.shape != np.shape(probe) or not np.array_equal(layer.action(probe), probe):
                raise LeoGymError(
                    f"{type(layer).__name__} would change this policy's actions; run it on an env without that wrapper"
                )


def layers(env: gym.Env) -> Iterator[gym.Wrapper]:
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env

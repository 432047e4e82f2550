"""Users' own policies, given as a factory or as `module:callable`."""

import importlib
import inspect
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.policies.normalisation import (
    HOW_TO_NAME,
    Named,
    Normalisation,
    looks_normalised,
    moments_of,
    read_moments,
)
from leo_agents.policies.predictor import model_policy
from leo_agents.policies.team import Team, TeamEnv
from leo_gym import LeoGymError


def import_factory(spec: str, kind: str = "policy") -> Callable[..., Any]:
    """Import `module:callable`, looking in the working folder too."""
    module_name, _, name = spec.rpartition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        factory = reduce(
            getattr, name.split("."), importlib.import_module(module_name.removesuffix(".py").replace("/", "."))
        )
    except Exception as error:
        raise LeoGymError(f"cannot load the {kind} {spec!r}: {type(error).__name__}: {error}") from error
    if not callable(factory):
        raise LeoGymError(f"{spec!r} is not callable; it should take an env and return a {kind}")
    return factory


def build_custom(factory: Callable[..., Any], env: gym.Env, seed: int | None, statistics: Named = None) -> Policy:
    """Call `factory(env, seed=seed)`, or `factory(env)` if it takes no seed. A function of `obs` is the policy."""
    parameters, made = list(inspect.signature(factory).parameters), factory
    if parameters[:1] not in (["obs"], ["observation"], ["observations"]):
        given = env.parallel if isinstance(env, TeamEnv) else env
        made = factory(given, seed=seed) if "seed" in parameters else factory(given)
    predicts = hasattr(made, "predict") and not hasattr(made, "act")
    if statistics and (isinstance(env, TeamEnv) or not predicts):
        raise LeoGymError("vec_normalize applies to a saved agent, or to one Stable-Baselines3 model from a factory")
    if isinstance(env, TeamEnv):
        return Team(env, seed, made)
    if predicts:
        return model_policy(made, _moments(made, statistics), env, seed)
    return made if isinstance(made, Policy) else _Adapter(env, seed, made)


def _moments(model: Any, named: Named) -> Normalisation | None:
    if named is not None:
        return read_moments(named) if named else None
    if normaliser := getattr(model, "_vec_normalize_env", None):
        return moments_of(normaliser)
    if looks_normalised(getattr(model, "__dict__", {})):
        raise LeoGymError(
            f"the factory's model was trained under VecNormalize, and lacks its statistics. {HOW_TO_NAME}"
        )
    return None


class _Adapter(Policy):
    """Makes a policy of an object with `act`, or of a function of the observation."""

    def __init__(self, env: gym.Env, seed: int | None, inner: Any) -> None:
        super().__init__(env, seed)
        if not (hasattr(inner, "act") or callable(inner)):
            raise LeoGymError(f"a policy needs act(obs) or predict(obs), or must be a function; got {inner!r:.60}")
        self._inner = inner

    def reset(self) -> None:
        super().reset()
        if hasattr(self._inner, "reset"):
            self._inner.reset()

    def act(self, obs: np.ndarray) -> Any:
        return getattr(self._inner, "act", self._inner)(obs)

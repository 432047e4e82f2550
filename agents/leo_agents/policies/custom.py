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
from leo_gym import LeoGymError


def import_factory(spec: str) -> Callable[..., Any]:
    """Import `module:callable`, looking in the working folder too."""
    module_name, _, name = spec.rpartition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        factory = reduce(
            getattr, name.split("."), importlib.import_module(module_name.removesuffix(".py").replace("/", "."))
        )
    except Exception as error:
        raise LeoGymError(f"cannot load the policy {spec!r}: {type(error).__name__}: {error}") from error
    if not callable(factory):
        raise LeoGymError(f"{spec!r} is not callable; it should take (env, seed) and return a policy")
    return factory


def build_custom(factory: Callable[..., Any], env: gym.Env, seed: int | None) -> Policy:
    """Call `factory(env, seed=seed)`, or `factory(env)` if it takes no seed. A function of `obs` is the policy."""
    parameters = list(inspect.signature(factory).parameters)
    if parameters[:1] in (["obs"], ["observation"]):
        return _Adapter(env, seed, factory)
    made = factory(env, seed=seed) if "seed" in parameters else factory(env)
    return made if isinstance(made, Policy) else _Adapter(env, seed, made)


class _Adapter(Policy):
    """Makes a policy of an object with `act` or SB3's `predict`, or of a function of the observation."""

    def __init__(self, env: gym.Env, seed: int | None, inner: Any) -> None:
        super().__init__(env, seed)
        if not (hasattr(inner, "act") or hasattr(inner, "predict") or callable(inner)):
            raise LeoGymError(f"a policy needs act(obs) or predict(obs), or must be a function; got {inner!r:.60}")
        self._inner = inner

    def reset(self) -> None:
        super().reset()
        if hasattr(self._inner, "reset"):
            self._inner.reset()

    def act(self, obs: np.ndarray) -> Any:
        if hasattr(self._inner, "act"):
            return self._inner.act(obs)
        return self._inner.predict(obs, deterministic=True)[0] if hasattr(self._inner, "predict") else self._inner(obs)

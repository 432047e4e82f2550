"""Users' own policies, given as a factory or as `module:callable`."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.adapters.agent import Agent, named_statistics
from leo_agents.adapters.multi_agent import Team, TeamEnv
from leo_agents.adapters.sb3_models import model_policy
from leo_agents.adapters.training_traces import Trained, from_memory, is_model
from leo_agents.policies.base import Policy
from leo_gym import LeoGymError


def build_custom(factory: Callable[..., Any], env: gym.Env, seed: int | None, agent: Agent) -> Policy:
    """Call `factory(env, seed=seed)`, or `factory(env)` if it takes no seed. A function of `obs` is the policy."""
    parameters, statistics = list(inspect.signature(factory).parameters), named_statistics(agent)

    def make(given: Any) -> Any:
        if parameters[:1] in (["obs"], ["observation"], ["observations"]):
            return factory
        return factory(given, seed=seed) if "seed" in parameters else factory(given)

    made, without_env = make(env.parallel if isinstance(env, TeamEnv) else env), cache(lambda: make(None))

    def describe(model: Any, member: str = "") -> Trained:
        return from_memory(model, statistics, lambda: without_env() if model is made else without_env()[member])

    if statistics and not all(map(is_model, made.values() if isinstance(made, Mapping) else [made])):
        raise LeoGymError("vec_normalize applies to a saved agent, or to Stable-Baselines3 models from a factory")
    if isinstance(env, TeamEnv):
        return Team(env, seed, made, describe)
    if is_model(made):
        return model_policy(describe(made), env, seed, agent.env_options)
    return made if isinstance(made, Policy) else _Adapter(env, seed, made)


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

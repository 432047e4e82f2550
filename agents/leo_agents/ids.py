"""What an env's id stands for."""

from functools import cache
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

from leo_agents.user_code import import_named
from leo_gym import LeoGymError
from leo_gym.kit import LeoEnv

PAPER_ID = "LeoBeam-v0"  # the first id of the paper's task, and so that task's name


def is_parallel(env_id: str | None) -> bool:
    """Tell the name of a function in `leo_gym.multiagent`, which stands in for the id of a PettingZoo env."""
    return str(env_id).startswith("parallel_") and env_id not in gym.registry


def plain_id(env_id: str) -> str:
    """Import the module of "module:Name-v0", and return "Name-v0". A version that is left out is taken as 0."""
    if not isinstance(env_id, str):
        raise LeoGymError(f'an env is named by its id, such as "{PAPER_ID}", not by {env_id!r:.60}')
    module, _, name = env_id.rpartition(":")
    if module:
        import_named(module, (), f"env {env_id!r}")
    return f"{name}-v0" if name not in gym.registry and f"{name}-v0" in gym.registry else name


def entry_point(env_id: str) -> Any:
    """Return the class or the function that a registered id makes its envs with."""
    point = gym.spec(env_id).entry_point
    return load_env_creator(point) if isinstance(point, str) else point


def env_class(env_id: str) -> type[LeoEnv]:
    """Return the class of the env inside a registered id's wrappers."""
    point = entry_point(env_id)
    found = point if isinstance(point, type) and issubclass(point, LeoEnv) else _class_made(env_id, point)
    if not issubclass(found, LeoEnv):
        raise LeoGymError(f"{env_id} is no leo-gym env: {found.__name__} does not derive from leo_gym.kit.LeoEnv")
    return found


@cache
def _class_made(env_id: str, _entry_point: Any) -> type:
    try:
        return type(gym.make(env_id, disable_env_checker=True).unwrapped)
    except TypeError:  # its function needs to be given a scenario
        return type(gym.make(env_id, scenario="paper", disable_env_checker=True).unwrapped)

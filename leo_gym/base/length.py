"""Which of `max_epochs` and `max_episode_steps` the caller of `gym.make` or `gym.make_vec` meant.

Gymnasium does not tell an env what its caller passed and what came from a spec, so this reads those functions' frames.
"""

import ctypes
import sys
from types import FrameType

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

NO_LIMIT = -1  # as `max_episode_steps`


def replaces_length(call: FrameType, splitting: str | None) -> bool:
    """Tell whether a call remakes an env from its spec with a new length, so that the spec's old one must not count.

    `splitting` names the env's flag that makes several steps of an epoch. With it, other arguments change their number.
    """
    source, given = call.f_locals.get("id"), call.f_locals.get("kwargs", {})
    if not isinstance(source, EnvSpec) or call.f_locals.get("max_episode_steps", given.get("max_episode_steps")):
        return False
    registered = gym.registry.get(source.id)
    if registered and registered.max_episode_steps is not None:
        return False
    if splitting and given and (given.get(splitting) or source.kwargs.get(splitting)):
        return True
    return given.get("max_epochs") is not None or "time.max_epochs" in (given.get("overrides") or {})


def drop_time_limit(make_call: FrameType) -> None:
    """Keep `gym.make` from adding a `TimeLimit`, as if it had been given `NO_LIMIT`. The spec is the user's."""
    make_call.f_locals["max_episode_steps"] = NO_LIMIT
    if sys.version_info < (3, 13):
        ctypes.pythonapi.PyFrame_LocalsToFast(ctypes.py_object(make_call), ctypes.c_int(0))


def vector_step_limit(steps: int | None, splitting: str | None) -> int | None:
    """Return the `max_episode_steps` that counts for a vector env being made, if any does."""
    call: FrameType | None = sys._getframe(1)
    while call and call.f_code.co_name == "__init__":
        call = call.f_back
    if call and call.f_code is gym.make_vec.__code__ and replaces_length(call, splitting):
        if {"env_spec", "env_spec_kwargs"} <= call.f_locals.keys():  # `make_vec`'s copies, and soon the new env's spec
            call.f_locals["env_spec"].max_episode_steps = None
            call.f_locals["env_spec_kwargs"].pop("max_episode_steps", None)
        return None
    return None if steps == NO_LIMIT else steps

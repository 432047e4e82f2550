"""The env that a policy is scored on."""

import importlib
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from leo_agents.adapters.agent import Agent, PolicySpec, as_agent
from leo_agents.adapters.agent_files import describe_saved
from leo_agents.adapters.factories import import_factory
from leo_agents.adapters.lookup import resolve
from leo_agents.adapters.multi_agent import PARALLEL_IDS, TeamEnv
from leo_gym import LeoGymError, Scenario
from leo_gym.kit import unknown_name

DEFAULT_ENV_ID = "LeoBeam-v0"
_BOX_IDS = (DEFAULT_ENV_ID, "LeoBeamLink-v0")
_ONE_ENV = (
    "an agent is scored on one env, so it takes no wrapper of a VecEnv. For VecFrameStack(envs, n), give "
    "wrappers=[lambda env: FrameStackObservation(env, n, padding_type='zero'), FlattenObservation], from "
    "gymnasium.wrappers. For VecNormalize, give vec_normalize=FILE. Leave out those that only watch, such as "
    "VecMonitor, and write any other as a Gymnasium wrapper."
)


def env_for(spec: PolicySpec, scenario: Scenario, **options: Any) -> gym.Env:
    """Make the env with the policy's id, arguments and wrappers."""
    agent = as_agent(spec)
    env_id, own_options = env_choice(agent, scenario)
    options = own_options | dict(agent.env_options) | options
    if env_id in PARALLEL_IDS:
        env = getattr(importlib.import_module("leo_gym.multiagent"), env_id)(scenario, **options)
    else:
        env = gym.make(env_id, scenario=scenario, disable_env_checker=True, **options)
    for wrap in wrappers_of(agent):
        env = _wrapped(env, wrap)
    return TeamEnv(env) if env_id in PARALLEL_IDS else env


def _wrapped(env: Any, wrap: Callable[[Any], Any]) -> Any:
    try:
        wrapped = wrap(env)
    except AttributeError as error:
        if error.name != "num_envs":
            raise
        raise LeoGymError(_ONE_ENV) from error
    if hasattr(wrapped, "num_envs"):
        raise LeoGymError(_ONE_ENV)
    if not hasattr(wrapped, "unwrapped"):
        raise LeoGymError(f"a wrapper must return an env, but {wrap!r:.60} gave {wrapped!r:.60}")
    return wrapped


def env_choice(agent: Agent, scenario: Scenario | None = None) -> tuple[str, dict[str, Any]]:
    """Return the id that is named, a factory's `env_id`, a saved agent's own, or else LeoBeam-v0; and its arguments.

    Wrappers hide which Box id a file's observations are of. Given the scenario, its actions tell.
    """
    kind, target = resolve(agent)
    env_id, options = agent.env_id or getattr(target, "env_id", DEFAULT_ENV_ID), {}
    if kind == "saved":
        card = describe_saved(target)
        env_id = agent.env_id or card.env_id
        if scenario and agent.wrappers and card.box_shape and not agent.env_id:
            env_id = next((one for one in _BOX_IDS if _action_shape(one, scenario) == card.box_shape), env_id)
        if card.move and env_id == card.env_id:
            options = card.move.model_dump()
            if "custom" in (options | dict(agent.env_options)).values():
                raise LeoGymError(f"{target} was trained with a solver of your own: give it in Agent's env_options")
    if env_id not in (*gym.registry, *PARALLEL_IDS) and ":" not in str(env_id) and f"{env_id}-v0" not in gym.registry:
        ours = [name for name in gym.registry if name.startswith("LeoBeam")]
        raise LeoGymError(unknown_name("env", env_id, [*ours, *PARALLEL_IDS]))
    return env_id, options


def _action_shape(env_id: str, scenario: Scenario) -> tuple[int, ...] | None:
    return gym.make(env_id, scenario=scenario, disable_env_checker=True).action_space.shape


def wrappers_of(agent: Agent) -> list[Callable[[Any], Any]]:
    return [import_factory(one, "wrapper") if isinstance(one, str) else one for one in agent.wrappers]

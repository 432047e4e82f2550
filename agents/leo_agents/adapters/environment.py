"""The env that a policy is scored on."""

import importlib
from collections.abc import Callable
from itertools import chain
from typing import Any

import gymnasium as gym

from leo_agents.adapters.agent import Agent, PolicySpec, as_agent
from leo_agents.adapters.agent_files import describe_saved
from leo_agents.adapters.fit_check import space_sizes
from leo_agents.adapters.lookup import resolve
from leo_agents.adapters.multi_agent import TeamEnv
from leo_agents.ids import PAPER_ID, is_parallel, plain_id
from leo_agents.task import find_task, recipe_of, spec_to_run
from leo_agents.user_code import import_factory
from leo_gym import LeoGymError, Scenario

_BOX_IDS = (PAPER_ID, "LeoBeamLink-v0")
_ONE_ENV = (
    "an agent is scored on one env, so it takes no wrapper of a VecEnv. For VecFrameStack(envs, n), give "
    "wrappers=[lambda env: FrameStackObservation(env, n, padding_type='zero'), FlattenObservation], from "
    "gymnasium.wrappers. For VecNormalize, give vec_normalize=FILE. Leave out those that only watch, such as "
    "VecMonitor, and write any other as a Gymnasium wrapper."
)


def env_for(spec: PolicySpec, scenario: Scenario, **options: Any) -> gym.Env:
    """Make the env with the policy's id, arguments and wrappers. A stock model's file gets the form that fits it."""
    agent = as_agent(spec)
    env_id, own_options = env_choice(agent, scenario)
    options = own_options | dict(agent.env_options) | options
    env, (kind, target) = _made(agent, env_id, scenario, options), resolve(agent)
    forms = recipe_of(find_task(env_id)).forms if kind == "saved" and not is_parallel(env_id) else ()
    if forms and (sizes := describe_saved(target).sizes):
        others = (_made(agent, env_id, scenario, {**form, **options}) for form in forms)
        return next((one for one in chain([env], others) if space_sizes(one) == sizes), env)
    return env


def _made(agent: Agent, env_id: str, scenario: Scenario, options: dict[str, Any]) -> gym.Env:
    if is_parallel(env_id):
        env = getattr(importlib.import_module("leo_gym.multiagent"), env_id)(scenario, **options)
    else:
        env = gym.make(spec_to_run(env_id), scenario=scenario, disable_env_checker=True, **options)
    for wrap in wrappers_of(agent):
        env = _wrapped(env, wrap)
    return TeamEnv(env) if is_parallel(env_id) else env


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
    env_id, options = agent.env_id or getattr(target, "env_id", PAPER_ID), {}
    if kind in ("builtin", "custom"):
        options = dict(getattr(target, "env_options", {}))
    if kind == "saved":
        card = describe_saved(target)
        env_id = agent.env_id or card.env_id
        if scenario and agent.wrappers and card.box_shape and not agent.env_id:
            env_id = next((one for one in _BOX_IDS if _action_shape(one, scenario) == card.box_shape), env_id)
        options = dict(card.env_options) if plain_id(env_id) == plain_id(card.env_id) else {}
        if card.move and env_id == card.env_id:
            options = card.move.model_dump()
            if "custom" in (options | dict(agent.env_options)).values():
                raise LeoGymError(f"{target} was trained with a solver of your own: give it in Agent's env_options")
    find_task(env_id)  # refuses an id that is unknown
    return plain_id(env_id), options


def _action_shape(env_id: str, scenario: Scenario) -> tuple[int, ...] | None:
    return gym.make(env_id, scenario=scenario, disable_env_checker=True).action_space.shape


def wrappers_of(agent: Agent) -> list[Callable[[Any], Any]]:
    return [import_factory(one, "wrapper") if isinstance(one, str) else one for one in agent.wrappers]

"""Making a policy from whatever names it."""

import os
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, Literal

import gymnasium as gym

from leo_agents.adapters.agent import PolicySpec, as_agent
from leo_agents.adapters.factories import build_custom
from leo_agents.adapters.saved_agents import load_saved
from leo_agents.policies.base import Policy
from leo_agents.policies.staged import StagedPolicy
from leo_agents.task import BUILT_IN, Task, find_task, named_policies, task_of
from leo_agents.user_code import import_factory
from leo_gym import LeoGymError
from leo_gym.kit import find_solver, solver_names, unknown_name


def policy_names(env_id: str | None = None) -> list[str]:
    """List the names that `make_policy` knows in the task of this Gymnasium id; by default in the paper's task."""
    return list(named_policies(find_task(env_id)))


def make_policy(
    name: PolicySpec,
    env: gym.Env,
    seed: int | None = 0,
    *,
    handover: Any = None,
    hopping: Any = None,
    sharing: Any = None,
    power: Any = None,
) -> Policy:
    """Make a policy for an env.

    Args:
        name: One of `policy_names`; solvers joined as "handover+hopping+sharing", with "+power" if you like; the path
            of a saved agent; or a factory, which is your function from `(env, seed)` to a policy, itself or named as
            "module:callable". Of an `Agent`, `vec_normalize` is applied, but you must put its wrappers on `env`.
        env: The env that the policy will act on.
        seed: Fixes the policy's own random stream.
        handover, hopping, sharing, power: A solver's name or your own function, to make that one decision in place of
            the policy's. These choose each cell's satellite, the cells that the beams light, the beams that borrow the
            ground networks' band, and each cell's power. They need a policy made of solvers, such as "reference".
    """
    kind, target = resolve(name, task_of(env))
    replacements = (handover, hopping, sharing, power)
    if kind == "staged":
        return StagedPolicy(
            env, seed, *(old if new is None else new for old, new in zip(target, replacements, strict=True))
        )
    if any(solver is not None for solver in replacements):
        raise LeoGymError(
            f"the policy {name!r} has no stages to replace; start from one that is made of solvers, such as 'reference'"
        )
    if kind == "saved":
        return load_saved(target, env, seed, as_agent(name))
    return build_custom(target, env, seed, as_agent(name))


def resolve(spec: PolicySpec, task: Task | None = None) -> tuple[Literal["staged", "saved", "builtin", "custom"], Any]:
    """Find what a name stands for in a task, by default that of an `Agent`'s id or else the paper's; or raise."""
    agent = as_agent(spec)
    if callable(agent.policy):
        return "custom", agent.policy
    if not isinstance(agent.policy, str | os.PathLike):
        raise LeoGymError(f"a policy is a name, a path or a factory of (env, seed), not {agent.policy!r:.60}")
    text, named = os.fspath(agent.policy), named_policies(task or find_task(agent.env_id))
    source = named.get(text, text)
    if callable(source):
        return "builtin" if _is_ours(source) else "custom", source
    if text not in named and (path := saved_path(text)):
        return "saved", path
    if "+" in source:
        return "staged", _stages(source)
    if ":" in text:
        return "custom", import_factory(text)
    raise LeoGymError(unknown_name("policy", text, named) + " Or give a saved agent's path, or module:callable.")


def _is_ours(factory: Any) -> bool:
    """A `partial` of our function may hold a user's code."""
    if isinstance(factory, partial):
        return any(factory in named_policies(task).values() for task in BUILT_IN)
    return str(getattr(factory, "__module__", "")).startswith("leo_agents.")


def saved_path(text: str) -> Path | None:
    for candidate in (Path(text), Path(text + ".zip"), Path(text, "model.zip")):
        if candidate.is_file():
            return candidate.resolve()
    if text.endswith((".zip", ".npz")):
        raise LeoGymError(f"cannot read {text}: no such file")
    return None


def _stages(chain: str) -> list[Any]:
    names = chain.split("+")
    if len(names) not in (3, 4):
        raise LeoGymError(
            f"{chain!r} must name three solvers, as in lyapunov+wmis+greedy: handover, hopping, sharing; "
            "a fourth may set the power"
        )
    return [name if name is None else find_solver(stage, name) for stage, name in zip_longest(solver_names(), names)]

"""Policies by name."""

import os
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path
from typing import Any, Literal, NamedTuple

import gymnasium as gym

from leo_agents.adapters.agent import PolicySpec, as_agent
from leo_agents.adapters.factories import build_custom, import_factory
from leo_agents.adapters.saved_agents import load_saved
from leo_agents.policies.base import Policy
from leo_agents.policies.leveller import LoadLeveller
from leo_agents.policies.staged import RandomPolicy, StagedPolicy
from leo_agents.tasks.paper.planner.policy import Planner
from leo_agents.tasks.paper.weights import learned, pretrained
from leo_gym import LeoGymError
from leo_gym.kit import find_solver, solver_names, unknown_name


class Builtin(NamedTuple):
    summary: str
    recipe: str | Callable[[gym.Env, int | None], Policy]  # solvers joined by "+", or a factory


BUILTINS = {
    "reference": Builtin("The paper's Algorithms 1, 2 and 3, with the trigger as printed", "lyapunov+wmis+sparrow"),
    "reference-queues": Builtin("The same, with queues as the trigger's load", "lyapunov-queues+wmis+sparrow"),
    "reference-tuned": Builtin("The same, with Algorithm 1's best settings", "lyapunov-tuned+wmis+sparrow"),
    "stay": Builtin("Keeps an even split of the true mean demand: the zero action", "stay+wmis+greedy"),
    "load-leveller": Builtin("stay, with a move now and then that evens the satellites' loads", LoadLeveller),
    "random": Builtin("Uniform draws from the action space, which only disturb stay", RandomPolicy),
    "load-balance": Builtin("reference, with handover to the least load", "load-balance+wmis+sparrow"),
    "entropy": Builtin("reference, with handover by entropy weights", "entropy+wmis+sparrow"),
    "greedy-hopping": Builtin("reference, with greedy hopping", "lyapunov+greedy+sparrow"),
    "highs-hopping": Builtin("reference, with HiGHS + greedy hopping", "lyapunov+highs+sparrow"),
    "greedy-sharing": Builtin("reference, with greedy sharing", "lyapunov+wmis+greedy"),
    "genetic-sharing": Builtin("reference, with sharing by a genetic algorithm", "lyapunov+wmis+genetic"),
    "round-robin": Builtin("stay, with cells lit in turn", "stay+round-robin+greedy"),
    "oldest-first": Builtin("stay, with the oldest data served first", "stay+oldest-first+greedy"),
    "proportional-fair": Builtin("stay, with proportional fair hopping", "stay+proportional-fair+greedy"),
    "max-weight": Builtin("stay, with the greatest queue times rate served first", "stay+max-weight+greedy"),
    "random-cells": Builtin("stay, with cells lit at random", "stay+random-cells+greedy"),
    "highest-elevation": Builtin("stay, with handover to the highest satellite", "highest-elevation+wmis+greedy"),
    "longest-service": Builtin("stay, with handover to the one that stays longest", "longest-service+wmis+greedy"),
    "highest-elevation-balanced": Builtin(
        "highest-elevation, among the satellites with room", "highest-elevation-balanced+wmis+greedy"
    ),
    "longest-service-balanced": Builtin(
        "longest-service, among the satellites with room", "longest-service-balanced+wmis+greedy"
    ),
    "demand-matched": Builtin("stay, with power matched to each queue, not equal", "stay+wmis+greedy+demand-matched"),
    "planner": Builtin("Our own best algorithm", Planner),
    "pretrained": Builtin("A small network that imitates the planner", pretrained),
    "learned": Builtin("A small network trained by reinforcement learning alone", learned),
}

# Baselines of a few lines, with no model of the future and no training. Our own policies are judged against the best.
SIMPLE_RULES = (
    "stay",
    "load-leveller",
    "load-balance",
    "entropy",
    "highest-elevation",
    "longest-service",
    "highest-elevation-balanced",
    "longest-service-balanced",
    "round-robin",
    "oldest-first",
    "proportional-fair",
    "max-weight",
    "random-cells",
    "demand-matched",
)


def policy_names() -> list[str]:
    """List the built-in policies."""
    return list(BUILTINS)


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
        name: A built-in policy; solvers as "handover+hopping+sharing", with "+power" if you like; the path of a saved
            agent; or your own factory of `(env, seed)`, as a callable or as "module:callable". An `Agent` adds its
            `vec_normalize`; its wrappers are for you to put on `env`.
        env: The env that the policy will act on.
        seed: Fixes the policy's own random stream.
        handover, hopping, sharing, power: A solver's name or a callable, to replace that stage of a staged policy.
    """
    kind, target = resolve(name)
    replacements = (handover, hopping, sharing, power)
    if kind == "staged":
        return StagedPolicy(
            env, seed, *(old if new is None else new for old, new in zip(target, replacements, strict=True))
        )
    if any(solver is not None for solver in replacements):
        raise LeoGymError(f"the policy {name!r} has no stages to replace; start from 'reference' or 'stay'")
    if kind == "saved":
        return load_saved(target, env, seed, as_agent(name))
    return build_custom(target, env, seed, as_agent(name))


def resolve(spec: PolicySpec) -> tuple[Literal["staged", "saved", "builtin", "custom"], Any]:
    """Find what a name stands for, or raise."""
    spec = as_agent(spec).policy
    if callable(spec):
        return "custom", spec
    if not isinstance(spec, str | os.PathLike):
        raise LeoGymError(f"a policy is a name, a path or a factory of (env, seed), not {spec!r:.60}")
    text = os.fspath(spec)
    recipe = BUILTINS[text].recipe if text in BUILTINS else text
    if callable(recipe):
        return "builtin", recipe
    if text not in BUILTINS and (path := _saved_path(text)):
        return "saved", path
    if "+" in recipe:
        return "staged", _stages(recipe)
    if ":" in text:
        return "custom", import_factory(text)
    raise LeoGymError(unknown_name("policy", text, BUILTINS) + " Or give a saved agent's path, or module:callable.")


def _saved_path(text: str) -> Path | None:
    for candidate in (Path(text), Path(text + ".zip"), Path(text, "model.zip")):
        if candidate.is_file():
            return candidate.resolve()
    if text.endswith((".zip", ".npz")):
        raise LeoGymError(f"cannot read {text}: no such file")
    return None


def _stages(recipe: str) -> list[Any]:
    names = recipe.split("+")
    if len(names) not in (3, 4):
        raise LeoGymError(
            f"{recipe!r} must name three solvers, as in lyapunov+wmis+greedy: handover, hopping, sharing; "
            "a fourth may set the power"
        )
    return [name if name is None else find_solver(stage, name) for stage, name in zip_longest(solver_names(), names)]

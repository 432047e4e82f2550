"""Digests of all that a result depends on, so that a stored one is reused only when nothing has changed."""

import hashlib
import inspect
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

import leo_gym
from leo_agents.policies.agent import PolicySpec, as_agent, named_statistics
from leo_agents.policies.environment import env_choice, wrappers_of
from leo_agents.policies.normalisation import read_moments
from leo_agents.policies.registry import resolve
from leo_agents.policies.saved import saved_moments

_POLICIES = Path(__file__).parents[1] / "policies"


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def files_digest(paths: Iterable[Path]) -> str:
    return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in paths])


def named_files_digest(scenario: leo_gym.Scenario) -> str:
    """Cover the contents of the files that the settings name."""
    for path in (path for path in scenario.files if not path.is_file()):
        raise leo_gym.LeoGymError(f"cannot read {path}: no such file")
    return files_digest(scenario.files)


def setup_digest(scenario: leo_gym.Scenario) -> str:
    return digest(scenario.model_dump(mode="json"), named_files_digest(scenario), _code_digest())


def policy_digest(spec: PolicySpec) -> str:
    """Cover a policy and its set-up. This reads its files, so it raises if one is damaged or missing."""
    agent, (kind, target) = as_agent(spec), resolve(spec)
    statistics, wrappers = named_statistics(agent), list(map(object_digest, wrappers_of(agent)))
    setup = env_choice(agent), wrappers, object_digest(dict(agent.env_options))
    if kind == "saved":
        moments = saved_moments(target, statistics)
        return digest(files_digest([target]), moments and moments.model_dump(), setup, _policies_digest())
    if kind == "custom":
        moments = read_moments(statistics) if statistics else None
        return digest(object_digest(target), moments and moments.model_dump(), setup, _policies_digest())
    return digest(agent.policy, setup, repr(target) if kind == "staged" else _policies_digest())


def object_digest(thing: Any) -> str:
    """Cover a user's object, and the Python files beside the one that defines it."""
    source = getattr(inspect.getmodule(getattr(thing, "func", thing)), "__file__", None)
    neighbours = sorted(Path(source).parent.glob("*.py")) if source else []
    packed = cloudpickle.dumps(thing)
    for random_id in list(getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", ())):
        packed = packed.replace(random_id.encode(), b"")  # a script's classes get a new one in every process
    return digest(hashlib.sha256(packed).hexdigest(), files_digest(neighbours))


@cache
def _code_digest() -> str:
    """Cover the simulator, the solvers, and how they are run and scored."""
    staging = [_POLICIES / name for name in ("base.py", "staged.py")]
    return files_digest(
        [*sorted(Path(leo_gym.__file__).parent.rglob("*.py")), *sorted(Path(__file__).parent.glob("*.py")), *staging]
    )


@cache
def _policies_digest() -> str:
    return files_digest(sorted([*_POLICIES.rglob("*.py"), *_POLICIES.glob("*.npz")]))

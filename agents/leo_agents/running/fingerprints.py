"""Digests of all that a result depends on, so that a stored one is reused only when nothing has changed."""

import hashlib
import inspect
import json
import re
import uuid
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium as gym

import leo_gym
from leo_agents.adapters.agent import PolicySpec, as_agent, named_statistics
from leo_agents.adapters.environment import env_choice, wrappers_of
from leo_agents.adapters.lookup import resolve
from leo_agents.adapters.normalisation import read_moments
from leo_agents.adapters.saved_agents import saved_moments
from leo_agents.ids import entry_point, is_parallel
from leo_agents.running.live_code import live_digest
from leo_agents.task import is_built_in
from leo_agents.user_code import pickled

_PACKAGE = Path(__file__).parents[1]
# A saved agent holds the classes of a script whole, and those of any other module only by name.
_AGENT_PACKAGES = {"stable_baselines3", "sb3_contrib", "torch", "leo_agents", "__main__"}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def files_digest(paths: Iterable[Path]) -> str:
    return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in paths])


def _our_files(*patterns: str) -> list[Path]:
    return sorted(path for pattern in patterns for path in _PACKAGE.glob(pattern))


# Our own files are read at import, since an edit after that is not in the code that runs.
_CODE_DIGEST = files_digest(
    [
        *sorted(Path(leo_gym.__file__).parent.rglob("*.py")),
        *_our_files("scoring/*.py", "running/*.py", "policies/*.py", "tasks/*/bound.py"),
    ]
)
_POLICIES_DIGEST = files_digest(_our_files("adapters/*.py", "tasks/**/*.py", "tasks/**/*.npz"))


def named_files_digest(scenario: leo_gym.Scenario) -> str:
    """Cover the contents of the files that the settings name."""
    for path in (path for path in scenario.files if not path.is_file()):
        raise leo_gym.LeoGymError(f"cannot read {path}: no such file")
    return files_digest(scenario.files)


def setup_digest(scenario: leo_gym.Scenario) -> str:
    return digest(scenario.model_dump(mode="json"), named_files_digest(scenario), _CODE_DIGEST)


def policy_digest(spec: PolicySpec, our_code: str = _POLICIES_DIGEST) -> str:
    """Cover a policy and its set-up. This reads its files, so it raises if one is damaged or missing."""
    agent, (kind, target) = as_agent(spec), resolve(spec)
    statistics, wrappers = named_statistics(agent), list(map(object_digest, wrappers_of(agent)))
    setup = env_choice(agent), wrappers, object_digest(dict(agent.env_options))
    if kind == "saved":
        moments = saved_moments(target, statistics)
        return digest(files_digest([target]), moments and moments.model_dump(), setup, our_code)
    if kind == "custom":
        moments = read_moments(statistics) if statistics else None
        return digest(object_digest(target), moments and moments.model_dump(), setup, our_code)
    return digest(agent.policy, setup, repr(target) if kind == "staged" else our_code)


def object_digest(thing: Any) -> str:
    """Cover a user's object, and the Python files beside the one that defines it."""
    source = getattr(inspect.getmodule(getattr(thing, "func", thing)), "__file__", None)
    neighbours = sorted(Path(source).parent.glob("*.py")) if source else []
    if (packed := pickled(thing)) is None:
        return uuid.uuid4().hex  # it equals nothing that came before
    for random_id in list(getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", ())):
        packed = packed.replace(random_id.encode(), b"")  # a script's classes get a new one in every process
    return digest(hashlib.sha256(packed).hexdigest(), files_digest(neighbours))


def users_code_digest(spec: PolicySpec, *others: Any) -> str | None:
    """Cover the user's code in a policy's set-up and in other objects, as `live_digest` does."""
    agent, (kind, target) = as_agent(spec), resolve(spec)
    env_code = _env_code(env_choice(agent)[0])
    if env_code is None or (kind == "saved" and _imports_users_classes(target)):
        return None
    policy = target if kind == "custom" else None
    return live_digest([policy, wrappers_of(agent), dict(agent.env_options), others, *env_code])


def _env_code(env_id: str) -> list[Any] | None:
    """List the user's code in an env, or return None if it is not all in sight."""
    if is_parallel(env_id) or is_built_in(env_id):
        return []
    spec, point = gym.spec(env_id), entry_point(env_id)
    return [point] if isinstance(point, type) and not spec.kwargs and not spec.additional_wrappers else None


def _imports_users_classes(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        data = json.loads(archive.read("data")) if "data" in archive.namelist() else {}
    modules = re.findall(r"<class '(\w+)\.", str(data.get("policy_kwargs")))
    modules.append(data.get("policy_class", {}).get("__module__", "torch").partition(".")[0])
    return not _AGENT_PACKAGES.issuperset(modules)

"""One run, as a job that any process or machine can do."""

import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from leo_agents.evaluation.bound import bound_episode
from leo_agents.evaluation.episode import Score, run_episode
from leo_agents.evaluation.fingerprints import digest, object_digest, policy_digest, setup_digest
from leo_agents.evaluation.own_metrics import OwnMetrics, metrics_digest
from leo_agents.policies.agent import PolicySpec, as_agent, named_statistics
from leo_agents.policies.environment import env_for
from leo_agents.policies.registry import make_policy, resolve
from leo_gym import LeoGymError, Scenario

LOWER_BOUND = "lower bound"
_MOST_WARNINGS = 20
_FOR_DEVELOPERS = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)

Outcome = Score | str  # or what went wrong


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    policy: PolicySpec
    seed: int
    options: dict[str, Any]  # of the env
    setup: str  # digest of the scenario and the code
    key: str  # digest of all that the result depends on
    metrics: OwnMetrics = field(default_factory=dict)


def make_tasks(
    scenario: Scenario,
    policy: PolicySpec,
    seeds: tuple[int, ...],
    options: Mapping[str, Any] | None = None,
    metrics: OwnMetrics | None = None,
) -> list[Task]:
    """Check the policy's name and files, and make its task for each seed."""
    setup = setup_digest(scenario)
    with noting_warnings():  # the runs raise them again
        own = policy if policy == LOWER_BOUND else policy_digest(policy)
    options = {name: value for name, value in (options or {}).items() if value is not None}
    metrics = metrics if metrics and policy != LOWER_BOUND else {}
    parts = setup, own, {name: object_digest(value) for name, value in options.items()}, metrics_digest(metrics)
    if policy != LOWER_BOUND and resolve(policy)[0] == "saved":
        agent = as_agent(policy)
        policy = replace(agent, policy=resolve(policy)[1], vec_normalize=named_statistics(agent))
    return [Task(scenario, policy, seed, options, setup, digest(parts, seed), metrics) for seed in seeds]


def perform(task: Task) -> Outcome:
    """Do a task. A failure is returned as text, so that it costs no other task."""
    try:
        if setup_digest(task.scenario) != task.setup:
            raise LeoGymError("this worker's leo-gym or scenario files differ from those that the job was started with")
        return score_episode(task.scenario, task.policy, task.seed, task.options, metrics=task.metrics)
    except (Exception, SystemExit) as error:
        return describe_failure(error)


def score_episode(
    scenario: Scenario,
    policy: PolicySpec,
    seed: int,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[int], None] | None = None,
    play: Callable[..., Score] = run_episode,
    metrics: OwnMetrics | None = None,
) -> Score:
    """Make the env and the policy, and run them. The score holds the warnings that were raised."""
    with noting_warnings() as noted:
        if policy == LOWER_BOUND:
            score = bound_episode(env_for("stay", scenario, **(options or {})), seed)
        else:
            env = env_for(policy, scenario, **(options or {}))
            env.reset(seed=seed)  # a factory may look at the state
            score = play(env, make_policy(policy, env, seed), seed, progress, metrics)
    return score._replace(warnings=noted)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collect the first distinct warnings that concern a user, in place of showing them."""
    noted: list[str] = []

    def note(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if not issubclass(category, _FOR_DEVELOPERS) and str(message) not in noted and len(noted) < _MOST_WARNINGS:
            noted.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = note
        yield noted


def describe_failure(error: BaseException) -> str:
    if isinstance(error, LeoGymError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"

"""One run, as a job that any process or machine can do."""

import traceback
import warnings
from dataclasses import dataclass
from pathlib import Path

import gymnasium as gym

from leo_agents.evaluation.bound import bound_episode
from leo_agents.evaluation.episode import Score, run_episode
from leo_agents.evaluation.fingerprints import digest, object_digest, policy_digest, setup_digest
from leo_agents.policies.registry import DEFAULT_ENV_ID, PolicySpec, env_id_for, make_policy, resolve
from leo_gym import LeoGymError, LeoGymWarning, Scenario, Traffic

LOWER_BOUND = "lower bound"

Outcome = Score | str  # or what went wrong


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    policy: PolicySpec
    seed: int
    traffic: Traffic | None
    setup: str  # digest of the scenario and the code
    key: str  # digest of all that the result depends on


def make_tasks(
    scenario: Scenario, policy: PolicySpec, seeds: tuple[int, ...], traffic: Traffic | None = None
) -> list[Task]:
    """Check the policy's name, and make its task for each seed."""
    setup = setup_digest(scenario)
    parts = (
        setup,
        policy if policy == LOWER_BOUND else policy_digest(policy),
        None if traffic is None else object_digest(traffic),
    )
    if policy != LOWER_BOUND and resolve(policy)[0] == "saved":
        env_id_for(policy)  # a damaged file is better refused now than in every run
        policy = resolve(policy)[1]
    return [Task(scenario, policy, seed, traffic, setup, digest(parts, seed)) for seed in seeds]


def perform(task: Task) -> Outcome:
    """Do a task. A failure is returned as text, so that it costs no other task."""
    try:
        if setup_digest(task.scenario) != task.setup:
            raise LeoGymError("this worker's leo-gym or scenario files differ from those that the job was started with")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LeoGymWarning)  # the caller has been shown them once
            env_id = DEFAULT_ENV_ID if task.policy == LOWER_BOUND else env_id_for(task.policy)
            env = gym.make(env_id, scenario=task.scenario, traffic=task.traffic, disable_env_checker=True)
        if task.policy == LOWER_BOUND:
            return bound_episode(env, task.seed)
        env.reset(seed=task.seed)  # a factory may look at the state
        return run_episode(env, make_policy(task.policy, env, task.seed), task.seed)
    except (Exception, SystemExit) as error:
        return describe_failure(error)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, LeoGymError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"

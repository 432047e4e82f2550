"""One run, as a request that any process or machine can do."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from leo_agents.adapters.agent import PolicySpec, as_agent, named_statistics
from leo_agents.adapters.environment import env_choice, env_for
from leo_agents.adapters.lookup import resolve
from leo_agents.running.fingerprints import digest, object_digest, policy_digest, setup_digest, users_code_digest
from leo_agents.running.isolation import noting_warnings, seeded_globals
from leo_agents.running.pairing import Episode, EpisodeTrace
from leo_agents.scoring.episode import Score, Witness, episode_policy, run_episode
from leo_agents.scoring.metrics import LOWER_BOUND
from leo_agents.scoring.own_metrics import OwnMetrics, metric_functions
from leo_agents.scoring.seeds import factory_seed
from leo_agents.task import PaperTask, Registrations, find_task
from leo_gym import LeoGymError, Scenario


class Done(NamedTuple):
    """A finished run: its score, and what it really ran."""

    metrics: dict[str, float]
    curves: dict[str, list[float]]
    warnings: Sequence[str]
    episode: Episode
    code: str | None  # as a request's, but taken where and when it ran


Outcome = Done | str  # or what went wrong


@dataclass(frozen=True)
class RunRequest:
    scenario: Scenario
    policy: PolicySpec
    seed: int
    options: dict[str, Any]  # of the env
    setup: str  # digest of the scenario and the code
    key: str  # digest of what is asked for: the set-up, the policy and the seed
    code: str | None  # digest of the user's code in it; "" if there is none, and None if a change could go unseen
    metrics: OwnMetrics
    registrations: Registrations | None  # of an env that is the user's


def make_requests(
    scenario: Scenario,
    policy: PolicySpec,
    seeds: tuple[int, ...],
    options: Mapping[str, Any] | None = None,
    metrics: OwnMetrics | None = None,
) -> list[RunRequest]:
    """Check the policy's name and files, and make its request for each seed."""
    setup = setup_digest(scenario)
    options = {name: value for name, value in (options or {}).items() if value is not None}
    metrics = metrics if metrics and policy != LOWER_BOUND else {}
    with noting_warnings():  # the runs raise them again
        own = policy if policy == LOWER_BOUND else policy_digest(policy)
    parts = setup, own, _digests(options), _digests(metric_functions(metrics))
    if policy != LOWER_BOUND and resolve(policy)[0] == "saved":
        agent = as_agent(policy)
        policy = replace(agent, policy=resolve(policy)[1], vec_normalize=named_statistics(agent))
    code = _users_code(policy, options, metrics)
    own_env = None if policy == LOWER_BOUND else Registrations.of(env_choice(as_agent(policy))[0])
    return [
        RunRequest(scenario, policy, seed, options, setup, digest(parts, seed), code, metrics, own_env)
        for seed in seeds
    ]


def _digests(objects: Mapping[str, Any]) -> dict[str, str]:
    return {name: object_digest(value) for name, value in objects.items()}


def _users_code(policy: PolicySpec, options: dict[str, Any], metrics: OwnMetrics) -> str | None:
    with noting_warnings():
        return users_code_digest("stay" if policy == LOWER_BOUND else policy, options, metric_functions(metrics))


def perform(request: RunRequest) -> Outcome:
    """Do a request. A failure is returned as text, so that it costs no other request."""
    try:
        if setup_digest(request.scenario) != request.setup:
            raise LeoGymError("this worker's leo-gym or scenario files differ from those that the job was started with")
        code, trace = _users_code(request.policy, request.options, request.metrics), EpisodeTrace(request.scenario)

        def play(env: Any, policy: Any, seed: int, progress: None, metrics: OwnMetrics) -> Score:
            trace.note_options(env)
            return run_episode(env, policy, seed, progress, metrics, trace.add)

        with nullcontext() if code == "" else seeded_globals(factory_seed(request.seed)):
            score = score_episode(
                request.scenario,
                request.policy,
                request.seed,
                request.options,
                play=play,
                metrics=request.metrics,
                witness=trace.add,
            )
        return Done(*score, trace.episode(), code)
    except (Exception, SystemExit) as error:
        return describe_failure(error)


def score_episode(
    scenario: Scenario,
    policy: PolicySpec,
    seed: int,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[int], None] | None = None,
    play: Callable[..., Score] | None = None,
    metrics: OwnMetrics | None = None,
    witness: Witness | None = None,
) -> Score:
    """Make the env and the policy, and run them. The score holds the warnings that were raised.

    `play` takes the place of `run_episode` with its `witness`.
    """
    play = play or partial(run_episode, witness=witness)
    with noting_warnings() as noted:
        if policy == LOWER_BOUND:
            paper = find_task()
            assert isinstance(paper, PaperTask)
            score = paper.lower_bound(env_for("stay", scenario, **(options or {})), seed, witness)
        else:
            env = env_for(policy, scenario, **(options or {}))
            env.reset(seed=seed)  # a factory may look at the state
            score = play(env, episode_policy(policy, env, seed), seed, progress, metrics)
    return score._replace(warnings=noted)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, LeoGymError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"

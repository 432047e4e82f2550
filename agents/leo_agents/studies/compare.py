"""Policies side by side, on the same seeds."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leo_agents.adapters.agent import Agent, PolicySpec, as_agent
from leo_agents.adapters.environment import env_for
from leo_agents.adapters.task_choice import TaskChoice, choose_task
from leo_agents.analysis.results import Results, Run
from leo_agents.files import write_atomically
from leo_agents.interrupts import heeding_interrupts
from leo_agents.running.fingerprints import digest
from leo_agents.running.isolation import noting_warnings
from leo_agents.running.pairing import Episode, describe_unpaired, differences
from leo_agents.running.request import Done, Outcome, RunRequest, make_requests
from leo_agents.running.runner import Runner
from leo_agents.scoring.metrics import LOWER_BOUND, check_choice
from leo_agents.scoring.own_metrics import OwnMetrics, checked_metrics
from leo_agents.scoring.seeds import choose_seeds
from leo_agents.task import PaperTask, Task, task_scenario
from leo_gym import LeoGymError, LeoGymWarning, Scenario, Traffic, __version__

Policies = Sequence[PolicySpec] | Mapping[str, PolicySpec]

_OUTPUTS = ("results.json", "results.csv", "report.html")
LEADING_BASELINES = 2  # so many of a task's come before the user's policies, and the others after them


def compare(
    policies: Policies = (),
    scenario: str | os.PathLike[str] | Scenario | None = None,
    *,
    elements: str | os.PathLike[str] | None = None,
    epochs: int | None = None,
    seeds: int | Sequence[int] = 10,
    traffic: Traffic | None = None,
    baselines: bool = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    env_options: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    metrics: OwnMetrics | None = None,
    rank_by: str | None = None,
    env_id: str | None = None,
) -> Results:
    """Score policies side by side, on the same episodes and beside baselines.

    A policy that fails is named in a `RuntimeWarning` and in the results' `failures`.

    Args:
        policies: Whatever `make_policy` takes as a name, or an `Agent` with its wrappers; in a dict, the keys are
            their labels.
        scenario, elements, traffic: As for `gym.make`. The scenario is by default the task's.
        epochs: The episode's length in rounds of scheduling, in place of the scenario's.
        seeds: How many episodes to run, which take the first of `EVALUATION_SEEDS`; or a list of your own seeds.
        baselines: Whether to add the task's baselines. The paper's task has its method, `reference`, and the simple
            rules `stay` and `load-leveller`. Only the second of those hands cells over by choice.
        out: A folder for results.json, results.csv and report.html. The same call goes on from the runs found there.
        overwrite: Whether to run everything afresh and replace other results in `out`.
        workers: Local processes; by default one a core. With 1, all runs in this process.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        env_options: More arguments for every policy's env, such as `satellite_antenna`.
        overrides: Settings to change, as for `load_scenario`.
        metrics: Your own, as `{"name": f}`. `f(state, info)` gives a number for each epoch, from the state before it
            and its info. The metric is their mean.
        rank_by: The metric that says which policy is best; by default the reward, or in the paper's task "gain" (see
            `Results.gain`). One of your own is better when higher, or when lower if named as "-name".
        env_id: The Gymnasium id that picks the task, such as "LeoBeamHop-v0". Your policies run on it unless they have
            an id of their own. By default the task is that of such a policy, or else the paper's, "LeoBeam-v0".
    """
    with heeding_interrupts():
        contest = Contest.of(policies, seeds, baselines, traffic, env_options, metrics, rank_by, env_id)
        settings = contest.scenario(scenario, elements=elements, max_epochs=epochs, overrides=overrides)
        results = contest.on(settings).run(Runner(None if out is None else Path(out), workers, scheduler, overwrite))
    warn_of_failures(results.failures)
    return results


def warn_of_failures(failures: Mapping[str, str]) -> None:
    """Tell the caller of `compare` or `sweep`. It is no `LeoGymWarning`, so that no filter for those hides it."""
    for policy, cause in failures.items():
        warnings.warn(f"the policy {policy} failed on {cause}", RuntimeWarning, stacklevel=3)


@dataclass(frozen=True)
class Contest:
    """Who is compared and how: all that `compare` and `sweep` have in common, checked, for any scenario."""

    chosen: TaskChoice
    policies: dict[str, PolicySpec]  # by label
    seeds: tuple[int, ...]
    options: dict[str, Any]  # of every env
    metrics: OwnMetrics
    rank_by: str | None  # if the user chose

    @classmethod
    def of(
        cls,
        policies: Policies,
        seeds: int | Sequence[int],
        baselines: bool,
        traffic: Traffic | None = None,
        env_options: Mapping[str, Any] | None = None,
        metrics: OwnMetrics | None = None,
        rank_by: str | None = None,
        env_id: str | None = None,
    ) -> "Contest":
        given = _with_labels(policies)
        chosen = choose_task([spec for _, spec in given], env_id)
        labelled = _beside_baselines(given, chosen.task.baselines if baselines else ())
        bound = {label: chosen.bind(spec) for label, spec in labelled.items()}
        options = ({} if traffic is None else {"traffic": traffic}) | dict(env_options or {})
        contest = cls(chosen, bound, choose_seeds(seeds), options, checked_metrics(metrics), rank_by)
        if rank_by is not None or not contest.has_delta:
            contest.check_metric(chosen.task.rank_by if rank_by is None else rank_by)
        return contest

    @property
    def has_delta(self) -> bool:
        return isinstance(self.chosen.task, PaperTask)

    def check_metric(self, name: str) -> None:
        check_choice(name, self.metrics, "stay" in self.policies, self.has_delta)

    def scenario(self, source: str | os.PathLike[str] | Scenario | None, **changes: Any) -> Scenario:
        return task_scenario(self.chosen.task, source, **changes)

    def on(self, scenario: Scenario) -> "Comparison":
        policies, task = dict(self.policies), self.chosen.task
        if self.has_delta and not scenario.traffic.may_drop:
            policies[LOWER_BOUND] = LOWER_BOUND
        with noting_warnings() as noted:
            env_for(self.chosen.bind("stay"), scenario, **self.options)  # raises, or warns, once and at once
        for message in noted:
            warnings.warn(message, LeoGymWarning, stacklevel=3)
        requests = {
            label: make_requests(scenario, spec, self.seeds, self.options, self.metrics)
            for label, spec in policies.items()
        }
        return Comparison(task, scenario, self.seeds, requests, tuple(noted), self.rank_by or task.rank_by)


@dataclass(frozen=True)
class Comparison:
    """A comparison whose names and files have been checked, ready to run."""

    task: Task
    scenario: Scenario
    seeds: tuple[int, ...]
    requests: dict[str, list[RunRequest]]  # by label
    scenario_warnings: tuple[str, ...] = ()
    rank_by: str = "gain"

    @property
    def all_requests(self) -> list[RunRequest]:
        return [request for requests in self.requests.values() for request in requests]

    @property
    def fingerprint(self) -> str:
        return digest({label: [request.key for request in requests] for label, requests in self.requests.items()})

    def run(self, runner: Runner) -> Results:
        """Do the runs and, if the runner has a folder, write the results there."""
        with runner.job(self.all_requests, self.fingerprint, _OUTPUTS) as outcomes:
            results = self.collect(outcomes)
            if runner.folder:
                from leo_agents.reports.comparison import comparison_report

                write_atomically(runner.folder / "results.json", results.to_json())
                write_atomically(runner.folder / "results.csv", results.to_csv())
                write_atomically(runner.folder / "report.html", comparison_report(results))
        self.warn_of_runs(results)
        return results

    def warn_of_runs(self, results: Results) -> None:
        for message in results.warnings[len(self.scenario_warnings) :]:
            warnings.warn(message, LeoGymWarning, stacklevel=4)

    def collect(self, outcomes: Mapping[str, Outcome]) -> Results:
        runs, failures, raised = [], dict[str, str](), dict[str, None]()
        episodes: dict[str, dict[int, Episode]] = {}
        for label, requests in self.requests.items():
            for request in requests:
                outcome = outcomes[request.key]
                if isinstance(outcome, Done):
                    runs.append(Run(label, request.seed, outcome.metrics, outcome.curves))
                    raised |= {f"{label}: {one}": None for one in outcome.warnings if one not in self.scenario_warnings}
                    episodes.setdefault(label, {})[request.seed] = outcome.episode
                else:
                    failures.setdefault(label, f"seed {request.seed}: {outcome}")
        settings, noted = self.scenario.model_dump(mode="json"), [*self.scenario_warnings, *raised]
        if standard := self._standard(episodes, failures, settings):
            unpaired = {label: differences(own, episodes[standard], settings) for label, own in episodes.items()}
            if unpaired.pop(LOWER_BOUND, None):  # it bounds other episodes than the policies met
                runs = [run for run in runs if run.policy != LOWER_BOUND]
            noted += [describe_unpaired(label, standard, found) for label, found in unpaired.items() if found]
            settings |= next(iter(episodes[standard].values())).settings
        simple = [label for label, requests in self.requests.items() if self._is_simple(as_agent(requests[0].policy))]
        return Results(
            __version__, settings, list(self.seeds), runs, failures, noted, self.rank_by, simple, self.task.env_id
        )

    def _is_simple(self, agent: Agent) -> bool:
        return agent.policy in self.task.simple_rules and not (agent.wrappers or agent.env_options)

    def _standard(
        self, episodes: Mapping[str, Mapping[int, Episode]], failures: Mapping[str, str], settings: Mapping[str, Any]
    ) -> str | None:
        """Choose the policy whose episodes the others' are held against: the likeliest to have met those asked for."""

        def doubts(label: str) -> tuple[bool, ...]:
            agent = as_agent(self.requests[label][0].policy)
            strays = differences(episodes[label], episodes.get(LOWER_BOUND, {}), settings)
            return label in failures, bool(strays), bool(agent.wrappers or agent.env_options), bool(agent.env_id)

        return min((label for label in episodes if label != LOWER_BOUND), key=doubts, default=None)


@contextmanager
def run_together(
    comparisons: Sequence[Comparison], runner: Runner, outputs: tuple[str, ...]
) -> Iterator[list[Results]]:
    """Do several comparisons as one job, in which runs that they share are made once. Write `outputs` in the block."""
    requests = [request for one in comparisons for request in one.all_requests]
    with runner.job(requests, digest([one.fingerprint for one in comparisons]), outputs) as outcomes:
        yield [one.collect(outcomes) for one in comparisons]


def _with_labels(policies: Policies) -> list[tuple[str, PolicySpec]]:
    listed = [policies] if isinstance(policies, str | os.PathLike | Agent) or callable(policies) else policies
    if isinstance(listed, Mapping):
        return list(listed.items())
    return [(getattr(spec, "__name__", str(spec)), spec) for spec in listed]


def _beside_baselines(given: list[tuple[str, PolicySpec]], baselines: Sequence[str]) -> dict[str, PolicySpec]:
    labelled: dict[str, PolicySpec] = {name: name for name in baselines[:LEADING_BASELINES]}
    for label, spec in given:
        if LOWER_BOUND in (label, spec) or labelled.setdefault(label, spec) != spec:
            raise LeoGymError(f"the label {label!r} is taken; give the policies as a dict with distinct labels")
    for name in baselines[LEADING_BASELINES:]:
        labelled.setdefault(name, name)  # not in place of a user's policy with that label
    if not labelled:
        raise LeoGymError("there is no policy to compare")
    return labelled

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
from leo_agents.adapters.lookup import SIMPLE_RULES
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
from leo_gym import LeoGymError, LeoGymWarning, Scenario, Traffic, __version__, load_scenario

Policies = Sequence[PolicySpec] | Mapping[str, PolicySpec]

_OUTPUTS = ("results.json", "results.csv", "report.html")
_RIVAL = "load-leveller"  # the simple rule that is best on most scenarios


def compare(
    policies: Policies = (),
    scenario: str | os.PathLike[str] | Scenario = "paper",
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
) -> Results:
    """Run policies on paired seeds, beside a lower bound.

    A policy that fails is named in a `RuntimeWarning` and in the results' `failures`.

    Args:
        policies: Whatever `make_policy` takes as a name, or an `Agent` with its wrappers; in a dict, the keys are
            their labels.
        scenario, elements, traffic: As for `gym.make`.
        epochs: The episode's length, in place of the scenario's.
        seeds: How many of `EVALUATION_SEEDS` to use, or a list of your own.
        baselines: Whether to add `reference`, `stay` and `load-leveller`.
        out: A folder for results.json, results.csv and report.html. The same call goes on from the runs found there.
        overwrite: Whether to run everything afresh and replace other results in `out`.
        workers: Local processes; by default one a core. With 1, all runs in this process.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        env_options: More arguments for every policy's env, such as `satellite_antenna`.
        overrides: Settings to change, as for `load_scenario`.
        metrics: Your own, as `{"name": f}`. `f(state, info)` gives a number for each epoch, from the state before it
            and its info. The metric is their mean.
        rank_by: "gain", which is the default, or any metric. One of your own is better when higher, or when lower if
            named as "-name".
    """
    settings = load_scenario(scenario, elements=elements, max_epochs=epochs, overrides=overrides)
    options = {"traffic": traffic, **(env_options or {})}
    with heeding_interrupts():
        comparison = Comparison.prepare(policies, settings, seeds, baselines, options, metrics, rank_by)
        results = comparison.run(Runner(None if out is None else Path(out), workers, scheduler, overwrite))
    warn_of_failures(results.failures)
    return results


def warn_of_failures(failures: Mapping[str, str]) -> None:
    """Tell the caller of `compare` or `sweep`. It is no `LeoGymWarning`, so that no filter for those hides it."""
    for policy, cause in failures.items():
        warnings.warn(f"the policy {policy} failed on {cause}", RuntimeWarning, stacklevel=3)


@dataclass(frozen=True)
class Comparison:
    """A comparison whose names and files have been checked, ready to run."""

    scenario: Scenario
    seeds: tuple[int, ...]
    requests: dict[str, list[RunRequest]]  # by label
    scenario_warnings: tuple[str, ...] = ()
    rank_by: str = "gain"

    @classmethod
    def prepare(
        cls,
        policies: Policies,
        scenario: Scenario,
        seeds: int | Sequence[int],
        baselines: bool,
        options: Mapping[str, Any] | None = None,
        metrics: OwnMetrics | None = None,
        rank_by: str | None = None,
    ) -> "Comparison":
        chosen, labelled, own = choose_seeds(seeds), _label(policies, baselines), checked_metrics(metrics)
        if rank_by is not None:
            check_choice(rank_by, own, "stay" in labelled)
        if not scenario.traffic.may_drop:
            labelled[LOWER_BOUND] = LOWER_BOUND
        with noting_warnings() as noted:
            env_for("stay", scenario, **(options or {}))  # raises, or warns, once and at once
        for message in noted:
            warnings.warn(message, LeoGymWarning, stacklevel=3)
        return cls(
            scenario,
            chosen,
            {label: make_requests(scenario, spec, chosen, options, own) for label, spec in labelled.items()},
            tuple(noted),
            rank_by or "gain",
        )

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
        simple = [label for label, requests in self.requests.items() if requests[0].policy in SIMPLE_RULES]
        return Results(__version__, settings, list(self.seeds), runs, failures, noted, self.rank_by, simple)

    def _standard(
        self, episodes: Mapping[str, Mapping[int, Episode]], failures: Mapping[str, str], settings: Mapping[str, Any]
    ) -> str | None:
        """Choose the policy whose episodes the others' are held against: the likeliest to have met those asked for."""

        def doubts(label: str) -> tuple[bool, ...]:
            agent = as_agent(self.requests[label][0].policy)
            strays = differences(episodes[label], episodes.get(LOWER_BOUND, {}), settings)
            return label in failures, bool(strays), bool(agent.wrappers or agent.env_options or agent.env_id)

        return min((label for label in episodes if label != LOWER_BOUND), key=doubts, default=None)


@contextmanager
def run_together(
    comparisons: Sequence[Comparison], runner: Runner, outputs: tuple[str, ...]
) -> Iterator[list[Results]]:
    """Do several comparisons as one job, in which runs that they share are made once. Write `outputs` in the block."""
    requests = [request for one in comparisons for request in one.all_requests]
    with runner.job(requests, digest([one.fingerprint for one in comparisons]), outputs) as outcomes:
        yield [one.collect(outcomes) for one in comparisons]


def _label(policies: Policies, baselines: bool) -> dict[str, PolicySpec]:
    labelled: dict[str, PolicySpec] = {name: name for name in ("reference", "stay") if baselines}
    listed = [policies] if isinstance(policies, str | os.PathLike | Agent) or callable(policies) else policies
    pairs = (
        listed.items()
        if isinstance(listed, Mapping)
        else ((getattr(spec, "__name__", str(spec)), spec) for spec in listed)
    )
    for label, spec in pairs:
        if LOWER_BOUND in (label, spec) or labelled.setdefault(label, spec) != spec:
            raise LeoGymError(f"the label {label!r} is taken; give the policies as a dict with distinct labels")
    if baselines:
        labelled.setdefault(_RIVAL, _RIVAL)  # last, and not in place of a user's policy with that label
    if not labelled:
        raise LeoGymError("there is no policy to compare")
    return labelled

"""Policies side by side, at each combination of some settings' values."""

import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from leo_agents.analysis.headline import field_metrics
from leo_agents.analysis.sweep_results import SweepResults, describe_point
from leo_agents.analysis.targets import checked_target
from leo_agents.files import write_atomically
from leo_agents.interrupts import heeding_interrupts
from leo_agents.running.fingerprints import digest
from leo_agents.running.runner import Runner
from leo_agents.scoring.metrics import METRICS, bare_name
from leo_agents.scoring.own_metrics import OwnMetrics
from leo_agents.studies.compare import Comparison, Contest, Policies, run_together, warn_of_failures
from leo_gym import LeoGymError, Scenario, Traffic, load_scenario

OUTPUTS = ("results.csv", "sweep.json", "curves.png", "curves.pdf", "table.tex", "report.html")
_MOST_POINTS = 1000


def sweep(
    policies: Policies,
    vary: Mapping[str, Iterable[Any]],
    scenario: str | os.PathLike[str] | Scenario | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    metrics: Sequence[str] | OwnMetrics | None = None,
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
    rank_by: str | None = None,
    target: Mapping[str, float] | None = None,
    env_id: str | None = None,
) -> SweepResults:
    """Compare policies at each combination of some settings' values, all on the same seeds.

    Args:
        vary: The values of each setting, as in `{"traffic.rate_gbps": [6, 7, 8]}`. The first is the curves' x axis.
        overrides: Settings to change at every point, as for `load_scenario`.
        metrics: What the curves and the LaTeX tables show: a list of metrics' names, or "gain" (see `Results.gain`).
            All metrics are stored anyway. A dict adds your own, as for `compare`, and shows them after the usual ones.
        out: A folder for the results, curves, table and report. The same call goes on from the runs found there.
        rank_by: What "best" means; by default the first of a list of `metrics`, else the target's, else the task's.
        target: A bound on some metrics' means, as in `{"delay_p99_s": 1}`, for which the results' `highest`
            finds how far the first varied setting can rise.

    The other arguments are those of `compare`.
    """
    runner = Runner(None if out is None else Path(out), workers, scheduler, overwrite)
    own, shown = (metrics, None) if isinstance(metrics, Mapping) else (None, metrics)
    with heeding_interrupts():
        contest = Contest.of(policies, seeds, baselines, traffic, env_options, own, rank_by, env_id)
        points = grid(contest.scenario(scenario, max_epochs=epochs), vary, overrides, elements)
        found = Sweep.prepare(contest, points, shown, target).run(runner)
    warn_of_failures(found.failures)
    return found


Grid = list[tuple[dict[str, Any], Scenario]]  # each point, and the scenario there


def grid(
    base: Scenario,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any] | None,
    elements: str | os.PathLike[str] | None,
) -> Grid:
    """Make each point's scenario. Its overrides are checked with its varied values, as some hold only together."""
    axes, made = _axes(vary), list[tuple[dict[str, Any], Scenario]]()
    if not isinstance(overrides or {}, Mapping):
        raise LeoGymError(f"overrides must be a dict of settings by key, not {overrides!r:.60}")
    fixed = {key: value for key, value in (overrides or {}).items() if key not in axes}
    for values in product(*axes.values()):
        given = dict(zip(axes, values, strict=True))
        try:
            scenario = load_scenario(base, elements=elements, overrides=fixed | given)
        except LeoGymError as error:
            raise LeoGymError(f"at {describe_point(_as_json(given))}: {error}") from None
        point = {key: _as_read(scenario, key, value) for key, value in _as_json(given).items()}
        if any(point == earlier for earlier, _ in made):
            raise LeoGymError(f"{describe_point(point)} is given twice")
        made.append((point, scenario))
    return made


def _axes(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise LeoGymError(f'vary must be a dict such as {{"traffic.rate_gbps": [6, 7, 8]}}, not {vary!r:.60}')
    axes = {}
    for key, values in vary.items():
        axes[key] = list(values) if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else []
        if not axes[key]:
            raise LeoGymError(f"{key} needs a list of values, not {values!r:.60}")
        if key in METRICS:
            raise LeoGymError(f"{key} is also a metric's column; vary one setting by its key, such as objective.v")
    if (count := math.prod(map(len, axes.values()))) > _MOST_POINTS:
        raise LeoGymError(f"these values make {count:,} points; the limit is {_MOST_POINTS:,}")
    return axes


def _as_json(point: dict[str, Any]) -> dict[str, Any]:
    text = json.dumps(list(point.values()), default=lambda one: one.tolist() if hasattr(one, "tolist") else str(one))
    return dict(zip(point, json.loads(text), strict=True))


def _as_read(scenario: Scenario, key: str, given: Any) -> Any:
    """Return a number or a switch as the scenario read it, so that ".5" is 0.5; and all else as it was given."""
    value: Any = scenario
    with suppress(AttributeError, LookupError, TypeError):
        for name in re.findall(r"\w+", key.lower()):
            value = value[int(name)] if name.isdecimal() else getattr(value, name)
    return value if isinstance(value, int | float) else given


@dataclass(frozen=True)
class Sweep:
    """A sweep whose settings, names and files have been checked at every point, ready to run."""

    points: list[dict[str, Any]]
    comparisons: list[Comparison]
    metrics: list[str]
    target: dict[str, float]

    @classmethod
    def prepare(
        cls, contest: Contest, points: Grid, shown: Sequence[str] | None, target: Mapping[str, float] | None
    ) -> "Sweep":
        settings = [point for point, _ in points]
        for name in contest.metrics.keys() & settings[0].keys():
            raise LeoGymError(f"{name} is a varied setting's column; give your metric another name")
        chosen = [shown] if isinstance(shown, str) else list(shown or ())
        for name in chosen:
            contest.check_metric(name)
        bounds = checked_target(target, settings, contest.check_metric)
        asked = [*filter(None, [contest.rank_by]), *chosen, *bounds]
        ranked, comparisons = replace(contest, rank_by=next(iter(asked), None)), list[Comparison]()
        for point, scenario in points:
            try:
                comparisons.append(ranked.on(scenario))
            except LeoGymError as error:
                raise LeoGymError(f"at {describe_point(point)}: {error}" if comparisons else str(error)) from None
        metrics = chosen or [*_usual_metrics(contest, points), *asked]
        return cls(settings, comparisons, list(dict.fromkeys(map(bare_name, metrics))), bounds)

    @property
    def fingerprint(self) -> str:
        return digest([one.fingerprint for one in self.comparisons])

    def run(self, runner: Runner) -> SweepResults:
        """Do the runs and, if the runner has a folder, write the results there, the numbers first."""
        with run_together(self.comparisons, runner, OUTPUTS) as results:
            found = SweepResults(self.points, results, self.target)
            if runner.folder:
                from leo_agents.reports.sweep import sweep_files

                write_atomically(runner.folder / "sweep.json", found.to_json())
                write_atomically(runner.folder / "results.csv", found.to_csv())
                for name, content in sweep_files(found, self.metrics):
                    write_atomically(runner.folder / name, content)
        for comparison, one in zip(self.comparisons, results, strict=True):
            comparison.warn_of_runs(one)
        return found


def _usual_metrics(contest: Contest, points: Grid) -> list[str]:
    field = field_metrics(scenario.model_dump() for _, scenario in points)
    if not contest.has_delta:
        return ["reward", *field, *contest.metrics, contest.chosen.task.rank_by]
    gain = ["gain"] if "stay" in contest.policies else []
    return [*gain, *field, "worst_handover_frequency", *contest.metrics]

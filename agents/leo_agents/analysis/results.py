"""The results of a comparison, and their stored forms."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter, ValidationError

from leo_agents import formats
from leo_agents.analysis.headline import Headline
from leo_agents.analysis.ranking import has_delta, leads, ranking, seed_gains
from leo_agents.analysis.statistics import geometric_mean, mean_interval, paired_ratio
from leo_agents.analysis.verdicts import describe_leads
from leo_agents.formats import RUN_COLUMNS, VERSION_COLUMNS
from leo_agents.ids import PAPER_ID
from leo_agents.scoring.metrics import LOWER_BOUND, METRICS, OF_DELTA
from leo_gym import LeoGymError

FORMAT_VERSION = 1
_FIRST_METRICS = 12  # later ones go at the end of a CSV row, so that no column moves

Stored = TypeVar("Stored")


@dataclass(frozen=True)
class Run:
    """One policy on one seed."""

    policy: str
    seed: int
    metrics: dict[str, float]
    curves: dict[str, list[float]] = field(repr=False)


@dataclass(frozen=True)
class Results:
    """What `compare` found.

    The paper's task scores a policy by its cost δ_f, which counts data left waiting, capacity wasted, and handovers.
    An estimate is a dict of its `mean`, and the `low` and `high` ends of its 95 % confidence interval.

    Attributes:
        package_version: The leo-gym that made them.
        scenario: Every setting, as plain data.
        seeds: The seeds that every policy ran on.
        runs: Each finished run, with its `policy`, `seed`, `metrics` and `curves`.
        failures: What went wrong, for each policy that did not finish all seeds.
        warnings: Those that the scenario raised, then those of the runs, each after its policy's label.
        rank_by: What the policies are ranked by: "gain", or a metric.
        simple_rules: The labels of the policies that are simple rules: baselines with no model of the future and no
            training. If None, they are known by their names.
        env_id: The Gymnasium id that stands for the task.
    """

    package_version: str
    scenario: dict[str, Any]
    seeds: list[int]
    runs: list[Run]
    failures: dict[str, str]
    warnings: list[str] = field(default_factory=list)
    rank_by: str = "gain"
    simple_rules: list[str] | None = None
    env_id: str = PAPER_ID

    def __repr__(self) -> str:
        ranked = self.ranked()
        shown = ", ".join(f"{policy:.30}" for policy in ranked[:5]) + (", …" if len(ranked) > 5 else "")
        failed = f"; {len(self.failures)} failed" if self.failures else ""
        return f"<Results on {setup(self)}; best first: {shown or 'none'}{failed}>"

    def _repr_html_(self) -> str:
        table, failed = Headline(self), "".join(f"; {policy} failed" for policy in self.failures)
        note = " ".join([*describe_leads(self), table.legend])
        return formats.for_jupyter(table.header, table.rows[0], f"Means on {setup(self)}{failed}", note)

    def ranked(self) -> list[str]:
        """Return the policies that finished, best first by `rank_by`."""
        return list(ranking(self))

    def values(self, policy: str, metric: str | None = None) -> list[float]:
        """Return one metric of one policy, seed by seed: by default the cost in the paper's task, else the reward."""
        metric = metric or ("delta" if has_delta(self) else "reward")
        return [run.metrics[metric] for run in self.runs if run.policy == policy]

    def ratio(self, policy: str, baseline: str = "reference") -> dict[str, float | None] | None:
        """Estimate a policy's mean cost over a baseline's, so that lower is better; None if either was not run."""
        top, bottom = self.values(policy), self.values(baseline)
        estimate = paired_ratio(top, bottom) if has_delta(self) and len(top) == len(bottom) == len(self.seeds) else None
        return estimate._asdict() if estimate else None

    def gain(self, policy: str) -> dict[str, float | None] | None:
        """Estimate how many times lower a policy's cost is than that of `stay`; None if either was not run.

        `stay` is the baseline that never hands a cell over by choice. The gain is the geometric mean of the seeds'
        ratios. So that breaking the handover limit cannot pay, a ratio counts as at most 1 if the policy's worst cell
        has more handovers than the limit allows and than `stay`'s worst cell has. Only the paper's task has a gain.
        """
        gains = seed_gains(self, policy)
        return geometric_mean(gains)._asdict() if gains else None

    def lead(self, policy: str) -> dict[str, float | None] | None:
        """Estimate how far a policy is ahead of the best simple rule that was run; None if either is missing.

        Ranked by the gain, it is the policy's gain over the rule's. Ranked by a metric, it is the difference in that
        metric, positive if the policy is better.
        """
        estimate = leads(self).get(policy)
        return estimate._asdict() if estimate else None

    def summary(self) -> dict[str, dict[str, Any]]:
        """Return, by policy, an estimate of each metric and of its `lead`.

        The paper's task adds `gain`; `ratio_to_reference`; `share_won`, of the seeds on which it beat `stay`;
        `share_over_limit`, of the episodes in which a cell passed the handover limit; and `handover_limit_held`.
        """
        rows: dict[str, dict[str, Any]] = {}
        ahead = {policy: estimate._asdict() for policy, estimate in leads(self).items()}
        for policy, first in {run.policy: run for run in self.runs if run.policy not in self.failures}.items():
            rows[policy] = row = self._by_delta(policy) if has_delta(self) else {}
            if policy != LOWER_BOUND:
                row["lead"] = ahead.get(policy)
            row |= {name: mean_interval(self.values(policy, name))._asdict() for name in first.metrics}
        return rows

    def _by_delta(self, policy: str) -> dict[str, Any]:
        row: dict[str, Any] = {"gain": self.gain(policy), "ratio_to_reference": self.ratio(policy)}
        if policy != LOWER_BOUND:
            gains, limit = seed_gains(self, policy), self.scenario["objective"]["handover_limit"]
            over = np.greater(self.values(policy, "worst_handover_frequency"), limit)
            row["share_won"] = float(np.mean(np.greater(gains, 1))) if gains else None
            row |= {"share_over_limit": float(over.mean()), "handover_limit_held": not over.any()}
        return row

    def to_json(self) -> str:
        """Return everything as versioned JSON, which `load_results` reads."""
        return json.dumps(
            {"format_version": FORMAT_VERSION, "summary": self.summary(), **asdict(self)}, allow_nan=False
        )

    def to_csv(self) -> str:
        """Return one row for each run."""
        names = metric_names(self)
        columns = [*RUN_COLUMNS, *names[:_FIRST_METRICS], *VERSION_COLUMNS, *names[_FIRST_METRICS:], "env_id"]
        return formats.as_csv(columns, (row | {"format_version": FORMAT_VERSION} for row in run_rows(self)))

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each run: its `policy`, `scenario`, `seed` and metrics."""
        return formats.as_frame([*RUN_COLUMNS, *metric_names(self)], run_rows(self))


def place(results: Results) -> str:
    """Name the scenario, and the task unless it is the paper's."""
    name = f"{results.scenario['name']:.60}"
    return name if has_delta(results) else f"{name} ({results.env_id:.60})"


def setup(results: Results) -> str:
    epochs, seeds = results.scenario["time"]["max_epochs"], len(results.seeds)
    return f"{place(results)}: {formats.counted(epochs, 'epoch')}, {formats.counted(seeds, 'paired seed')}"


def metric_names(*results: Results) -> list[str]:
    usual = [name for name in METRICS if name not in OF_DELTA or any(map(has_delta, results))]
    return list(dict.fromkeys([*usual, *(name for one in results for run in one.runs for name in run.metrics)]))


def run_rows(results: Results) -> list[dict[str, Any]]:
    about = {"scenario": results.scenario["name"], "package_version": results.package_version, "env_id": results.env_id}
    return [{"policy": run.policy, "seed": run.seed, **about, **run.metrics} for run in results.runs]


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read a results.json, or the folder that holds one."""
    file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    if not file.exists() and (Path(path) / "sweep.json").is_file():
        raise LeoGymError(f"{path} holds a sweep; read it with load_sweep")
    return read_stored(file, Results, FORMAT_VERSION, "compare")


def read_stored(file: Path, kind: type[Stored], known_version: int, maker: str) -> Stored:
    try:
        record = json.loads(file.read_bytes())
    except OSError as error:
        raise LeoGymError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise LeoGymError(f"{file}: damaged or cut-off JSON: {error}") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if version != known_version:
        raise LeoGymError(
            f"{file}: format_version is {version}, but this leo-gym reads results of version {known_version}"
        )
    try:
        return TypeAdapter(kind).validate_python(record)
    except ValidationError as error:
        problem = error.errors()[0]
        raise LeoGymError(
            f"{file}: not results of {maker}: {'.'.join(map(str, problem['loc']))}: {problem['msg']}"
        ) from None

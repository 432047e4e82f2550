"""The results of a comparison, and their stored forms."""

import csv
import io
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from leo_agents.evaluation.metrics import METRICS
from leo_agents.evaluation.statistics import geometric_mean, mean_interval, paired_ratio
from leo_agents.evaluation.task import LOWER_BOUND
from leo_gym import LeoGymError
from leo_gym.scenario.text import read_text

FORMAT_VERSION = 1
LEAST_DELTA = 1e-9  # a mean δ_f counts as at least this in a gain, so that 0 over 0 is 1


@dataclass(frozen=True)
class Run:
    """One policy on one seed."""

    policy: str
    seed: int
    metrics: dict[str, float]
    curves: dict[str, list[float]]


@dataclass(frozen=True)
class Results:
    """What `compare` found.

    Attributes:
        package_version: The leo-gym that made them.
        scenario: Every setting, as plain data.
        seeds: The seeds that every policy ran on.
        runs: Each finished run, with its `policy`, `seed`, `metrics` and `curves`.
        failures: What went wrong, for each policy that did not finish all seeds.
    """

    package_version: str
    scenario: dict[str, Any]
    seeds: list[int]
    runs: list[Run]
    failures: dict[str, str]

    def values(self, policy: str, metric: str = "delta") -> list[float]:
        """Return one metric of one policy, seed by seed."""
        return [run.metrics[metric] for run in self.runs if run.policy == policy]

    def ratio(self, policy: str, baseline: str = "reference") -> dict[str, float | None] | None:
        """Return the paired ratio of two policies' mean δ_f as `mean`, `low` and `high`; None if either is missing."""
        top, bottom = self.values(policy), self.values(baseline)
        estimate = paired_ratio(top, bottom) if len(top) == len(bottom) == len(self.seeds) else None
        return estimate._asdict() if estimate else None

    def gain(self, policy: str) -> dict[str, float | None] | None:
        """Return the gain over `stay` as `mean`, `low` and `high`; None if either is missing.

        It is the geometric mean over the seeds of `stay`'s mean δ_f over the policy's. A ratio counts as at most 1
        if the policy's worst cell has more handovers than both the limit allows and `stay`'s worst cell has.
        """
        gains = self._gains(policy)
        return geometric_mean(gains)._asdict() if gains else None

    def _gains(self, policy: str) -> list[float]:
        own, stay = self.values(policy), self.values("stay")
        if not len(own) == len(stay) == len(self.seeds):
            return []
        ratios = [max(theirs, LEAST_DELTA) / max(ours, LEAST_DELTA) for ours, theirs in zip(own, stay, strict=True)]
        return [min(ratio, 1.0) if over else ratio for ratio, over in zip(ratios, self._over(policy), strict=True)]

    def _over(self, policy: str) -> list[bool]:
        """Tell in which episodes a cell had more handovers than both the limit allows and `stay`'s worst cell had."""
        if policy == LOWER_BOUND:
            return [False] * len(self.seeds)
        limit = self.scenario["objective"]["handover_limit"]
        worst = zip(*(self.values(one, "worst_handover_frequency") for one in (policy, "stay")), strict=True)
        return [own > max(limit, stay) for own, stay in worst]

    def summary(self) -> dict[str, dict[str, Any]]:
        """Return, by policy, each metric's `mean`, `low` and `high`, `ratio_to_reference` and `handover_limit_held`."""
        rows: dict[str, dict[str, Any]] = {}
        for policy, first in {run.policy: run for run in self.runs if run.policy not in self.failures}.items():
            rows[policy] = {name: mean_interval(self.values(policy, name))._asdict() for name in first.metrics}
            rows[policy]["ratio_to_reference"] = self.ratio(policy)
            if policy != LOWER_BOUND:
                worst = max(self.values(policy, "worst_handover_frequency"))
                rows[policy]["handover_limit_held"] = worst <= self.scenario["objective"]["handover_limit"]
        return rows

    def to_json(self) -> str:
        """Return everything as versioned JSON, which `load_results` reads."""
        return json.dumps(
            {"format_version": FORMAT_VERSION, "summary": self.summary(), **asdict(self)}, allow_nan=False
        )

    def to_csv(self) -> str:
        """Return one row for each run."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["policy", "scenario", "seed", *METRICS, "package_version", "format_version"])
        for run in self.runs:
            names = _inert(run.policy), _inert(self.scenario["name"])
            values = (run.metrics.get(name, "") for name in METRICS)
            writer.writerow([*names, run.seed, *values, self.package_version, FORMAT_VERSION])
        return text.getvalue()


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read a results.json, or the folder that holds one."""
    file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    text = read_text(file)
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise LeoGymError(f"{file}: damaged or cut-off JSON: {error}") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if version != FORMAT_VERSION:
        raise LeoGymError(
            f"{file}: format_version is {version}, but this leo-gym reads results of version {FORMAT_VERSION}"
        )
    try:
        return TypeAdapter(Results).validate_python(record)
    except ValidationError as error:
        problem = error.errors()[0]
        raise LeoGymError(
            f"{file}: not results of compare: {'.'.join(map(str, problem['loc']))}: {problem['msg']}"
        ) from None


def _inert(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text

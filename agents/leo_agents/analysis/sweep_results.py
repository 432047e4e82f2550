"""The results of a sweep, and their stored forms."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from leo_agents import formats
from leo_agents.analysis.headline import Headline
from leo_agents.analysis.results import Results, metric_names, place, read_stored, run_rows
from leo_agents.analysis.targets import Reach, reaches
from leo_agents.formats import RUN_COLUMNS, VERSION_COLUMNS
from leo_agents.scoring.metrics import LOWER_BOUND, in_shown_units
from leo_gym import LeoGymError
from leo_gym.kit import unknown_name

FORMAT_VERSION = 1


@dataclass(frozen=True)
class SweepResults:
    """What `sweep` found.

    Attributes:
        points: Each combination of the varied settings, by key. The last key changes fastest.
        results: The comparison at each point.
        target: The bound on each metric that `highest` holds the policies to.
    """

    points: list[dict[str, Any]]
    results: list[Results]
    target: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 < len(self.points) == len(self.results) or len(set(map(tuple, self.points))) > 1:
            raise ValueError("there must be results for each point, and the same keys in all points")

    def __repr__(self) -> str:
        failed = f"; {len(self.failures)} failed" if self.failures else ""
        return f"<SweepResults of {sweep_setup(self)}{failed}>"

    def _repr_html_(self) -> str:
        header, rows, legend = headline_by_point(self)
        return formats.for_jupyter(header, rows, f"Means in a sweep of {sweep_setup(self)}", legend)

    @cached_property
    def summaries(self) -> list[dict[str, dict[str, Any]]]:
        """Each point's `Results.summary()`."""
        return [results.summary() for results in self.results]

    @property
    def failures(self) -> dict[str, str]:
        """What went wrong, for each policy and point that did not finish all seeds."""
        return {
            f"{policy} at {describe_point(point)}": cause
            for point, results in zip(self.points, self.results, strict=True)
            for policy, cause in results.failures.items()
        }

    def highest(self, policy: str, at: Mapping[str, Any] | None = None) -> float | None:
        """Return the highest value of the first varied setting at which a policy meets the target, or None.

        In the paper's task it must hold the handover limit too. If other settings vary too, `at` gives their values.
        """
        if not self.target:
            raise LeoGymError('this sweep has no target; give one, as in target={"delay_p99_s": 1}')
        if policy not in policies_of(self):
            raise LeoGymError(unknown_name("policy", policy, policies_of(self)))
        found = [reach for reach in reaches_of(self) if reach.policy == policy]
        for reach in found:
            if reach.others == dict(at or {}):
                return reach.highest
        raise LeoGymError(f"at must give the other varied settings' values, such as {found[0].others}, not {at!r:.60}")

    def to_json(self) -> str:
        """Return everything as versioned JSON, which `load_sweep` reads."""
        results = [json.loads(one.to_json()) for one in self.results]
        highest = [{"policy": one.policy, "at": one.others, "value": one.highest} for one in reaches_of(self)]
        found = {"points": self.points, "results": results, "target": self.target, "highest": highest}
        return json.dumps({"format_version": FORMAT_VERSION, **found})

    def to_csv(self) -> str:
        """Return one row for each run, with a column for each varied key."""
        columns = [*self.points[0], *RUN_COLUMNS, *VERSION_COLUMNS, *metric_names(*self.results), "env_id"]
        return formats.as_csv(columns, (row | {"format_version": FORMAT_VERSION} for row in self._rows()))

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each run, and a column for each varied key."""
        return formats.as_frame([*self.points[0], *RUN_COLUMNS, *metric_names(*self.results)], self._rows())

    def _rows(self) -> list[dict[str, Any]]:
        return [point | row for point, one in zip(self.points, self.results, strict=True) for row in run_rows(one)]


def load_sweep(path: str | os.PathLike[str]) -> SweepResults:
    """Read a sweep.json, or the folder that holds one."""
    file = Path(path) / "sweep.json" if Path(path).is_dir() else Path(path)
    return read_stored(file, SweepResults, FORMAT_VERSION, "sweep")


def policies_of(found: SweepResults) -> list[str]:
    """List the policies that finished at some point."""
    return list(dict.fromkeys(policy for summary in found.summaries for policy in summary if policy != LOWER_BOUND))


def reaches_of(found: SweepResults) -> list[Reach]:
    return reaches(found.points, found.summaries, policies_of(found), found.target) if found.target else []


def shown_summaries(found: SweepResults) -> list[dict[str, dict[str, Any]]]:
    return [in_shown_units(summary, one.scenario) for summary, one in zip(found.summaries, found.results, strict=True)]


def headline_by_point(found: SweepResults) -> tuple[list[str], list[list[str]], str]:
    """Return the header, a row for each point and policy, and the legend."""
    table = Headline(*found.results, more=list(found.target))
    rows = [
        [*map(spelt, point.values()), *row] for point, own in zip(found.points, table.rows, strict=True) for row in own
    ]
    return [*found.points[0], *table.header], rows, table.legend


def has_gain(found: SweepResults) -> bool:
    return any("gain" in summary.get("stay", ()) for summary in found.summaries)


def spelt(value: Any) -> str:
    """Write a setting's value as one would type it."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(False if value is None else value, ensure_ascii=False)


def describe_point(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {spelt(value)}" for key, value in point.items())


def sweep_setup(found: SweepResults) -> str:
    first, keys = found.results[0], formats.joined(list(found.points[0]))
    counts = [(len(found.points), "point"), (len(first.seeds), "paired seed")]
    if len(lengths := {one.scenario["time"]["max_epochs"] for one in found.results}) == 1:
        counts.insert(1, (lengths.pop(), "epoch"))
    return f"{keys} on {place(first)}: {', '.join(formats.counted(*one) for one in counts)}"

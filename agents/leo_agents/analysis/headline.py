"""The table that a user sees first, in the field's units, and the words that explain it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from leo_agents.analysis.ranking import has_delta, ranking
from leo_agents.formats import alike
from leo_agents.scoring.metrics import METRICS, bare_name, in_shown_units, shown_heading

if TYPE_CHECKING:
    from leo_agents.analysis.results import Results

FIELD_METRICS = ("throughput_gbps", "delay_mean_s", "delay_p99_s", "dropped_share", "handover_frequency")
_LEGEND = {
    "gain": (
        "Gain: how many times lower a policy's cost is than that of the baseline stay. The cost, δ_f, counts data "
        "left waiting, capacity wasted and handovers. stay starts from an even split of the true mean demand among the "
        "satellites and schedules the beams well, but never hands a cell over by choice."
    ),
    "reward": "Reward: the mean reward that the task gives for one round of scheduling; higher is better.",
    "delay_p99_s": "p99: the delay that 99 % of the data stays within.",
    "share_over_limit": "Over limit: the episodes in which a cell changed satellite more often than is allowed.",
    "blocked_share": "Blocked: the time for which a cell saw a satellite, but had no place on one.",
}


def may_drop(scenario: Mapping[str, Any]) -> bool:
    return any(scenario["traffic"].get(name) for name in ("deadline_s", "buffer_gbit"))


def may_block(scenario: Mapping[str, Any]) -> bool:
    return bool(scenario["constellation"].get("max_cells"))


def field_metrics(scenarios: Iterable[Mapping[str, Any]]) -> list[str]:
    """List the metrics that every table shows; loss and blocking only if there can be any."""
    every = list(scenarios)
    names = [name for name in FIELD_METRICS if name != "dropped_share" or any(map(may_drop, every))]
    return [*names, "blocked_share"] if any(map(may_block, every)) else names


def mean_of(row: Mapping[str, Any], name: str) -> float | None:
    """Return a mean or a share from a policy's row of a summary, if it has one."""
    entry = row.get(name)
    return entry["mean"] if isinstance(entry, Mapping) else entry


class Headline:
    """The policies of some comparisons, each best first, with one number in a cell.

    Attributes:
        header: The headings of the columns, from "policy" on.
        rows: Each comparison's rows. A column's numbers have one form in all of them.
        legend: What the columns mean.
    """

    def __init__(self, *comparisons: "Results", more: Sequence[str] = ()) -> None:
        rows = []
        for index, results in enumerate(comparisons):
            summary = in_shown_units(results.summary(), results.scenario)
            rows += [(index, policy, summary[policy]) for policy in ranking(results)]
        columns = _columns(comparisons, [row for *_, row in rows], more)
        self.header = ["policy", *map(shown_heading, columns)]
        self.legend = " ".join(text for name, text in _LEGEND.items() if name in columns)
        self.rows: list[list[list[str]]] = [[] for _ in comparisons]
        for (index, policy, _), *cells in zip(rows, *columns.values(), strict=True):
            self.rows[index].append([policy, *cells])


def _columns(comparisons: Sequence["Results"], rows: list[dict[str, Any]], more: Sequence[str]) -> dict[str, list[str]]:
    names = ["gain" if has_delta(comparisons[0]) else "reward", *field_metrics(one.scenario for one in comparisons)]
    if not any("delay_mean_s" in row for row in rows):  # version 0.1 measured only Little's delay
        names.insert(names.index("delay_mean_s"), "delay_s")
    names += map(bare_name, [*(one.rank_by for one in comparisons), *more])
    names += (name for one in comparisons for run in one.runs for name in run.metrics if name not in METRICS)
    means = {name: [mean_of(row, name) for row in rows] for name in dict.fromkeys(names)}
    columns = {name: alike(values) for name, values in means.items() if set(values) - {None}}
    if any(row.get("share_over_limit") for row in rows):
        columns["share_over_limit"] = [f"{row['share_over_limit']:.0f}" for row in rows]
    return columns

"""Results as rows of text, for the terminal and for pages alike."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from leo_agents.analysis.headline import Headline, may_block, may_drop
from leo_agents.analysis.ranking import has_delta, ranking
from leo_agents.analysis.results import Results, metric_names
from leo_agents.formats import Writer, decimals, shared_decimals, writer
from leo_agents.scoring.metrics import LOWER_BOUND, in_shown_units, measure, shown_heading

GAP = 2  # characters between columns

Estimate = Mapping[str, Any]  # mean, low and high


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # how many columns say what a row is


_GROUPS = {
    "Gain over stay (higher is better)": ("gain", "lead", "ratio_to_reference", "share_won", "share_over_limit"),
    "Cost (lower is better)": ("delta", "penalty", "drift"),
    "Queues": ("objective", "queue_gbit", "delay_s"),
    "Each bit's delay": (
        "delay_mean_s",
        "delay_median_s",
        "delay_p95_s",
        "delay_p99_s",
        "worst_delay_mean_s",
        "worst_delay_p99_s",
    ),
    "Service": (
        "throughput_gbps",
        "utilisation",
        "fairness",
        "outage_share",
        "blocked_share",
        "dropped_share",
        "energy_nj_bit",
    ),
    "Handovers and cost": ("handover_frequency", "worst_handover_frequency", "handover_limit_held", "decision_ms"),
}
_COST = (
    "The cost δ_f is the penalty, for data left waiting and capacity wasted, plus the drift, for handovers. "
    "The P0 objective sums the squared gaps between each cell's queue and the capacity offered to it."
)
_RATIOS = ("gain", "lead", "ratio_to_reference")
_SHARES = ("share_won", "share_over_limit")


def number(value: float, digits: int = 3) -> str:
    """Write a number to some significant digits, with an exponent only where it is extreme."""
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}g}"
    return f"{value:,.{decimals(value, digits)}f}"


def _two_digits(value: float) -> str:
    return number(value, 2)


def _margin(estimate: Estimate) -> float:
    """Return how far the interval reaches above the mean; 0 if by less than a millionth, which is rounding error."""
    margin = (estimate["mean"] if estimate["high"] is None else estimate["high"]) - estimate["mean"]
    return margin if margin > 1e-6 * abs(estimate["mean"]) else 0


def with_margin(estimate: Estimate, mean: Writer = number, margin: Writer = _two_digits) -> str:
    return mean(estimate["mean"]) + ("" if estimate["high"] is None else f" ± {margin(_margin(estimate))}")


def with_range(estimate: Estimate | None, mean: Writer = number, bound: Writer = _two_digits) -> str:
    if estimate is None:
        return "–"
    bounds = "" if estimate["low"] == estimate["high"] else f" [{bound(estimate['low'])}, {bound(estimate['high'])}]"
    return mean(estimate["mean"]) + bounds


def column(rows: Sequence[Mapping[str, Any]], name: str) -> list[str]:
    """Write one entry of some rows of a summary in shown units, all in one form."""
    entries = [row.get(name) for row in rows]
    if name == "handover_limit_held":
        return [{True: "yes", False: "no", None: "–"}[entry] for entry in entries]
    if name in _SHARES:
        return ["–" if entry is None else f"{entry:.0f}" for entry in entries]
    known = [entry for entry in entries if entry]
    count, margins = shared_decimals(entry["mean"] for entry in known), [m for m in map(_margin, known) if m]
    write, bound = writer(count), writer(count, 2)
    if name not in _RATIOS and not any(_margin(entry) > entry["mean"] >= 0 and entry["low"] >= 0 for entry in known):
        return _lined_up([with_margin(entry, write, bound) if entry else "–" for entry in entries])
    if name not in _RATIOS:  # an interval that is cut off at 0 has no one margin, and is too wide for many decimals
        bound = writer(count and min(count, decimals(min(margins), 2)), 2)
    return _lined_up([with_range(entry, write, partial(_never_zero, bound)) for entry in entries])


def _never_zero(write: Writer, value: float) -> str:
    """Write a small positive bound as <0.001, in place of 0.000."""
    text = write(value)
    return f"<{text[:-1]}1" if value > 0 and not text.strip("0.") else text


def _lined_up(cells: list[str]) -> list[str]:
    """Pad the intervals, so that the means of a right-aligned column stand under each other."""
    parts = [cell.partition(" ") for cell in cells]
    width = max((len(space + interval) for _, space, interval in parts), default=0)
    return [mean + (space + interval).ljust(width) for mean, space, interval in parts]


def heading(name: str) -> str:
    """Name a metric in its stored unit, which is that of the curves over an episode."""
    label, _, unit = measure(name)
    return label + (f" ({unit.stored})" if unit.stored else "")


def headline_table(results: Results) -> tuple[TextTable, str]:
    """Return the policies, best first, in the field's units; and what the columns mean."""
    table = Headline(results)
    return TextTable("", table.header, table.rows[0]), table.legend


def comparison_tables(results: Results) -> list[TextTable]:
    """Every metric with its interval. Those that belong to no group get a table of their own."""
    summary = in_shown_units(results.summary(), results.scenario)
    summary = {policy: summary[policy] for policy in (*ranking(results), *summary)}
    if LOWER_BOUND in summary:  # `describe_bound` gives its gain, which may dwarf all others
        summary[LOWER_BOUND] = {name: entry for name, entry in summary[LOWER_BOUND].items() if name not in _RATIOS}
    others = [name for name in metric_names(results) if not any(name in names for names in _GROUPS.values())]
    tables = []
    for title, names in (_GROUPS | {"Other metrics": tuple(others)}).items():
        names = tuple(name for name in names if name != "lead" or results.rank_by == "gain")
        names = tuple(name for name in names if name != "blocked_share" or may_block(results.scenario))
        if not has_delta(results):
            names = tuple(name for name in names if name in metric_names(results))
        if rows := {policy: row for policy, row in summary.items() if set(names) & set(row)}:
            cells = zip(rows, *(column(list(rows.values()), name) for name in names), strict=True)
            tables.append(TextTable(title, ["policy", *map(shown_heading, names)], list(map(list, cells))))
    return tables


def split_to_fit(
    table: TextTable, widths: Sequence[int], room: int, gap: int = GAP
) -> Iterator[tuple[TextTable, list[int]]]:
    """Share the columns out among tables that are at most `room` wide, each with the labels and its columns' widths."""
    labels = list(range(table.labels))
    parts = [labels.copy()]
    for index in range(table.labels, len(widths)):
        if parts[-1] != labels and sum(widths[one] + gap for one in parts[-1]) + widths[index] > room:
            parts.append(labels.copy())
        parts[-1].append(index)
    for part in parts:
        header, *rows = ([row[index] for index in part] for row in (table.header, *table.rows))
        yield table._replace(header=header, rows=rows), [widths[index] for index in part]


def describe_intervals(results: Results) -> str:
    return " ± and [ ] are 95 % confidence intervals." if len(results.seeds) > 1 else ""


def describe_episodes(results: Results) -> str:
    time = results.scenario["time"]
    return (
        f"An epoch is one round of scheduling, here {time['slots_per_epoch'] * time['slot_s']:g} s. "
        "Each seed fixes one episode, the same for all policies."
    )


def describe_cost(results: Results) -> list[str]:
    """Explain the metrics that only the paper's task has."""
    return [_COST] if has_delta(results) else []


def describe_bound(results: Results) -> list[str]:
    if not has_delta(results):
        return []
    values, gain = results.values(LOWER_BOUND), results.gain(LOWER_BOUND)
    if may_drop(results.scenario):
        return ["There is no lower bound where data can be dropped: the bound on the cost assumes that none is."]
    if len(values) < len(results.seeds):
        return []
    most = f", which would be a gain of {number(gain['mean'] or 0)}" if gain and min(values) > 0 else ""
    return [f"No policy could cost less than the lower bound of {number(sum(values) / len(values))}{most}."]

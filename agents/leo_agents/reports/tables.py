"""Results as rows of text, for the terminal and for pages alike."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from leo_agents.evaluation.metrics import METRICS
from leo_agents.evaluation.results import Results, ranking, undecided


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


_GROUPS = {
    "Gain over stay (higher is better)": ("gain", "ratio_to_reference", "share_won", "share_over_limit"),
    "Drift-plus-penalty (lower is better)": ("delta", "penalty", "drift"),
    "Queues": ("objective", "queue_gbit", "delay_s"),
    "Service": ("throughput_gbps", "utilisation", "fairness", "outage_share"),
    "Handovers and cost": ("handover_frequency", "worst_handover_frequency", "handover_limit_held", "decision_ms"),
}
_OTHER_LABELS = {
    "gain": "gain",
    "ratio_to_reference": "δ_f over reference's",
    "share_won": "seeds won",
    "share_over_limit": "over the limit",
    "handover_limit_held": "limit held",
}


def number(value: float, digits: int = 3) -> str:
    """Write a number to some significant digits, with an exponent only where it is extreme."""
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def with_margin(estimate: Mapping[str, Any]) -> str:
    """Write a mean and its interval. A margin below a millionth of the mean shows as 0, and one cut off as a range."""
    mean = estimate["mean"]
    if estimate["high"] is None:
        return number(mean)
    margin = estimate["high"] - mean
    if margin > mean >= 0 and estimate["low"] >= 0:
        return with_range(estimate)
    return f"{number(mean)} ± {number(margin if margin > 1e-6 * abs(mean) else 0, 2)}"


def with_range(estimate: Mapping[str, Any] | None) -> str:
    if estimate is None:
        return "–"
    bounds = (
        "" if estimate["low"] == estimate["high"] else f" [{number(estimate['low'], 2)}, {number(estimate['high'], 2)}]"
    )
    return number(estimate["mean"]) + bounds


def heading(name: str) -> str:
    if name in _OTHER_LABELS:
        return _OTHER_LABELS[name]
    return METRICS[name].label + (f" ({METRICS[name].unit})" if METRICS[name].unit else "")


def comparison_tables(results: Results) -> list[TextTable]:
    summary = results.summary()
    summary = {policy: summary[policy] for policy in (*ranking(results), *summary)}
    return [
        TextTable(
            title,
            ["policy", *map(heading, names)],
            [
                [policy, *(_entry(row, name) for name in names)]
                for policy, row in summary.items()
                if set(names) & set(row)
            ],
        )
        for title, names in _GROUPS.items()
    ]


def describe_setup(results: Results) -> str:
    epochs, seeds = results.scenario["time"]["max_epochs"], len(results.seeds)
    spread = " ± and [ ] are 95 % confidence intervals." if seeds > 1 else ""
    return f"{results.scenario['name']}: {epochs:,} epochs, {seeds} paired seed{'s' * (seeds > 1)}.{spread}"


def describe_doubts(results: Results) -> list[str]:
    seeds = "1 seed is" if len(results.seeds) == 1 else f"{len(results.seeds)} seeds are"
    pairs = "; ".join(f"{better} from {worse}" for better, worse in undecided(results))
    return [f"{seeds} too few to tell {pairs}."] if pairs else []


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _entry(row: Mapping[str, Any], name: str) -> str:
    if row.get(name) is None:
        return "–"
    if name == "handover_limit_held":
        return "yes" if row[name] else "no"
    if name.startswith("share_"):
        return percent(row[name])
    return with_range(row[name]) if name in _OTHER_LABELS else with_margin(row[name])

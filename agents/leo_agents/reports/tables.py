"""Results as rows of text, for the terminal and for pages alike."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from leo_agents.evaluation.metrics import METRICS
from leo_agents.evaluation.results import Results


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


_GROUPS = {
    "Drift-plus-penalty (lower is better)": ("delta", "ratio_to_reference", "penalty", "drift"),
    "Queues": ("objective", "queue_gbit", "delay_s"),
    "Service": ("throughput_gbps", "utilisation", "fairness"),
    "Handovers and cost": ("handover_frequency", "worst_handover_frequency", "handover_limit_held", "decision_ms"),
}
_OTHER_LABELS = {"ratio_to_reference": "ratio to reference", "handover_limit_held": "limit held"}


def number(value: float, digits: int = 3) -> str:
    """Write a number to some significant digits, with an exponent only where it is extreme."""
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def with_margin(estimate: Mapping[str, Any]) -> str:
    """Write a mean and its interval. A margin below a millionth of the mean shows as 0."""
    mean = estimate["mean"]
    if estimate["high"] is None:
        return number(mean)
    margin = estimate["high"] - mean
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


def _entry(row: Mapping[str, Any], name: str) -> str:
    if name not in row:
        return "–"
    if name == "handover_limit_held":
        return "yes" if row[name] else "no"
    return with_range(row[name]) if name == "ratio_to_reference" else with_margin(row[name])

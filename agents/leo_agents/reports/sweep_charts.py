"""A sweep's curves: each metric against the first varied setting, with a row of panels for each value of the others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from leo_agents.analysis.ranking import has_delta
from leo_agents.analysis.sweep_results import SweepResults, describe_point, policies_of, spelt
from leo_agents.reports import charts
from leo_agents.scoring.metrics import shown_factor, shown_heading
from leo_gym.kit import tidy

MOST_ROWS = 12
_MARKERS = "os^DvPX"
_LOGARITHMIC_SPAN = 30
_X_LABELS = {"traffic.rate_gbps": "demand (Gbps)"}  # other settings go by their keys


def panel_rows(found: SweepResults) -> dict[tuple[str, ...], list[int]]:
    """Group the points' indices by their settings other than the first."""
    rows: dict[tuple[str, ...], list[int]] = {}
    for index, point in enumerate(found.points):
        others = list(point.items())[1:]
        rows.setdefault(tuple(describe_point(dict([one])) for one in others), []).append(index)
    return rows


def sweep_figure(found: SweepResults, metrics: Sequence[str]) -> Figure:
    rows, policies = list(panel_rows(found).items())[:MOST_ROWS], policies_of(found)
    across = len(metrics) if len(rows) > 1 or len(metrics) == 3 else 2
    figure, panels = charts.wrapped_figure(len(rows) * len(metrics), across)
    for place, metric in enumerate(metrics):
        own = panels[place :: len(metrics)]
        everywhere = _estimates(found, range(len(found.points)), policies, metric)
        foot = None if metric == charts.LIMITED else _logarithmic_foot(everywhere)
        for axes, (caption, indices) in zip(own, rows, strict=True):
            if axes is not own[0]:
                axes.sharey(own[0])
            _draw_panel(axes, found, indices, metric, -np.inf if foot is None else foot)
            axes.set_title("\n".join(charts.short(line, 48) for line in caption), loc="left", fontsize=10)
        if foot is not None:
            own[0].set_yscale("log")
            own[0].set_ylim(bottom=max(foot, own[0].get_ylim()[0]))
    lines = panels[0].get_lines()[: len(policies)]
    labels = list(map(charts.short, policies))
    columns = max(1, int(11 * figure.get_figwidth()) // (max(map(len, labels), default=0) + 6))
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _estimates(found: SweepResults, indices: Sequence[int], policies: Sequence[str], metric: str) -> np.ndarray:
    """(3, policies, points) The means, lows and highs in the shown unit; NaN where there is none."""
    entries = [[found.summaries[index].get(policy, {}).get(metric) or {} for index in indices] for policy in policies]
    parts = [[[entry.get(part) for entry in row] for row in entries] for part in ("mean", "low", "high")]
    factors = [shown_factor(metric, found.results[index].scenario) for index in indices]
    return np.array(parts, dtype=float).reshape(3, len(policies), len(indices)) * factors


def _draw_panel(axes: Axes, found: SweepResults, indices: list[int], metric: str, foot: float) -> None:
    key, policies = next(iter(found.points[0])), policies_of(found)
    continuous = len(indices) > 1 and all(type(found.points[index][key]) in (int, float) for index in indices)
    if continuous:
        indices = sorted(indices, key=lambda index: found.points[index][key])
    values = [found.points[index][key] for index in indices]
    x = np.array(values) if continuous else np.arange(len(values))
    for number, (mean, low, high) in enumerate(_estimates(found, indices, policies, metric).swapaxes(0, 1)):
        (colour, style), marker = charts.look(number), _MARKERS[number % len(_MARKERS)]
        at = x if continuous else x + 0.6 * ((number + 0.5) / len(policies) - 0.5)
        axes.plot(at, mean, color=colour, linestyle=style if continuous else "", marker=marker, fillstyle="none")
        low = np.maximum(low, foot)
        if continuous:
            axes.fill_between(at, low, high, color=colour, alpha=0.12, linewidth=0)
        else:
            axes.vlines(at, low, high, color=colour, linewidth=1.2)
    if metric == charts.LIMITED and has_delta(found.results[0]):
        _draw_limits(axes, x, [found.results[index].scenario["objective"]["handover_limit"] for index in indices])
    _mark_values(axes, values, continuous)
    tidy(
        axes, _X_LABELS.get(key, key), "gain over stay" if metric == "gain" else charts.short(shown_heading(metric), 48)
    )
    if metric == "delta":
        axes.set_ylabel(r"mean cost $\delta_f$")


def _draw_limits(axes: Axes, x: np.ndarray, limits: list[float]) -> None:
    if len(set(limits)) == 1:
        charts.draw_limit(axes, limits[0])
    else:
        axes.plot(x, limits, color="0.3", linewidth=0.8, marker="_")
        axes.annotate("limit", (x[-1], limits[-1]), ha="right", va="bottom", fontsize=8)


def _mark_values(axes: Axes, values: list[Any], continuous: bool) -> None:
    if not continuous:
        labels = [charts.short(spelt(value), 24) for value in values]
        crowded = len(labels) * max(map(len, labels)) > 36
        axes.set_xticks(range(len(labels)), labels, rotation=30 * crowded, ha="right" if crowded else "center")
        axes.set_xlim(-0.5, len(labels) - 0.5)
    elif values[-1] > _LOGARITHMIC_SPAN * values[0] > 0:
        axes.set_xscale("log")
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def _logarithmic_foot(estimates: np.ndarray) -> float | None:
    """Return where a logarithmic axis ends at the lowest, if the means are far apart. Intervals are cut off there."""
    means = estimates[0][np.isfinite(estimates[0])]
    return means.min() / 10 if means.size and means.max() > _LOGARITHMIC_SPAN * means.min() > 0 else None

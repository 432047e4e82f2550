"""Curves over an episode, drawn from results."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leo_agents.evaluation.results import Results
from leo_agents.evaluation.task import LOWER_BOUND
from leo_agents.reports.style import COLOURS, LINE_STYLES, literal, tidy
from leo_agents.reports.tables import heading


def new_figure(panels: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4.1 * panels, 3.3 * rows + 0.6), layout="constrained")
    return figure, list(figure.subplots(rows, panels, squeeze=False).flat)


def draw_band(axes: Axes, x: Sequence[float], samples: np.ndarray, label: str, index: int) -> None:
    """Draw the mean over seeds (rows) as a line, and their range as a band."""
    colour, style = COLOURS[index % len(COLOURS)], LINE_STYLES[(index + index // len(COLOURS)) % len(LINE_STYLES)]
    axes.plot(x, samples.mean(axis=0), color=colour, linestyle=style, linewidth=1.6, label=literal(label))
    axes.fill_between(x, samples.min(axis=0), samples.max(axis=0), color=colour, alpha=0.12, linewidth=0)


def draw_curves(axes: Axes, results: Sequence[tuple[str, Results, str]], metric: str) -> None:
    """Draw one metric's running mean for each (label, results, policy)."""
    finals = []
    for index, (label, source, policy) in enumerate(results):
        runs = [run for run in source.runs if run.policy == policy]
        samples = np.array([run.curves[metric] for run in runs])
        finals.append(samples[:, -1].mean())
        if policy == LOWER_BOUND:
            axes.plot(runs[0].curves["epoch"], samples.mean(axis=0), color="0.55", linewidth=1, label=label)
        else:
            draw_band(axes, runs[0].curves["epoch"], samples, label, index)
    if metric == "handover_frequency":
        limit = results[0][1].scenario["objective"]["handover_limit"]
        draw_limit(axes, limit)
        axes.set_ylim(0, 1.5 * max(limit, *finals, 1e-6))
    elif max(finals) > 0:
        axes.set_yscale("log", nonpositive="mask")
    tidy(axes, "epoch", heading(metric))


def draw_limit(axes: Axes, limit: float) -> None:
    axes.axhline(limit, color="0.3", linewidth=0.8)
    axes.annotate("limit", (0.99, limit), xycoords=("axes fraction", "data"), ha="right", va="bottom", fontsize=8)


def finish(figure: Figure, title: str) -> bytes:
    """Add the title and the first panel's legend, and return the figure as a PNG."""
    lines = figure.axes[0].get_lines()
    lines = [line for line in lines if not str(line.get_label()).startswith("_child")]
    figure.legend(lines, [str(line.get_label()) for line in lines], loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(literal(title))
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()

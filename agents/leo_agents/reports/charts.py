"""Curves over an episode, drawn from results."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leo_agents.analysis.results import Results
from leo_agents.reports.tables import heading
from leo_agents.scoring.delays import PERCENTILES
from leo_agents.scoring.metrics import DELAY_CURVE, LOWER_BOUND
from leo_gym.kit import COLOURS, literal, tidy

LIMITED = "worst_handover_frequency"  # what the handover limit is on
_LINE_STYLES = ("-", "--", "-.", ":")


def new_figure(panels: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4.1 * panels, 3.3 * rows + 0.6), layout="constrained")
    return figure, list(figure.subplots(rows, panels, squeeze=False).flat)


def wrapped_figure(count: int, across: int = 2) -> tuple[Figure, list[Axes]]:
    """Make a figure of so many panels, in rows."""
    figure, panels = new_figure(min(count, across), -(-count // across))
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def look(index: int) -> tuple[str, str]:
    """Return the colour and style of the line with this index."""
    return COLOURS[index % len(COLOURS)], _LINE_STYLES[(index + index // len(COLOURS)) % len(_LINE_STYLES)]


def draw_band(axes: Axes, x: Sequence[float], samples: np.ndarray, label: str, index: int) -> None:
    """Draw the mean over seeds (rows) as a line, and their range as a band."""
    colour, style = look(index)
    axes.plot(x, samples.mean(axis=0), color=colour, linestyle=style, linewidth=1.6, label=literal(label))
    axes.fill_between(x, samples.min(axis=0), samples.max(axis=0), color=colour, alpha=0.12, linewidth=0)


def draw_curves(axes: Axes, results: Sequence[tuple[str, Results, str]], metric: str, limited: str = LIMITED) -> None:
    """Draw one metric's running mean for each (label, results, policy), and the limit if it is the `limited` one."""
    finals = []
    for index, (label, source, policy) in enumerate(results):
        runs = [run for run in source.runs if run.policy == policy]
        samples = np.array([run.curves[metric] for run in runs])
        finals.append(samples[:, -1].mean())
        if policy == LOWER_BOUND:
            axes.plot(runs[0].curves["epoch"], samples.mean(axis=0), color="0.55", linewidth=1, label=label)
        else:
            draw_band(axes, runs[0].curves["epoch"], samples, label, index)
    if metric.endswith("handover_frequency"):
        limit = results[0][1].scenario["objective"]["handover_limit"]
        if metric == limited:
            draw_limit(axes, limit)
        axes.set_ylim(0, 1.5 * max(limit, *finals, 1e-6))
    elif max(finals) > 0:
        axes.set_yscale("log", nonpositive="mask")
    tidy(axes, "epoch", heading(metric))


def draw_limit(axes: Axes, limit: float) -> None:
    axes.axhline(limit, color="0.3", linewidth=0.8)
    axes.annotate("limit", (0.99, limit), xycoords=("axes fraction", "data"), ha="right", va="bottom", fontsize=8)


def worst_cells(results: Results, policies: Sequence[str]) -> bytes:
    """Draw each episode's worst cell against the handover limit, as a PNG."""
    figure = Figure(figsize=(8.2, 1.1 + 0.42 * len(policies)), layout="constrained")
    axes, limit = figure.subplots(), results.scenario["objective"]["handover_limit"]
    for index, policy in enumerate(policies):
        worst = np.array(results.values(policy, LIMITED))
        heights = index + np.linspace(-0.3, 0.3, len(worst) + 2)[1:-1]
        for chosen, marker in ((worst <= limit, "o"), (worst > limit, "x")):
            axes.plot(worst[chosen], heights[chosen], marker, color=look(index)[0], markersize=5, clip_on=False)
    axes.axvline(limit, color="0.3", linewidth=0.8)
    axes.annotate(f"limit, {limit:g}", (limit, 1.02), xycoords=("data", "axes fraction"), ha="center", fontsize=8)
    if axes.dataLim.xmax > 10 * limit > 0:
        axes.set_xscale("symlog", linthresh=limit)
    axes.set(xlim=(0, 1.15 * max(axes.dataLim.xmax, 1e-6)), ylim=(len(policies) - 0.5, -0.5))
    axes.set_yticks(range(len(policies)), list(map(short, policies)))
    tidy(axes, heading(LIMITED), "")
    return rendered(figure)


def delay_distribution(results: Results, policies: Sequence[str]) -> bytes:
    """Draw the delay CDF of all seeds' data together, each seed weighing the same, as a PNG."""
    figure, (axes,) = new_figure(1)
    figure.set_figwidth(8.2)
    for index, policy in enumerate(policies):
        pooled = [run.curves[DELAY_CURVE] for run in results.runs if run.policy == policy]
        delays_s, (colour, style) = np.percentile(pooled, PERCENTILES), look(index)
        axes.plot(delays_s, PERCENTILES / 100, color=colour, linestyle=style, linewidth=1.6, label=literal(policy))
    if axes.dataLim.xmax > 10 * axes.dataLim.xmin > 0:
        axes.set_xscale("log")
    axes.set_ylim(0, 1)
    tidy(axes, "queueing delay (s)", "share of data with at most this delay")
    return finish(figure, "Delay CDF, from the 1st to the 99th percentile")


def short(text: str, most: int = 36) -> str:
    """Make a user's text fit for a label. A long path keeps both of its ends."""
    return literal(text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 - most :]}")


def finish(figure: Figure, title: str) -> bytes:
    """Add the title and the first panel's legend, and return the figure as a PNG."""
    lines = figure.axes[0].get_lines()
    lines = [line for line in lines if not str(line.get_label()).startswith("_child")]
    figure.legend(lines, [str(line.get_label()) for line in lines], loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(literal(title))
    return rendered(figure)


def rendered(figure: Figure, kind: str = "png", dpi: int = 100) -> bytes:
    """Return a PNG or a PDF that holds no date. A PDF's fonts are TrueType, as publishers refuse Type 3."""
    image, metadata = io.BytesIO(), {"Software": None} if kind == "png" else {"CreationDate": None}
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(image, format=kind, dpi=dpi, metadata=metadata)
    return image.getvalue()

"""The paper's Figures 5 to 9, redrawn. Lines are means over seeds, and bands span the seeds."""

from collections.abc import Sequence

import numpy as np

from leo_agents.analysis.results import Results
from leo_agents.reports import charts
from leo_agents.reports.tables import heading
from leo_agents.tasks.paper.reproduction import plan
from leo_gym.kit import tidy

TITLES = {
    5: "Figure 5. Handover, at 6.52 Gbps without sharing",
    6: "Figure 6. Beam hopping, at 6.52 Gbps without sharing",
    7: "Figure 7. Spectrum sharing, at 7.32 Gbps",
    8: "Figure 8. The paper's algorithms at different loads",
    9: "Figure 9. The weight V, at 6.52 Gbps without sharing",
}
_PANELS = ("objective", "queue_gbit", "handover_frequency")

Lines = Sequence[tuple[str, Results, str]]


def draw_figures(found: plan.Found) -> dict[int, bytes]:
    """Return each figure as a PNG."""

    def every_policy(setup: str) -> Lines:
        return [(policy, found[setup], policy) for policy in found[setup].summary()]

    def every_rate(trigger: str) -> Lines:
        return [(f"{rate:g} Gbps", found[plan.rate_setup(rate)], trigger) for rate in plan.RATES_GBPS]

    return {
        5: _over_time(5, {"": every_policy("handover")}),
        6: _over_time(6, {caption: every_policy(name) for name, (*_, caption) in plan.hopping_setups().items()}),
        7: _over_time(7, {caption: every_policy(name) for name, caption in plan.SHARING_SETUPS.items()}),
        8: _over_time(8, {f"trigger: {trigger}": every_rate(trigger) for trigger in plan.BY_TRIGGER}),
        9: _over_v(found),
    }


def _over_time(number: int, rows: dict[str, Lines]) -> bytes:
    figure, panels = charts.new_figure(len(_PANELS), len(rows))
    for row, (caption, lines) in enumerate(rows.items()):
        for column, metric in enumerate(_PANELS):
            axes = panels[row * len(_PANELS) + column]
            charts.draw_curves(axes, lines, metric, limited="handover_frequency")
            axes.set_title(f"({'abc'[column]}) {caption}", loc="left", fontsize=10)
    return charts.finish(figure, f"{TITLES[number]} (means from the first epoch on)")


def _over_v(found: plan.Found) -> bytes:
    figure, panels = charts.new_figure(2)
    for axes, letter, metric in zip(panels, "ab", ("handover_frequency", "objective"), strict=True):
        for index, trigger in enumerate(plan.BY_TRIGGER):
            samples = np.transpose([found[plan.v_setup(v)].values(trigger, metric) for v in plan.V_VALUES])
            charts.draw_band(axes, plan.V_VALUES, samples, f"trigger: {trigger}", index)
        axes.set_xscale("log")
        axes.set_title(f"({letter})", loc="left", fontsize=10)
        tidy(axes, "V", heading(metric))
    charts.draw_limit(panels[0], found["handover"].scenario["objective"]["handover_limit"])
    panels[1].set_yscale("log")
    return charts.finish(figure, TITLES[9])

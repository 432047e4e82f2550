"""The HTML report of a comparison."""

from leo_agents.analysis import verdicts
from leo_agents.analysis.ranking import has_delta
from leo_agents.analysis.results import Results, metric_names, setup
from leo_agents.reports import charts, page, tables
from leo_agents.scoring.metrics import CURVES, DELAY_CURVE, LOWER_BOUND

_CURVES_TITLE = "Means from the first epoch on; bands span the seeds"
_DELAY_TEXT = "Dropped data is left out. Data that still waits at the end counts with its delay so far."
_LIMIT_TEXT = (
    "The limit caps how often each cell may change satellite, so each mark is the worst cell of one episode. "
    "A cross is over the limit."
)


def comparison_report(results: Results) -> str:
    parts = [
        page.paragraph(
            f"Means on {setup(results)}. {tables.describe_episodes(results)} "
            f"Made with leo-gym {results.package_version}."
        )
    ]
    parts += page.problems(results.failures, results.warnings)
    summary = results.summary()
    if policies := [policy for policy in summary if policy != LOWER_BOUND]:
        table, legend = tables.headline_table(results)
        verdict = [*verdicts.describe_winner(results), *verdicts.describe_doubts(results)]
        parts += [page.table(table), page.paragraph(legend)]
        texts = verdict, verdicts.describe_leads(results), tables.describe_bound(results)
        parts += [page.paragraph(" ".join(sentences)) for sentences in texts if sentences]
        curves = [name for name in CURVES if name in metric_names(results)]
        figure, panels = charts.wrapped_figure(len(curves))
        for axes, metric in zip(panels, curves, strict=True):
            charts.draw_curves(axes, [(policy, results, policy) for policy in summary], metric)
        parts += [page.section("Curves"), page.image(charts.finish(figure, _CURVES_TITLE), _CURVES_TITLE)]
        if any(DELAY_CURVE in run.curves for run in results.runs):  # version 0.1 stored none
            parts += [page.section("Delay"), page.paragraph(_DELAY_TEXT)]
            parts.append(page.image(charts.delay_distribution(results, policies), "The delay CDF of each policy"))
        if has_delta(results):
            parts += [page.section("The handover limit"), page.paragraph(_LIMIT_TEXT)]
            parts.append(page.image(charts.worst_cells(results, policies), "The worst cell against the handover limit"))
    parts += [
        page.section("Every metric"),
        page.paragraph(f"Means over the seeds.{tables.describe_intervals(results)}"),
    ]
    parts += map(page.table, tables.comparison_tables(results))
    parts += map(page.paragraph, tables.describe_cost(results))
    parts.append(page.settings("Settings", {"seeds": results.seeds, **results.scenario}))
    return page.page(f"Policies compared on {results.scenario['name']}", parts)

"""The HTML report of a comparison."""

from leo_agents.evaluation.metrics import CURVES
from leo_agents.evaluation.results import Results
from leo_agents.reports import charts, page
from leo_agents.reports.tables import TextTable, comparison_tables, describe_doubts, describe_setup

_CURVES_TITLE = "Means from the first epoch on; bands span the seeds"


def comparison_report(results: Results) -> str:
    parts = [page.paragraph(f"{describe_setup(results)} Made with leo-gym {results.package_version}.")]
    if results.failures:
        parts.append(
            page.table(
                TextTable("Failed", ["policy", "cause"], list(map(list, results.failures.items()))), numbers=False
            )
        )
    if results.warnings:
        parts.append(page.table(TextTable("Warnings", ["message"], [[one] for one in results.warnings]), numbers=False))
    headline, *details = map(page.table, comparison_tables(results))
    parts += [headline, *map(page.paragraph, describe_doubts(results)), *details]
    if policies := results.summary():
        figure, panels = charts.new_figure(2, rows=2)
        for axes, metric in zip(panels, CURVES, strict=True):
            charts.draw_curves(axes, [(policy, results, policy) for policy in policies], metric)
        parts += [page.section("Curves"), page.image(charts.finish(figure, _CURVES_TITLE), _CURVES_TITLE)]
    parts.append(page.settings("Settings", {"seeds": results.seeds, **results.scenario}))
    return page.page(f"Policies compared on {results.scenario['name']}", parts)

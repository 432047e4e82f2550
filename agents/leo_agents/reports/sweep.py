"""A sweep's curves, LaTeX table and HTML report."""

from collections.abc import Iterator, Sequence

from leo_agents.analysis.headline import may_block
from leo_agents.analysis.ranking import has_delta
from leo_agents.analysis.results import metric_names
from leo_agents.analysis.sweep_results import SweepResults, describe_point, has_gain, sweep_setup
from leo_agents.reports import charts, page
from leo_agents.reports.latex import latex_tables
from leo_agents.reports.sweep_charts import MOST_ROWS, panel_rows, sweep_figure
from leo_agents.reports.sweep_tables import (
    describe_idle_keys,
    metric_table,
    overview_table,
    target_table,
    winners_table,
)
from leo_agents.reports.tables import TextTable, describe_intervals

_DPI = 130


def sweep_files(found: SweepResults, metrics: Sequence[str]) -> Iterator[tuple[str, str | bytes]]:
    """Yield each file's name and content."""
    yield "table.tex", latex_tables(_for_a_paper(found, metrics))
    figure = sweep_figure(found, metrics)
    png = charts.rendered(figure, dpi=_DPI)
    yield "curves.png", png
    figure.set_layout_engine("none")
    yield "curves.pdf", charts.rendered(figure, "pdf")
    yield "report.html", _report(found, metrics, png)


def _for_a_paper(found: SweepResults, metrics: Sequence[str]) -> Iterator[TextTable]:
    (overview, legend), about = overview_table(found), f"against {sweep_setup(found)}."
    yield overview._replace(title=f"Means {about} {legend}")
    if found.target:
        title, header, rows, labels = target_table(found)
        yield TextTable(f"{title}.", header[:-1], [row[:-1] for row in rows], labels)
    spread = ", with 95 % confidence intervals" * (len(found.results[0].seeds) > 1)
    for table in (metric_table(found, name) for name in metrics):
        yield table._replace(title=f"{_capital(table.title)}{spread}, {about}")


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _report(found: SweepResults, metrics: Sequence[str], png: bytes) -> str:
    first, rows = found.results[0], len(panel_rows(found))
    parts = [
        page.paragraph(
            f"Varying {sweep_setup(found)}.{describe_intervals(first)} Made with leo-gym {first.package_version}."
        )
    ]
    noted = [*describe_idle_keys(found), *(message for results in found.results for message in results.warnings)]
    parts += page.problems(found.failures, noted)
    overview, legend = overview_table(found)
    parts += [page.table(overview), page.paragraph(legend)]
    if found.target:
        parts.append(page.table(target_table(found), numbers=False))
    parts += [page.table(winners_table(found), numbers=False), page.section("Curves")]
    cut = f" These are the first {MOST_ROWS} of {rows} rows; the tables have all." if rows > MOST_ROWS else ""
    spread = "Bands and bars are 95 % confidence intervals." if len(first.seeds) > 1 else "One seed gives no interval."
    parts += [page.paragraph(spread + cut), page.image(png, f"Curves of {sweep_setup(found)}")]
    names = ["gain"] if has_gain(found) else []
    blocking = any(may_block(one.scenario) for one in found.results)
    names += (name for name in metric_names(*found.results) if blocking or name != "blocked_share")
    if has_delta(first):
        names.append("share_over_limit")
    for name in dict.fromkeys([*metrics, *names]):
        table = metric_table(found, name)
        titled, bare = table._replace(title=_capital(table.title)), table._replace(title="")
        parts.append(page.table(titled) if name in metrics else page.folded(titled.title, page.table(bare)))
    parts.append(
        page.settings(f"Settings at {describe_point(found.points[0])}", {"seeds": first.seeds, **first.scenario})
    )
    return page.page(f"A sweep on {first.scenario['name']}", parts)

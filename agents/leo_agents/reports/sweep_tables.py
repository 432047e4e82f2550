"""A sweep as rows of text."""

from itertools import groupby

from leo_agents.analysis.headline import Headline
from leo_agents.analysis.ranking import best_simple_rule, has_delta, leaders, leads
from leo_agents.analysis.results import Results
from leo_agents.analysis.sweep_results import (
    SweepResults,
    describe_point,
    headline_by_point,
    policies_of,
    reaches_of,
    shown_summaries,
    spelt,
)
from leo_agents.analysis.targets import MET, Reach
from leo_agents.analysis.verdicts import describe_measure, shown_lead
from leo_agents.formats import joined
from leo_agents.reports.tables import TextTable, column
from leo_agents.scoring.metrics import HIGHER, measure, shown_heading


def overview_table(found: SweepResults) -> tuple[TextTable, str]:
    """Return a row for each point and policy, in the field's units; and what the columns mean."""
    header, rows, legend = headline_by_point(found)
    return TextTable("", header, rows, len(found.points[0]) + 1), legend


def point_tables(found: SweepResults) -> tuple[list[TextTable], str]:
    """Return the same as a table for each point, which is narrow enough for a terminal."""
    table = Headline(*found.results, more=list(found.target))
    titles = map(describe_point, found.points)
    return [TextTable(title, table.header, rows) for title, rows in zip(titles, table.rows, strict=True)], table.legend


def metric_table(found: SweepResults, name: str) -> TextTable:
    """A row for each point and a column for each policy, with intervals."""
    policies, summaries = policies_of(found), shown_summaries(found)
    if name == "gain" and len(policies) > 1:
        policies = [policy for policy in policies if policy != "stay"]  # its own is 1
    columns = [column([summary.get(policy, {}) for summary in summaries], name) for policy in policies]
    rows = [[*map(spelt, point.values()), *cells] for point, *cells in zip(found.points, *columns, strict=True)]
    title = "gain over stay" if name == "gain" else shown_heading(name)
    return TextTable(title, [*found.points[0], *policies], rows, len(found.points[0]))


def winners_table(found: SweepResults) -> TextTable:
    first = found.results[0]
    header = [*found.points[0], "best", "best simple rule", "lead" + " (factor)" * (first.rank_by == "gain")]
    rows = [[*map(spelt, point.values()), *_best(one)] for point, one in zip(found.points, found.results, strict=True)]
    return TextTable(f"The best policy, with {describe_measure(first)}", header, rows, len(found.points[0]))


def _best(results: Results) -> list[str]:
    (best, clear), rule = leaders(results), best_simple_rule(results)
    summary = results.summary()
    notes = [] if clear else ["not beyond doubt"]
    if not all(summary[policy].get("handover_limit_held", True) for policy in best):
        notes.append("over limit")
    lead = shown_lead(results, leads(results)[best[0]].mean) if rule else "–"
    return [(joined(best) or "–") + (f" ({'; '.join(notes)})" if notes else ""), rule or "–", lead]


def target_table(found: SweepResults) -> TextTable:
    """How far the first setting can rise under each policy, and what stops it."""
    key, *others = found.points[0]
    bounds = [
        f"{name.removeprefix('-')} at {'least' if measure(name).better == HIGHER else 'most'} {spelt(bound)}"
        for name, bound in found.target.items()
    ]
    rows = [
        [*map(spelt, one.others.values()), one.policy, "none" if one.highest is None else spelt(one.highest), _why(one)]
        for one in reaches_of(found)
    ]
    if has_delta(found.results[0]):
        bounds.append("no episode over the handover limit")
    title = f"The highest {key} with {joined(bounds)}"
    return TextTable(title, [*others, "policy", "highest", "what it misses"], rows, len(others) + 1)


def _why(reach: Reach) -> str:
    spans = []
    for missed, group in groupby(reach.misses, reach.misses.get):
        first, *rest = map(spelt, group)
        if missed != MET:
            spans.append(f"{missed} from {first} to {rest[-1]}" if rest else f"{missed} at {first}")
    return "; ".join(spans) or "nothing; try higher values"


def describe_idle_keys(found: SweepResults) -> list[str]:
    """Name each varied setting that changed no run, as the rate does not beside a trace."""
    scores = [str([(run.policy, run.metrics | {"decision_ms": 0}) for run in one.runs]) for one in found.results]
    notes = []
    for key in found.points[0]:
        rest = [str(point | {key: None}) for point in found.points]
        if len(set(zip(rest, scores, strict=True))) == len(set(rest)) < len(rest) and not found.failures:
            notes.append(f"{key} changed no run. Is it in use in this scenario?")
    return notes

"""A sweep as rows of text: a row for each point, and a column for each policy."""

from leo_agents.evaluation.formats import joined
from leo_agents.evaluation.results import Results
from leo_agents.evaluation.sweep_results import SweepResults, policies_of, spelt, sweep_setup
from leo_agents.reports.tables import TextTable, column, describe_intervals, heading, leaders


def describe_sweep(found: SweepResults) -> str:
    return f"Varying {sweep_setup(found)}.{describe_intervals(found.results[0])}"


def metric_table(found: SweepResults, name: str) -> TextTable:
    policies = policies_of(found)
    if name == "gain" and len(policies) > 1:
        policies = [policy for policy in policies if policy != "stay"]  # its own is 1
    columns = [column([summary.get(policy, {}) for summary in found.summaries], name) for policy in policies]
    rows = [[*map(spelt, point.values()), *cells] for point, *cells in zip(found.points, *columns, strict=True)]
    title = "gain over stay" if name == "gain" else heading(name)
    return TextTable(title, [*found.points[0], *policies], rows, len(found.points[0]))


def winners_table(found: SweepResults) -> TextTable:
    rows = [[*map(spelt, point.values()), _best(one)] for point, one in zip(found.points, found.results, strict=True)]
    return TextTable("", [*found.points[0], "best"], rows, len(found.points[0]))


def _best(results: Results) -> str:
    best, clear = leaders(results)
    return (joined(best) or "–") + ("" if clear else " (not beyond doubt)")


def describe_idle_keys(found: SweepResults) -> list[str]:
    """Name each varied setting that changed no run, as the rate does not beside a trace."""
    scores = [str([(run.policy, run.metrics | {"decision_ms": 0}) for run in one.runs]) for one in found.results]
    notes = []
    for key in found.points[0]:
        rest = [str(point | {key: None}) for point in found.points]
        if len(set(zip(rest, scores, strict=True))) == len(set(rest)) < len(rest) and not found.failures:
            notes.append(f"{key} changed no run. Is it in use in this scenario?")
    return notes

"""leo-gym sweep"""

from pathlib import Path
from typing import Annotated

import typer

from leo_agents.analysis.sweep_results import SweepResults, sweep_setup
from leo_agents.cli import common
from leo_agents.cli.assignments import read_target, read_varied
from leo_agents.cli.study_options import RunOptions, ScoreOptions, contest_of, with_option_groups
from leo_agents.reports.sweep_tables import describe_idle_keys, metric_table, point_tables, target_table, winners_table
from leo_agents.reports.tables import describe_intervals
from leo_agents.studies.sweep import OUTPUTS, Sweep, grid

_VARY = "A setting's values, as in traffic.rate_gbps=6,7,8. Repeat it for every combination; the first is the x axis."
_METRIC = "A metric to draw and tabulate, such as delay_mean_s. The first decides who is best. May be repeated."
_TARGET = (
    "A bound on a metric, as in delay_p99_s=1 for 99 % of the data within 1 s. Finds the highest value of the first "
    "varied setting at which each policy meets it. May be repeated."
)


@with_option_groups
def sweep(
    *,
    vary: Annotated[list[str], typer.Option(metavar="KEY=A,B,C", help=_VARY)],
    policies: common.PoliciesArgument = None,
    scenario: common.ScenarioOption = None,
    changes: common.SetOption = None,
    metric: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_METRIC)] = None,
    running: RunOptions,
    scoring: ScoreOptions,
    target: Annotated[list[str] | None, typer.Option(metavar="METRIC=BOUND", help=_TARGET)] = None,
) -> None:
    """Compare policies as a setting varies, and draw curves.

    It also writes LaTeX tables and a report. The paper's task shows the gain: how many times lower a policy's cost is
    than that of stay, a baseline that never hands a cell over by choice. The cost counts data left waiting, capacity
    wasted, and handovers.

    After an interruption, the same command goes on.
    """
    contest = contest_of(policies, running, scoring)
    base = contest.scenario(scenario, max_epochs=running.epochs)
    points = grid(base, read_varied(vary), common.read_overrides(changes), running.elements)
    common.announce_compilation()
    job = Sweep.prepare(contest, points, metric, read_target(target))
    folder = running.out or Path("results", common.folder_name(f"sweep-{base.name}", job.fingerprint))
    with common.progress_bar("runs") as progress:
        found = job.run(running.runner(folder, progress))
    if scoring.as_json:
        print(found.to_json())
    else:
        _show(found, job.metrics if metric else [])
    for note in describe_idle_keys(found):
        common.tell(f"warning: {note}")
    common.tell(f"Wrote {', '.join(OUTPUTS[:-1])} and {OUTPUTS[-1]} in {folder}")
    common.report_failures(found.failures)
    if found.failures:
        raise typer.Exit(1)


def _show(found: SweepResults, metrics: list[str]) -> None:
    tables, legend = point_tables(found)
    spread = describe_intervals(found.results[0]) if metrics else ""
    common.print_lines(f"Varying {sweep_setup(found)}.{spread}", "")
    for table in tables:
        if table.rows:
            common.print_table(table)
    common.print_lines(legend, "")
    for name in metrics:
        common.print_table(metric_table(found, name))
    common.print_table(winners_table(found), justify_numbers=False)
    if found.target:
        common.print_table(target_table(found), justify_numbers=False)

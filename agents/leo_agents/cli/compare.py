"""leo-gym compare"""

from pathlib import Path
from typing import Annotated

import typer

from leo_agents.analysis import verdicts
from leo_agents.analysis.results import Results, setup
from leo_agents.cli import common
from leo_agents.cli.study_options import RunOptions, ScoreOptions, contest_of, with_option_groups
from leo_agents.reports import tables


@with_option_groups
def compare(
    *,
    policies: common.PoliciesArgument = None,
    scenario: common.ScenariosOption = None,
    changes: common.SetOption = None,
    running: RunOptions,
    details: Annotated[bool, typer.Option("--details", help="Print every metric, with its interval.")] = False,
    scoring: ScoreOptions,
) -> None:
    """Score policies side by side, on the same episodes.

    It prints each policy's throughput, delay and handovers, best first and beside baselines, and writes a report.
    The paper's task ranks by gain: how many times lower a policy's cost is than that of stay, a baseline that never
    hands a cell over by choice. The cost counts data left waiting, capacity wasted, and handovers.

    After an interruption, the same command goes on. With several scenarios, each gets its own folder in --out, and
    its own line of JSON.
    """
    contest, out, failed = contest_of(policies, running, scoring), running.out, False
    scenarios = common.load_scenarios(contest.chosen.task, scenario, running.elements, running.epochs, changes)
    common.announce_compilation()
    for comparison in list(map(contest.on, scenarios)):
        name = common.folder_name(comparison.scenario.name, comparison.fingerprint)
        folder = out if out and len(scenarios) == 1 else (out or Path("results")) / name
        with common.progress_bar("runs") as progress:
            results = comparison.run(running.runner(folder, progress))
        doubts = [f"{doubt} Use more --seeds." for doubt in verdicts.describe_doubts(results)]
        if scoring.as_json:
            print(results.to_json())
            for doubt in doubts:
                common.tell(doubt)
        else:
            _show(results, doubts, details)
        common.tell(f"Wrote results.json, results.csv and report.html in {folder}")
        common.report_failures(results.failures)
        failed |= bool(results.failures)
    if failed:
        raise typer.Exit(1)


def _show(results: Results, doubts: list[str], details: bool) -> None:
    headline, legend = tables.headline_table(results)
    common.print_lines(f"Means on {setup(results)}.{tables.describe_intervals(results) * details}", "")
    for table in [headline, *(tables.comparison_tables(results) if details else ())]:
        if table.rows:
            common.print_table(table)
    common.print_lines(*verdicts.describe_winner(results), *doubts, *verdicts.describe_leads(results))
    common.print_lines("", legend, tables.describe_episodes(results), *tables.describe_bound(results))
    more = tables.describe_cost(results) if details else ["--details prints every metric, with its interval."]
    common.print_lines(*more)

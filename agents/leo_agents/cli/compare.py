"""leo-gym compare"""

from pathlib import Path
from typing import Annotated

import typer

from leo_agents.analysis import verdicts
from leo_agents.analysis.results import Results, setup
from leo_agents.cli import common
from leo_agents.cli.assignments import read_own_metrics
from leo_agents.reports import tables
from leo_agents.running.runner import Runner
from leo_agents.scoring.seeds import choose_seeds
from leo_agents.studies.compare import Comparison


def compare(
    policies: common.PoliciesArgument = None,
    scenario: common.ScenariosOption = None,
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    seeds: common.SeedsOption = 10,
    validation: common.ValidationOption = False,
    baselines: common.BaselinesOption = True,
    out: common.FolderOption = None,
    overwrite: common.OverwriteOption = False,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    details: Annotated[bool, typer.Option("--details", help="Print every metric, with its interval.")] = False,
    as_json: common.JsonOption = False,
    wrapper: common.WrappersOption = None,
    vec_normalize: common.StatisticsOption = None,
    own_metric: common.OwnMetricsOption = None,
    rank_by: common.RankOption = None,
) -> None:
    """Compare policies on paired seeds. Run it again to go on after an interruption.

    Of several scenarios, each gets its own folder in --out, and its own line of JSON.
    """
    scenarios = common.load_scenarios(scenario, elements, epochs, changes)
    specs, chosen = common.own_agents(policies or (), wrapper, vec_normalize), choose_seeds(seeds, validation)
    common.announce_compilation()
    failed, own = False, read_own_metrics(own_metric)
    for comparison in [
        Comparison.prepare(specs, settings, chosen, baselines, None, own, rank_by) for settings in scenarios
    ]:
        name = common.folder_name(comparison.scenario.name, comparison.fingerprint)
        folder = out if out and len(scenarios) == 1 else (out or Path("results")) / name
        with common.progress_bar("runs") as progress:
            results = comparison.run(Runner(folder, workers, scheduler, overwrite, progress))
        doubts = [f"{doubt} Use more --seeds." for doubt in verdicts.describe_doubts(results)]
        if as_json:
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
    common.print_lines("", legend, *tables.describe_bound(results))
    if not details:
        common.print_lines("--details prints every metric, with its interval.")

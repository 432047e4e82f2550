"""leo-gym compare"""

import re
from pathlib import Path
from typing import Annotated

import typer

from leo_agents.cli import common
from leo_agents.evaluation.compare import Comparison
from leo_agents.evaluation.results import Results
from leo_agents.evaluation.runner import Runner
from leo_agents.evaluation.seeds import choose_seeds
from leo_agents.reports.tables import comparison_tables, describe_doubts, describe_setup
from leo_gym import load_scenario

_POLICIES = "Built-in policies, handover+hopping+sharing solvers, saved agents, or module:callable."


def compare(
    policies: Annotated[list[str] | None, typer.Argument(help=_POLICIES, show_default=False)] = None,
    scenario: common.ScenariosOption = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    seeds: Annotated[int, typer.Option(help="How many of the evaluation seeds to use.")] = 10,
    validation: Annotated[
        bool, typer.Option("--validation", help="Use the validation seeds, as training does.")
    ] = False,
    baselines: Annotated[bool, typer.Option(help="Add reference and stay.")] = True,
    out: Annotated[
        Path | None, typer.Option(help="The folder for results; by default a new one under results/.")
    ] = None,
    overwrite: common.OverwriteOption = False,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    as_json: common.JsonOption = False,
    wrapper: common.WrappersOption = None,
    vec_normalize: common.StatisticsOption = None,
) -> None:
    """Compare policies on paired seeds. Run it again to go on after an interruption.

    Of several scenarios, each gets its own folder in --out, and its own line of JSON.
    """
    scenarios = [load_scenario(name, elements=elements, max_epochs=epochs) for name in scenario or ["paper"]]
    specs, chosen = common.own_agents(policies or (), wrapper, vec_normalize), choose_seeds(seeds, validation)
    common.announce_compilation()
    failed = False
    for comparison in [Comparison.prepare(specs, settings, chosen, baselines) for settings in scenarios]:
        name = f"{re.sub(r'[^A-Za-z0-9]+', '-', comparison.scenario.name)[:40]}-{comparison.fingerprint[:8]}"
        folder = out if out and len(scenarios) == 1 else (out or Path("results")) / name
        with common.progress_bar("runs") as progress:
            results = comparison.run(Runner(folder, workers, scheduler, overwrite, progress))
        _show(results, as_json)
        common.tell(f"Wrote results.json, results.csv and report.html in {folder}")
        for policy, failure in results.failures.items():
            common.tell(f"error: the policy {policy} failed on {failure}")
        failed |= bool(results.failures)
    if failed:
        raise typer.Exit(1)


def _show(results: Results, as_json: bool) -> None:
    if as_json:
        print(results.to_json())
    else:
        common.results_console.print(describe_setup(results) + "\n")
        for table in comparison_tables(results):
            common.print_table(table)
    for doubt in describe_doubts(results):
        (common.console if as_json else common.results_console).print(f"{doubt} Use more --seeds.", soft_wrap=True)

"""leo-gym reproduce"""

from pathlib import Path
from typing import Annotated

import typer

from leo_agents.cli import common
from leo_agents.running.runner import Runner

_FULL, _QUICK = (20_000, 5), (500, 2)  # epochs and seeds


def reproduce(
    quick: Annotated[bool, typer.Option("--quick", help="500 epochs and 2 seeds, in place of 20,000 and 5.")] = False,
    epochs: Annotated[int | None, typer.Option(min=1, help="The episodes' length.")] = None,
    seeds: Annotated[int | None, typer.Option(min=1, help="How many episodes each policy runs.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder for figures and results; by default under results/.")
    ] = None,
    overwrite: common.OverwriteOption = False,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
) -> None:
    """Redraw the paper's Figures 5 to 9, and check its claims.

    The full run is long; --quick only shows that it works. After an interruption, the same command goes on.
    """
    from leo_agents.tasks.paper.reproduction.claims import RULES, claims_table
    from leo_agents.tasks.paper.reproduction.experiments import run_experiments, write_report

    usual_epochs, usual_seeds = _QUICK if quick else _FULL
    epochs, seeds = epochs or usual_epochs, seeds or usual_seeds
    folder = out or Path("results", f"reproduction-{epochs}x{seeds}")
    common.announce_compilation()
    with common.progress_bar("runs") as progress:
        found = run_experiments(Runner(folder, workers, scheduler, overwrite, progress), epochs, seeds)
    write_report(found, folder)
    common.print_table(claims_table(found), justify_numbers=False)
    common.results_console.print(RULES)
    if epochs < _FULL[0]:
        common.tell("These runs are shorter than the paper's 20,000 epochs, so the verdicts say little.")
    common.tell(f"Wrote report.html, the figures and their results in {folder}")

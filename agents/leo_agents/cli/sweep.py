"""leo-gym sweep"""

from pathlib import Path
from typing import Annotated

import typer

from leo_agents.cli import common
from leo_agents.cli.assignments import read_varied
from leo_agents.evaluation.runner import Runner
from leo_agents.evaluation.seeds import choose_seeds
from leo_agents.experiments.sweep import OUTPUTS, USUAL_METRICS, Sweep, grid
from leo_agents.reports.sweep_tables import describe_idle_keys, describe_sweep, metric_table, winners_table
from leo_gym import load_scenario

_VARY = "A setting's values, as in traffic.rate_gbps=6,7,8. Repeat it for every combination; the first is the x axis."
_METRIC = f"What the curves and tables show; by default {', '.join(USUAL_METRICS)}. May be repeated."


def sweep(
    vary: Annotated[list[str], typer.Option(metavar="KEY=A,B,C", help=_VARY)],
    policies: common.PoliciesArgument = None,
    scenario: common.ScenarioOption = "paper",
    changes: common.SetOption = None,
    metric: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_METRIC)] = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    seeds: common.SeedsOption = 10,
    validation: common.ValidationOption = False,
    baselines: common.BaselinesOption = True,
    out: common.FolderOption = None,
    overwrite: common.OverwriteOption = False,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    as_json: common.JsonOption = False,
    wrapper: common.WrappersOption = None,
    vec_normalize: common.StatisticsOption = None,
) -> None:
    """Compare policies as settings vary. Run it again to go on after an interruption."""
    base = load_scenario(scenario, max_epochs=epochs)
    points = grid(base, read_varied(vary), common.read_overrides(changes), elements)
    specs, chosen = common.own_agents(policies or (), wrapper, vec_normalize), choose_seeds(seeds, validation)
    common.announce_compilation()
    job = Sweep.prepare(specs, points, chosen, baselines, metric)
    folder = out or Path("results", common.folder_name(f"sweep-{base.name}", job.fingerprint))
    with common.progress_bar("runs") as progress:
        found = job.run(Runner(folder, workers, scheduler, overwrite, progress))
    if as_json:
        print(found.to_json())
    else:
        common.print_lines(describe_sweep(found), "")
        for name in job.metrics if metric else job.metrics[:1]:
            common.print_table(metric_table(found, name))
        common.print_table(winners_table(found), justify_numbers=False)
    for note in describe_idle_keys(found):
        common.tell(f"warning: {note}")
    common.tell(f"Wrote {', '.join(OUTPUTS[:-1])} and {OUTPUTS[-1]} in {folder}")
    common.report_failures(found.failures)
    if found.failures:
        raise typer.Exit(1)

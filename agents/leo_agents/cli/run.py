"""leo-gym run"""

import json
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from leo_agents.adapters.agent import PolicySpec
from leo_agents.adapters.environment import env_for
from leo_agents.adapters.lookup import resolve
from leo_agents.analysis.results import FORMAT_VERSION, Results, Run
from leo_agents.cli import common
from leo_agents.cli.assignments import read_own_metrics
from leo_agents.reports.tables import TextTable, headline_table, number
from leo_agents.running.request import describe_failure, noting_warnings, score_episode
from leo_agents.scoring.episode import Score, run_episode
from leo_agents.scoring.metrics import shown_factor, shown_heading
from leo_agents.scoring.own_metrics import OwnMetrics, checked_metrics
from leo_agents.scoring.record import Record
from leo_gym import LeoGymError, Scenario, __version__

_POLICY = "A built-in policy, a saved agent, or module:callable; by default reference. May be repeated."
_RECORD = "Write every epoch's values to this .csv, or with the whole schedule to this .npz."


def run(
    policy: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_POLICY)] = None,
    scenario: common.ScenariosOption = None,
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    seed: common.SeedOption = 0,
    record: Annotated[Path | None, typer.Option(metavar="FILE", help=_RECORD)] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file at --record.")] = False,
    as_json: common.JsonOption = False,
    wrapper: common.WrappersOption = None,
    vec_normalize: common.StatisticsOption = None,
    own_metric: common.OwnMetricsOption = None,
) -> None:
    """Run a policy for one episode, and show it beside stay.

    Of several policies or scenarios, each pair gets its own tables or line of JSON.
    """
    scenarios = common.load_scenarios(scenario, elements, epochs, changes)
    specs = common.own_agents(policy or ["reference"], wrapper, vec_normalize)
    if record and len(scenarios) * len(specs) > 1:
        raise LeoGymError("--record holds one episode; give one --policy and one --scenario")
    own = checked_metrics(read_own_metrics(own_metric))
    recording = Record(record, overwrite) if record else None
    common.announce_compilation()
    for settings, spec in product(scenarios, specs):
        _run_one(spec, settings, seed, own, as_json, recording)
    if recording:
        common.tell(f"Wrote {record}")


def _run_one(
    policy: PolicySpec, settings: Scenario, seed: int, own: OwnMetrics, as_json: bool, recording: Record | None
) -> None:
    with noting_warnings() as early:
        env = env_for("stay", settings)
        env.reset(seed=seed)
    for message in early:
        common.tell(f"warning: {message}")
    start, length = env.get_wrapper_attr("state").time, settings.time.max_epochs
    try:
        with common.progress_bar("epochs") as progress:
            play = recording.run_episode if recording else run_episode
            score = score_episode(settings, policy, seed, None, lambda done: progress(done, length), play, own)
    except Exception as error:
        if resolve(policy)[0] != "custom":
            raise
        raise LeoGymError(f"the policy {policy} failed: {describe_failure(error)}") from None
    if recording:
        recording.save(str(policy), seed)
    for message in (one for one in score.warnings if one not in early):
        common.tell(f"warning: {message}")
    held = score.metrics["worst_handover_frequency"] <= settings.objective.handover_limit
    if as_json:
        about = {"format_version": FORMAT_VERSION, "package_version": __version__, "policy": str(policy), "seed": seed}
        found = {"start": start.isoformat(), "handover_limit_held": held, **score._asdict()}
        print(json.dumps(about | found | {"scenario": settings.model_dump(mode="json")}))
        return
    scores = {str(policy): score}
    if "stay" not in scores:
        with common.progress_bar("epochs of stay") as progress:
            scores["stay"] = score_episode(
                settings, "stay", seed, None, lambda done: progress(done, length), metrics=own
            )
    common.print_lines(
        f"{policy} on {settings.name}: {length:,} epochs from {start:%Y-%m-%d %H:%M:%S} UTC, seed {seed}", ""
    )
    _show(scores, settings, seed, held)


def _show(scores: dict[str, Score], settings: Scenario, seed: int, held: bool) -> None:
    """Print the headline of the policy and `stay`, and then every metric of the policy."""
    runs = [Run(label, seed, score.metrics, score.curves) for label, score in scores.items()]
    results = Results(__version__, settings.model_dump(mode="json"), [seed], runs, {})
    headline, legend = headline_table(results)
    common.print_table(headline)
    common.print_lines(legend, "")
    rows = [
        [shown_heading(name), number(value * shown_factor(name, results.scenario), 4)]
        for name, value in runs[0].metrics.items()
    ]
    rows.append([f"handover limit of {settings.objective.handover_limit:g} held", "yes" if held else "no"])
    common.print_table(TextTable(f"Every metric of {runs[0].policy}", ["metric", "value"], rows))

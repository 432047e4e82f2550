"""leo-gym run"""

import json
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from leo_agents.adapters.agent import PolicySpec
from leo_agents.adapters.environment import env_for
from leo_agents.adapters.task_choice import TaskChoice
from leo_agents.analysis.results import FORMAT_VERSION, Results, Run
from leo_agents.cli import common
from leo_agents.cli.assignments import read_own_metrics
from leo_agents.reports.tables import TextTable, describe_cost, headline_table, number
from leo_agents.running.request import noting_warnings, score_episode
from leo_agents.scoring.episode import Score, run_episode
from leo_agents.scoring.metrics import bare_name, shown_factor, shown_heading
from leo_agents.scoring.own_metrics import OwnMetrics, checked_metrics
from leo_agents.scoring.record import Record
from leo_agents.task import PaperTask, Task
from leo_gym import LeoGymError, Scenario, __version__

_POLICY = "A built-in policy, a saved agent, or module:callable; by default the task's first baseline. May be repeated."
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
    env: common.EnvOption = None,
) -> None:
    """Run a policy for one episode, and print its scores.

    A simple baseline runs beside it. In the paper's task that is stay, which never hands a cell over by choice.

    With several policies or scenarios, each pair gets its own tables or line of JSON.
    """
    chosen, specs = common.task_and_policies(policy, env, wrapper, vec_normalize)
    scenarios = common.load_scenarios(chosen.task, scenario, elements, epochs, changes)
    if record and len(scenarios) * len(specs) > 1:
        raise LeoGymError("--record holds one episode; give one --policy and one --scenario")
    own = checked_metrics(read_own_metrics(own_metric))
    recording = Record(record, overwrite) if record else None
    common.announce_compilation()
    for settings, spec in product(scenarios, specs):
        _run_one(chosen, spec, settings, seed, own, as_json, recording)
    if recording:
        common.tell(f"Wrote {record}")


def _run_one(
    chosen: TaskChoice,
    policy: PolicySpec,
    settings: Scenario,
    seed: int,
    own: OwnMetrics,
    as_json: bool,
    recording: Record | None,
) -> None:
    with noting_warnings() as early:
        env = env_for(chosen.bind("stay"), settings)
        env.reset(seed=seed)
    for message in early:
        common.tell(f"warning: {message}")
    start, length = env.get_wrapper_attr("state").time, settings.time.max_epochs
    with common.blaming(policy), common.progress_bar("epochs") as progress:
        play = recording.run_episode if recording else run_episode
        score = score_episode(settings, policy, seed, None, lambda done: progress(done, length), play, own)
    if recording:
        recording.save(str(policy), seed)
    for message in (one for one in score.warnings if one not in early):
        common.tell(f"warning: {message}")
    task, limit = chosen.task, {}
    if isinstance(task, PaperTask):
        limit["handover_limit_held"] = score.metrics["worst_handover_frequency"] <= settings.objective.handover_limit
    if as_json:
        about = {"format_version": FORMAT_VERSION, "package_version": __version__, "policy": str(policy), "seed": seed}
        found = {"env_id": task.env_id, "start": start.isoformat(), **limit, **score._asdict()}
        print(json.dumps(about | found | {"scenario": settings.model_dump(mode="json")}))
        return
    scores = {str(policy): score} | _score_simple_rule(chosen, str(policy), settings, seed, own)
    common.print_lines(
        f"{policy} on {settings.name}: {length:,} epochs from {start:%Y-%m-%d %H:%M:%S} UTC, seed {seed}", ""
    )
    _show(task, scores, settings, seed, limit.get("handover_limit_held"))


def _score_simple_rule(
    chosen: TaskChoice, label: str, settings: Scenario, seed: int, own: OwnMetrics
) -> dict[str, Score]:
    """Score the first simple rule among the task's baselines, unless there is none or it has this label."""
    rule = next((name for name in chosen.task.baselines if name in chosen.task.simple_rules), label)
    if rule == label:
        return {}
    with common.progress_bar(f"epochs of {rule}") as progress:
        length, spec = settings.time.max_epochs, chosen.bind(rule)
        return {rule: score_episode(settings, spec, seed, None, lambda done: progress(done, length), metrics=own)}


def _show(task: Task, scores: dict[str, Score], settings: Scenario, seed: int, held: bool | None) -> None:
    """Print the headline of the policy and the simple rule, and then every metric of the policy."""
    runs = [Run(label, seed, score.metrics, score.curves) for label, score in scores.items()]
    rank_by = task.rank_by if bare_name(task.rank_by) in ("gain", *runs[0].metrics) else "reward"
    results = Results(
        __version__, settings.model_dump(mode="json"), [seed], runs, {}, rank_by=rank_by, env_id=task.env_id
    )
    headline, legend = headline_table(results)
    common.print_table(headline)
    common.print_lines(legend, "")
    rows = [
        [shown_heading(name), number(value * shown_factor(name, results.scenario), 4)]
        for name, value in runs[0].metrics.items()
        if name != "blocked_share" or settings.constellation.max_cells
    ]
    if held is not None:
        rows.append(
            [f"handover limit of {settings.objective.handover_limit:g} per epoch held", "yes" if held else "no"]
        )
    common.print_table(TextTable(f"Every metric of {runs[0].policy}", ["metric", "value"], rows))
    common.print_lines(*describe_cost(results))

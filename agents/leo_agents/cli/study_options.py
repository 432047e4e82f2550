"""The options that `compare` and `sweep` share."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from leo_agents.adapters.task_choice import choose_task
from leo_agents.cli import common
from leo_agents.cli.assignments import read_own_metrics
from leo_agents.running.runner import Progress, Runner
from leo_agents.scoring.seeds import choose_seeds
from leo_agents.studies.compare import Contest

_FOLDER = "The folder for results; by default a new one under results/."
_VALIDATION = "Use the episodes that are set aside for tuning, in place of those for the final score."
_RANK = (
    "The metric that says which policy is best, such as delay_p99_s; -NAME for your own if lower is better. "
    "By default gain in the paper's task, and else reward."
)


@dataclasses.dataclass(frozen=True)
class RunOptions:
    """Which episodes are run, and where."""

    elements: common.ElementsOption = None
    epochs: common.EpochsOption = None
    seeds: Annotated[int, typer.Option(metavar="N", help="How many episodes each policy runs, up to 100.")] = 10
    validation: Annotated[bool, typer.Option("--validation", help=_VALIDATION)] = False
    baselines: Annotated[bool, typer.Option(help="Add the task's baselines, which `leo-gym list` names.")] = True
    out: Annotated[Path | None, typer.Option(metavar="DIR", help=_FOLDER)] = None
    overwrite: common.OverwriteOption = False
    workers: common.WorkersOption = None
    scheduler: common.SchedulerOption = None

    def runner(self, folder: Path, progress: Progress) -> Runner:
        return Runner(folder, self.workers, self.scheduler, self.overwrite, progress)


@dataclasses.dataclass(frozen=True)
class ScoreOptions:
    """How the policies are set up, judged and shown."""

    as_json: common.JsonOption = False
    wrapper: common.WrappersOption = None
    vec_normalize: common.StatisticsOption = None
    own_metric: common.OwnMetricsOption = None
    rank_by: Annotated[str | None, typer.Option(metavar="NAME", help=_RANK)] = None
    env: common.EnvOption = None


def contest_of(policies: list[str] | None, running: RunOptions, scoring: ScoreOptions) -> Contest:
    task = choose_task(policies or (), scoring.env).task
    specs = common.own_agents(task, policies or (), scoring.wrapper, scoring.vec_normalize)
    seeds, own = choose_seeds(running.seeds, running.validation), read_own_metrics(scoring.own_metric)
    return Contest.of(specs, seeds, running.baselines, metrics=own, rank_by=scoring.rank_by, env_id=scoring.env)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass among a command's parameters, and gather their values again."""
    groups, flat = dict[str, Any](), list[inspect.Parameter]()
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def gathering(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
        command(**given)

    vars(gathering)["__signature__"] = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in flat])
    gathering.__annotations__ = {one.name: one.annotation for one in flat}
    return gathering

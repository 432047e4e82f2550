"""leo-gym list"""

import inspect
import re
from typing import Annotated

import typer

from leo_agents.cli import common
from leo_agents.policies.baselines import BASELINES
from leo_agents.reports.tables import TextTable
from leo_agents.task import Task, declared_tasks, default_scenario, find_task, named_policies
from leo_gym import LeoGymError, load_scenario, scenario_names
from leo_gym.kit import solver_names


def list_choices(
    scenario: Annotated[
        str | None, typer.Argument(help="A scenario to print in full, as a TOML file to start from.")
    ] = None,
    changes: common.SetOption = None,
    env: Annotated[
        str | None,
        typer.Option(metavar="ID", help="List the policies of the task with this id; by default the paper's."),
    ] = None,
) -> None:
    """List the tasks, scenarios, policies and solvers.

    A solver makes one of a policy's decisions: handover, hopping (which cells the beams light), sharing (which beams
    borrow the ground networks' band) or power. With a scenario's name, it prints all that scenario's settings instead.
    """
    if scenario is not None:
        text = load_scenario(scenario, overrides=common.read_overrides(changes)).to_toml()
        # Escapes keep it valid TOML in any encoding of the output.
        print(re.sub(r"[^\x00-\x7f]", lambda match: f"\\U{ord(match[0]):08x}", text), end="")
        return
    if changes:
        raise LeoGymError("--set needs a scenario to change, as in: leo-gym list paper --set traffic.rate_gbps=7")
    task = find_task(env)
    tasks = {one.env_id: one for one in (*declared_tasks(), task)}.values()
    for table in (
        TextTable("", ["task", "scenario", "ranked by", "baselines"], list(map(_task_row, tasks))),
        TextTable("", ["scenario", ""], [[name, load_scenario(name).description] for name in scenario_names()]),
        TextTable("", ["policy", f"in {task.env_id}"], [[name, _summary(task, name)] for name in named_policies(task)]),
        TextTable(
            "",
            ["stage", "solvers, to join as handover+hopping+sharing[+power]"],
            [[stage, ", ".join(names)] for stage, names in solver_names().items()],
        ),
    ):
        common.print_table(table, justify_numbers=False)


def _task_row(task: Task) -> list[str]:
    return [task.env_id, load_scenario(default_scenario(task)).name, task.rank_by, ", ".join(task.baselines)]


def _summary(task: Task, name: str) -> str:
    """A task's own policy is described by its solvers, or by the first line of its docstring."""
    if name not in task.policies:
        return BASELINES[name].summary
    source = task.policies[name]
    text = source if isinstance(source, str) else inspect.getdoc(getattr(source, "func", source)) or ""
    return text.partition("\n")[0].removesuffix(".")

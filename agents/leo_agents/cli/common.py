"""Options and output that the commands share. Results go to standard output, all else to standard error."""

import codecs
import io
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import progress
from rich.console import Console
from typer.core import TyperCommand

from leo_agents.adapters.agent import Agent, PolicySpec, as_agent
from leo_agents.adapters.lookup import resolve
from leo_agents.adapters.task_choice import TaskChoice, choose_task
from leo_agents.cli.assignments import read_overrides
from leo_agents.cli.layout import laid_out
from leo_agents.pipes import outliving_readers
from leo_agents.reports.tables import TextTable
from leo_agents.running.request import describe_failure
from leo_agents.running.runner import Progress
from leo_agents.task import Task, first_baseline, named_policies, task_scenario
from leo_gym import LeoGymError, Scenario
from leo_gym.kit import cache_is_cold

ScenarioOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="A built-in scenario or a TOML file; by default the task's.")
]
EnvOption = Annotated[
    str | None,
    typer.Option(
        "--env",
        metavar="ID",
        help="Picks the task by a Gymnasium id: LeoBeam-v0 (the paper's), LeoBeamHop-v0 (which cells to light), "
        "LeoBeamSelect-v0 (which satellite serves each cell), or module:ID for your own. By default that of a saved "
        "agent, or else the paper's.",
    ),
]
PoliciesArgument = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="POLICY",
        help="Each is a name from `leo-gym list`, solvers joined as in stay+wmis+greedy, a saved agent's path, or "
        "module:callable for your own.",
        show_default=False,
    ),
]
SetOption = Annotated[  # `read_overrides` makes it load_scenario's `overrides`
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Changes a scenario's setting, as in traffic.rate_gbps=7. `leo-gym list paper` shows the keys. "
        "May be repeated.",
    ),
]
ScenariosOption = Annotated[
    list[str] | None,
    typer.Option(
        "--scenario", metavar="NAME", help="A built-in scenario or a TOML file; by default the task's. May be repeated."
    ),
]
WrappersOption = Annotated[
    list[str] | None,
    typer.Option(
        "--wrapper",
        metavar="MODULE:CALLABLE",
        help="A Gymnasium wrapper that your agent was trained with. Repeat it, innermost first.",
    ),
]
StatisticsOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="The file in which Stable-Baselines3's VecNormalize saved your agent's statistics, or the word none. "
        "By default it is looked for beside the agent.",
    ),
]
ElementsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A file of real orbits (TLE or OMM), in place of the scenario's.")
]
EpochsOption = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="N",
        help="The episode's length; by default the scenario's. A shorter one allows fewer handovers.",
    ),
]
SeedOption = Annotated[
    int, typer.Option(min=0, metavar="N", help="Fixes the traffic, the weather and all else left to chance.")
]
OwnMetricsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--own-metric",
        metavar="MODULE:CALLABLE",
        help="Your function f(state, info), whose mean over the epochs is shown as a metric. May be repeated.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Start afresh, and replace what is at --out.")]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="How many processes to use; by default one a core.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on several computers, through the Dask scheduler at this address."),
]

_SPELT = str.maketrans({"δ": "delta", "−": "-", "≤": "<=", "≥": ">=", "±": "+/-", "²": "^2", "–": "-", "×": "x"})

# Users' names pass through these, so neither reads markup.
results_console = Console(markup=False, highlight=False, emoji=False)
console = Console(stderr=True, markup=False, highlight=False, emoji=False)


class Command(TyperCommand):
    """Warns of an option that takes one value and is given several. Does its work even if nobody reads its output."""

    @outliving_readers()
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(list(args))[2]
        for option in dict.fromkeys(one for one in given if given.count(one) > 1):
            if not option.multiple and not getattr(option, "is_flag", False):
                tell(f"warning: {option.opts[0]} takes one value, so only the last is used")
        return super().parse_args(ctx, args)

    @outliving_readers()
    def invoke(self, ctx: Any) -> Any:
        return super().invoke(ctx)


def load_scenarios(
    task: Task, names: Sequence[Any] | None, elements: Path | None, epochs: int | None, changes: list[str] | None
) -> list[Scenario]:
    overrides = read_overrides(changes)
    return [
        task_scenario(task, one, elements=elements, max_epochs=epochs, overrides=overrides) for one in names or [None]
    ]


@contextmanager
def blaming(*policies: PolicySpec) -> Iterator[None]:
    """Turn an error in a user's policy into a line that names it."""
    try:
        yield
    except (LeoGymError, OSError):
        raise
    except Exception as error:
        if own := [str(as_agent(policy)) for policy in policies if resolve(policy)[0] == "custom"]:
            raise LeoGymError(f"the policy {' or '.join(own)} failed: {describe_failure(error)}") from None
        raise


def own_agents(
    task: Task, policies: Sequence[str], wrappers: list[str] | None, statistics: str | None
) -> list[PolicySpec]:
    """Give the user's own policies their wrappers and statistics. The built-in ones stay as they are."""
    own = [policy for policy in policies if policy not in named_policies(task) and resolve(policy, task)[0] != "staged"]
    if not wrappers and statistics is None:
        return list(policies)
    if not own:
        raise LeoGymError("--wrapper and --vec-normalize apply to saved agents and module:callable, and none is given")
    named: Any = False if statistics == "none" else statistics
    return [Agent(one, wrappers=wrappers or (), vec_normalize=named) if one in own else one for one in policies]


def task_and_policies(
    names: list[str] | None, env_id: str | None, wrappers: list[str] | None = None, statistics: str | None = None
) -> tuple[TaskChoice, list[PolicySpec]]:
    """Return the task and the policies to run on it, which without any names is its first baseline."""
    chosen = choose_task(names or (), env_id)
    specs = own_agents(chosen.task, names or [first_baseline(chosen.task)], wrappers, statistics)
    return chosen, list(map(chosen.bind, specs))


def folder_name(name: str, fingerprint: str) -> str:
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', name)[:40]}-{fingerprint[:8]}"


def report_failures(failures: Mapping[str, str]) -> None:
    for policy, failure in failures.items():
        tell(f"error: the policy {policy} failed on {failure}")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    plain = error.object[error.start : error.end].translate(_SPELT)
    return plain.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error("leo-gym", _spell)


def survive_any_encoding() -> None:
    """Spell out what a stream cannot encode, as when output is redirected on Windows."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="leo-gym")


def _as_printed(text: str) -> str:
    """Spell a text out before it is laid out, so that columns stay straight."""
    return text.encode(results_console.encoding, "leo-gym").decode(results_console.encoding)


def tell(message: str) -> None:
    console.print(message, soft_wrap=True)


def print_lines(*lines: str) -> None:
    for line in lines:
        results_console.print(_as_printed(line))


def announce_compilation() -> None:
    if cache_is_cold():
        tell("Compiling the simulator. This takes about half a minute, the first time only.")


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, progress.TimeRemainingColumn(), console=console) as bar:
        job = bar.add_task("", total=None)
        yield lambda done, total: bar.update(job, completed=done, total=total)


def print_table(table: TextTable, justify_numbers: bool = True) -> None:
    header, *rows = ([_as_printed(text) for text in row] for row in (table.header, *table.rows))
    if table.title:
        print_lines(table.title)
    for drawn in laid_out(table._replace(header=header, rows=rows), results_console.width, justify_numbers):
        results_console.print(drawn, "")

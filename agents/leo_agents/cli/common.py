"""Options and output that the commands share. Results go to standard output, all else to standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Column, Table

from leo_agents.evaluation.runner import Progress
from leo_agents.reports.tables import TextTable
from leo_gym._jit import cache_is_cold

ScenarioOption = Annotated[str, typer.Option(help="A built-in scenario's name, or a TOML file.")]
ElementsOption = Annotated[
    Path | None, typer.Option(help="A TLE or OMM file, in place of the scenario's constellation.")
]
EpochsOption = Annotated[int | None, typer.Option(min=1, help="The episode's length; by default the scenario's.")]
SeedOption = Annotated[int, typer.Option(min=0, help="Fixes the episode and the policy's random stream.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Start afresh, and replace what is at --out.")]
WorkersOption = Annotated[int | None, typer.Option(min=1, help="Local processes; by default one a core.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]

# Users' names pass through these, so neither reads markup.
results_console = Console(markup=False, highlight=False, emoji=False)
console = Console(stderr=True, markup=False, highlight=False, emoji=False)


def tell(message: str) -> None:
    console.print(message, soft_wrap=True)


def announce_compilation() -> None:
    if cache_is_cold():
        tell("Compiling the simulator's kernels. This takes about half a minute, the first time only.")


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
    first, *others = table.header
    columns = [Column(name, justify="right" if justify_numbers else "left", overflow="fold") for name in others]
    drawn = Table(
        Column(first, overflow="fold"),
        *columns,
        title=table.title,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        padding=(0, 1, 0, 0),
    )
    for row in table.rows:
        drawn.add_row(*row)
    results_console.print(drawn)

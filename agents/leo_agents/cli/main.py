"""The entry point, which turns users' mistakes into one line each."""

import sys
import warnings
from typing import Annotated, Any

import typer

from leo_agents.cli import collect, common, compare, inspection, listing, render, reproduce, run, sweep, train
from leo_agents.interrupts import heeding_interrupts
from leo_gym import LeoGymError, __version__

_TERMS = """\b
Terms:
  cell      A patch of ground, whose data waits until a beam lights it.
  handover  A cell's change from one satellite to another.
  epoch     One round of scheduling the beams: 0.2 s in the paper's task.
  policy    What controls the network: a rule, an algorithm or an agent.
  scenario  A set of orbits, cells, traffic and radio settings.
  task      A problem with its own reward. The default is that of the
            paper by Sun, Zhu and Peng (arXiv 2404.08967).
"""

# Rich's help would print <bool> beside each flag, as if it took a value.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    run.run,
    compare.compare,
    sweep.sweep,
    reproduce.reproduce,
    train.train,
    render.render,
    collect.collect,
    inspection.inspect,
):
    app.command(cls=common.Command, epilog=_TERMS)(_command)
app.command("list", epilog=_TERMS)(listing.list_choices)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback(epilog=_TERMS)
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Simulate how low-Earth-orbit satellites share their beams among cells on the ground.

    Run, compare and train the policies that control them. For a first look, try:

    \b
      leo-gym compare planner --scenario small
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    common.tell(f"warning: {message}")


def main(arguments: list[str] | None = None) -> None:
    common.survive_any_encoding()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            with heeding_interrupts():
                app(arguments, prog_name="leo-gym")
        except KeyboardInterrupt:
            sys.exit(130)
        except (LeoGymError, OSError) as error:
            common.tell(f"error: {error}")
            sys.exit(2)

"""leo-gym list"""

import re
from typing import Annotated

import typer

from leo_agents.adapters.lookup import BUILTINS
from leo_agents.cli import common
from leo_agents.reports.tables import TextTable
from leo_gym import LeoGymError, load_scenario, scenario_names
from leo_gym.kit import solver_names


def list_choices(
    scenario: Annotated[
        str | None, typer.Argument(help="A scenario to print in full, as a TOML file to start from.")
    ] = None,
    changes: common.SetOption = None,
) -> None:
    """List the scenarios, policies and solvers, or print one scenario."""
    if scenario is not None:
        text = load_scenario(scenario, overrides=common.read_overrides(changes)).to_toml()
        # Escapes keep it valid TOML in any encoding of the output.
        print(re.sub(r"[^\x00-\x7f]", lambda match: f"\\U{ord(match[0]):08x}", text), end="")
        return
    if changes:
        raise LeoGymError("--set needs a scenario to change, as in: leo-gym list paper --set traffic.rate_gbps=7")
    for table in (
        TextTable("", ["scenario", ""], [[name, load_scenario(name).description] for name in scenario_names()]),
        TextTable("", ["policy", ""], [[name, builtin.summary] for name, builtin in BUILTINS.items()]),
        TextTable(
            "",
            ["stage", "solvers, to join as handover+hopping+sharing[+power]"],
            [[stage, ", ".join(names)] for stage, names in solver_names().items()],
        ),
    ):
        common.print_table(table, justify_numbers=False)

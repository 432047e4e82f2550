"""leo-gym inspect"""

import io
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from leo_agents.cli import common
from leo_agents.files import check_destination, write_atomically
from leo_agents.formats import alike
from leo_agents.reports.tables import TextTable, number
from leo_gym import LeoGymError, Scenario, inspect_scenario, load_scenario

_MOST_CELLS = 40
_PICTURES = (".png", ".svg", ".pdf")


def inspect(
    scenario: Annotated[str, typer.Option(metavar="NAME", help="A built-in name or a TOML file.")] = "paper",
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    as_json: common.JsonOption = False,
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Draw the cells and their demand: .png, .svg or .pdf.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace what is at --map.")] = False,
) -> None:
    """Show what a scenario comes to.

    That is what was read from its files, the load, forced handovers and outage.
    """
    overrides = common.read_overrides(changes)
    settings = load_scenario(scenario, elements=elements, max_epochs=epochs, overrides=overrides)
    found = _inspect_and_draw(settings, picture, overwrite) if picture else inspect_scenario(settings)
    for message in found["warnings"]:
        common.tell(f"warning: {message}")
    if as_json:
        print(json.dumps(found))
        return
    common.print_table(TextTable("", [found["name"], ""], _overview(found)), justify_numbers=False)
    for path, notes in found["files"].items():
        common.results_console.print("\n  ".join([path, *notes]) + "\n", soft_wrap=True)
    columns = [found[f"cell_{key}"] for key in ("names", "latitude_deg", "longitude_deg", "outage_share")]
    rows = [
        [name, f"{latitude:.3f}", f"{longitude:.3f}", rate, f"{outage:.1%}"]
        for name, latitude, longitude, outage, rate in zip(*columns, alike(found["cell_rate_gbps"]), strict=True)
    ]
    common.print_table(TextTable("", ["cell", "latitude", "longitude", "Gbps", "outage"], rows[:_MOST_CELLS]))
    if len(rows) > _MOST_CELLS:
        common.results_console.print(f"--json lists the other {len(rows) - _MOST_CELLS:,} cells.")


def _inspect_and_draw(settings: Scenario, path: Path, overwrite: bool) -> dict[str, Any]:
    from matplotlib.figure import Figure

    if path.suffix.lower() not in _PICTURES:
        raise LeoGymError(f"--map takes a file that ends in {', '.join(_PICTURES)}, not {path.name!r}")
    check_destination(path, overwrite, "--map")
    figure, picture = Figure(figsize=(7.5, 6), layout="constrained"), io.BytesIO()
    found = inspect_scenario(settings, axes=figure.subplots())
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    write_atomically(path, picture.getvalue())
    common.tell(f"Wrote {path}")
    return found


def _describe_trace(found: dict[str, Any]) -> str:
    whole = f"{found['trace_rows']:,} rows over {found['trace_span_s']:,.10g} s"
    if found["trace_span_s"] <= found["episode_s"]:
        return whole
    return f"{whole}, which the mean rate is of; an episode replays only the first {found['episode_s']:,g} s"


def _overview(found: dict[str, Any]) -> list[list[str]]:
    dropped = ", ".join(f"{count:,} {reason}" for reason, count in found["satellites_dropped"].items())
    rate, own, most = (found[f"{key}_gbps"] for key in ("mean_rate", "capacity", "capacity_with_sharing"))
    sharing = f"; {found['load']:.0%} of {number(most)} Gbps, if every beam could share" if most > own else ""
    mean, worst = found["forced_handover_frequency"], found["worst_forced_handover_frequency"]
    limit = found["handover_limit"]
    trace = [["trace", _describe_trace(found)]] if found["trace_rows"] else []
    return [
        ["satellites", f"{found['satellites']:,} kept; dropped: {dropped or 'none'}"],
        ["ground", f"{len(found['cell_names']):,} cells, {found['clusters']:,} clusters"],
        ["episodes", f"{found['episode_s']:,g} s, from {found['earliest_start']}"],
        *trace,
        ["mean rate", f"{number(rate)} Gbps"],
        ["load", f"{rate / own:.0%} of the own band's {number(own)} Gbps{sharing}"],
        ["forced handovers", f"{number(mean, 2)} per cell and epoch; the worst cell has {number(worst, 2)}"],
        ["handover limit", f"{limit:g}" + (", which the orbits alone break" if worst > limit else "")],
        ["outage", f"{found['outage_share']:.1%} of cell-epochs"],
    ]

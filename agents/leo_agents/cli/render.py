"""leo-gym render"""

from pathlib import Path
from typing import Annotated

import typer

from leo_agents.cli import common
from leo_gym import load_scenario


def render(
    policy: Annotated[
        list[str] | None, typer.Option(help="By default reference. Give it twice for two side by side.")
    ] = None,
    scenario: common.ScenarioOption = "paper",
    elements: common.ElementsOption = None,
    epochs: Annotated[int, typer.Option(min=1, help="How far into the episode to go.")] = 600,
    seed: common.SeedOption = 0,
    out: Annotated[Path, typer.Option(help="A .gif for the episode, or a .png for its last epoch.")] = Path(
        "episode.gif"
    ),
    frames: Annotated[int, typer.Option(min=1, max=1000, help="The GIF's number of frames.")] = 30,
    scale: Annotated[float, typer.Option(min=0.1, max=1, help="Shrinks the picture.")] = 1.0,
    overwrite: common.OverwriteOption = False,
) -> None:
    """Draw an episode as a GIF or a PNG."""
    from leo_agents.reports.film import Film

    film = Film(out, overwrite, scale)
    settings = load_scenario(scenario, elements=elements, max_epochs=epochs)
    common.announce_compilation()
    with common.progress_bar("epochs") as progress:
        film.shoot(policy or ["reference"], settings, seed, frames, progress)
    film.save()
    common.tell(f"Wrote {out}")

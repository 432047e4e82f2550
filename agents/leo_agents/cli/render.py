"""leo-gym render"""

from pathlib import Path
from typing import Annotated

import typer

from leo_agents.cli import common
from leo_gym import load_scenario

_FILM_EPOCHS = 600


def render(
    policy: Annotated[
        list[str] | None, typer.Option(help="By default reference. Give it twice for two side by side.")
    ] = None,
    scenario: common.ScenarioOption = "paper",
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: Annotated[
        int | None,
        typer.Option(min=1, help=f"How far to go; by default {_FILM_EPOCHS}, or for .html the whole episode."),
    ] = None,
    seed: common.SeedOption = 0,
    out: Annotated[Path, typer.Option(help="A .html to play and explore, a .gif, or a .png of the last epoch.")] = Path(
        "episode.gif"
    ),
    frames: Annotated[int, typer.Option(min=1, max=1000, help="The GIF's number of frames.")] = 30,
    scale: Annotated[float, typer.Option(min=0.1, max=1, help="Shrinks a GIF or a PNG.")] = 1.0,
    overwrite: common.OverwriteOption = False,
) -> None:
    """Draw an episode as a page to play, a GIF or a PNG."""
    from leo_agents.reports.film import Film
    from leo_agents.reports.replay import Replay

    paged = out.suffix.lower() in (".html", ".htm")
    show = Replay(out, overwrite) if paged else Film(out, overwrite, scale, frames)
    settings = load_scenario(
        scenario,
        elements=elements,
        max_epochs=epochs or (None if paged else _FILM_EPOCHS),
        overrides=common.read_overrides(changes),
    )
    common.announce_compilation()
    with common.progress_bar("epochs") as progress:
        show.shoot(policy or ["reference"], settings, seed, progress)
    show.save()
    common.tell(f"Wrote {out}")

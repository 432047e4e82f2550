"""leo-gym render"""

from pathlib import Path
from typing import Annotated

import typer

from leo_agents.cli import common

_FILM_EPOCHS = 600


def render(
    policies: Annotated[
        list[str] | None, typer.Argument(help="Up to four, to show side by side. By default the task's first baseline.")
    ] = None,
    policy: Annotated[list[str] | None, typer.Option(help="Another way to name a policy. It may be repeated.")] = None,
    scenario: common.ScenarioOption = None,
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: Annotated[
        int | None,
        typer.Option(
            min=1, help=f"How much of the episode to show; by default {_FILM_EPOCHS} epochs, or for .html all."
        ),
    ] = None,
    seed: common.SeedOption = 0,
    out: Annotated[Path, typer.Option(help="A .html to play and explore, a .gif, or a .png of the last epoch.")] = Path(
        "episode.gif"
    ),
    frames: Annotated[int, typer.Option(min=1, max=1000, help="The GIF's number of frames.")] = 30,
    scale: Annotated[float, typer.Option(min=0.1, max=1, help="Shrinks a GIF or a PNG.")] = 1.0,
    overwrite: common.OverwriteOption = False,
    env: common.EnvOption = None,
) -> None:
    """Draw an episode as a page to play, a GIF or a PNG."""
    from leo_agents.reports.film import Film
    from leo_agents.reports.replay import Replay

    paged = out.suffix.lower() in (".html", ".htm")
    show = Replay(out, overwrite) if paged else Film(out, overwrite, scale, frames)
    chosen, specs = common.task_and_policies([*(policies or ()), *(policy or ())], env)
    (settings,) = common.load_scenarios(chosen.task, [scenario] if scenario else None, elements, None, changes)
    whole = settings.time.max_epochs
    shown = epochs or (whole if paged else min(whole, _FILM_EPOCHS))
    if shown > whole:
        common.tell(f"warning: the scenario's episode has {whole:,} epochs, so this shows another, of {shown:,}")
        settings = settings.updated(time={"max_epochs": shown})
    common.announce_compilation()
    with common.blaming(*specs), common.progress_bar("epochs") as progress:
        show.shoot(specs, settings, seed, shown, progress)
    show.save()
    common.tell(f"Wrote {out}")

"""leo-gym collect"""

import re
from pathlib import Path
from typing import Annotated

import typer

from leo_agents.adapters.agent import as_agent
from leo_agents.adapters.lookup import resolve
from leo_agents.cli import common
from leo_agents.datasets.writer import DatasetWriter
from leo_agents.running.request import describe_failure
from leo_gym import LeoGymError, load_scenario

_ENV = "The id whose actions are stored; by default the one that holds the policy's best."


def collect(
    policy: Annotated[str, typer.Option(help="A built-in policy, a saved agent, or module:callable.")] = "reference",
    scenario: common.ScenarioOption = "paper",
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    episodes: Annotated[int, typer.Option(min=1, help="How many to collect.")] = 10,
    seed: Annotated[int, typer.Option(min=0, max=2**62, help="The first episode's seed; the others follow it.")] = 0,
    env: Annotated[str | None, typer.Option(metavar="ID", help=_ENV)] = None,
    dataset_id: Annotated[str | None, typer.Option(help="By default leo-gym/SCENARIO/POLICY-v0.")] = None,
    out: Annotated[Path | None, typer.Option(help="The folder of datasets; by default Minari's.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a dataset with this id.")] = False,
    wrapper: common.WrappersOption = None,
    vec_normalize: common.StatisticsOption = None,
) -> None:
    """Write a policy's episodes as a Minari dataset, and print its id."""
    settings = load_scenario(scenario, elements=elements, max_epochs=epochs, overrides=common.read_overrides(changes))
    agent = as_agent(common.own_agents([policy], wrapper, vec_normalize)[0])
    dataset_id = dataset_id or f"leo-gym/{_word(settings.name)}/{_word(Path(policy).name.removesuffix('.zip'))}-v0"
    writer = DatasetWriter(dataset_id, out, overwrite)
    common.announce_compilation()
    try:
        with common.progress_bar("epochs") as progress:
            collector = writer.write(agent, settings, env, range(seed, seed + episodes), progress)
    except Exception as error:
        if resolve(policy)[0] != "custom" or isinstance(error, LeoGymError | OSError):
            raise
        raise LeoGymError(f"the policy {policy} failed: {describe_failure(error)}") from None
    common.tell(f"Wrote {collector.recorder.steps:,} steps of {collector.env_id} to {writer.folder}")
    print(dataset_id)


def _word(name: str) -> str:
    return re.sub(r"\W+", "-", name).strip("-") or "unnamed"

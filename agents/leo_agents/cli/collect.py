"""leo-gym collect"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from leo_agents.adapters.agent import as_agent
from leo_agents.cli import common
from leo_agents.cli.assignments import read_env_options
from leo_agents.datasets.writer import DatasetWriter
from leo_agents.ids import plain_id
from leo_agents.task import find_task, recipe_of

_POLICY = "A built-in policy, a saved agent, or module:callable; by default the task's first baseline."
_ENV = (
    "The Gymnasium id whose actions are stored, which also picks the task. By default the id that can store the "
    "policy's decisions most exactly."
)
_OPTION = "An argument that changes the env's spaces or reward, as in one_beam=true. May be repeated."


def collect(
    policy: Annotated[str | None, typer.Option(metavar="NAME", help=_POLICY)] = None,
    scenario: common.ScenarioOption = None,
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    episodes: Annotated[int, typer.Option(min=1, help="How many episodes to record.")] = 10,
    seed: Annotated[int, typer.Option(min=0, max=2**62, help="The first episode's seed; the others follow it.")] = 0,
    env: Annotated[str | None, typer.Option(metavar="ID", help=_ENV)] = None,
    env_option: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help=_OPTION)] = None,
    dataset_id: Annotated[
        str | None, typer.Option(help="The dataset's name; by default leo-gym/SCENARIO/POLICY-v0.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The folder of datasets; by default Minari's.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a dataset with this id.")] = False,
    wrapper: common.WrappersOption = None,
    vec_normalize: common.StatisticsOption = None,
) -> None:
    """Record a policy's episodes as a dataset for offline RL.

    It writes the format of the library Minari, and prints the id that minari.load_dataset takes.
    """
    task_id = env and find_task(env).env_id  # a policy keeps the id that it is scored on, and is recorded on `env`
    chosen, (spec,) = common.task_and_policies([policy] if policy else None, task_id, wrapper, vec_normalize)
    (settings,) = common.load_scenarios(chosen.task, [scenario] if scenario else None, elements, epochs, changes)
    known = {name for form in recipe_of(chosen.task).forms for name in form} | {*chosen.task.reward_options}
    agent, policy = replace(as_agent(spec), env_options=read_env_options(env_option, sorted(known))), str(spec)
    dataset_id = dataset_id or f"leo-gym/{_word(settings.name)}/{_word(Path(policy).name.removesuffix('.zip'))}-v0"
    writer = DatasetWriter(dataset_id, out, overwrite)
    common.announce_compilation()
    with common.blaming(agent), common.progress_bar("epochs") as progress:
        collector = writer.write(agent, settings, env and plain_id(env), range(seed, seed + episodes), progress)
    common.tell(f"Wrote {collector.recorder.steps:,} steps of {collector.env_id} to {writer.folder}")
    print(dataset_id)


def _word(name: str) -> str:
    return re.sub(r"\W+", "-", name).strip("-") or "unnamed"

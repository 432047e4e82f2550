"""leo-gym train"""

from pathlib import Path
from typing import Annotated, Any

import typer

from leo_agents.cli import common
from leo_agents.extras import require_extra
from leo_agents.files import check_writable
from leo_agents.reports.tables import number
from leo_agents.task import find_task
from leo_agents.training.folders import choose_run
from leo_agents.training.job import usual_scenario

_ABOUT_A_SCORE = ("scenario", "metric", "gain", "handover_frequency", "handover_limit")  # the other keys are policies


def train(
    algorithm: Annotated[
        str | None,
        typer.Option(
            help="maskable-ppo, ppo, sac, dqn, or ars (random search). Without --env, ppo and sac train on LeoBeam-v0, "
            "maskable-ppo on LeoBeamHandover-v0, dqn on LeoBeamMove-v0, and ars on LeoBeamLink-v0."
        ),
    ] = None,
    network: Annotated[
        str | None,
        typer.Option(
            help="shared, whose weights all cells share so that it runs at any size, or mlp, a plain network. "
            "By default shared, where there is one."
        ),
    ] = None,
    env: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="The Gymnasium id to train on, which also picks the task: LeoBeamHop-v0 (which cells to light), "
            "LeoBeamSelect-v0 (which satellite serves each cell), an id of the paper's task, or module:ID.",
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A built-in scenario or a TOML file; by default the task's, or real-link on LeoBeamLink-v0. "
            "Repeat it to train on several of one size.",
        ),
    ] = None,
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    steps: Annotated[
        int | None,
        typer.Option(
            help="How many env steps to learn from, rounded up to whole batches. The default suits the algorithm."
        ),
    ] = None,
    imitate: Annotated[str | None, typer.Option(metavar="POLICY", help="Start by imitating this policy.")] = None,
    imitation_steps: Annotated[int, typer.Option(help="How many env steps of --imitate to learn from.")] = 192_000,
    seed: Annotated[int, typer.Option(help="Fixes the first weights and the training episodes.")] = 0,
    eval_every: Annotated[
        int | None, typer.Option(help="After every so many steps, the agent is saved and validated.")
    ] = None,
    eval_seeds: Annotated[int | None, typer.Option(help="How many episodes a validation runs.")] = None,
    out: Annotated[Path | None, typer.Option(help="The run's folder; by default one under runs/.")] = None,
    overwrite: common.OverwriteOption = False,
) -> None:
    """Train an agent by reinforcement learning.

    With none of --algorithm, --network, --env and --imitate, Stable-Baselines3's MaskablePPO learns on LeoBeamMove-v0
    when to hand a cell over. Now and then the agent is validated: scored on episodes that it does not train on.
    The best is kept as model.zip.

    The paper's task validates by gain: how many times lower the agent's cost is than that of stay, a baseline that
    never hands a cell over by choice. The cost counts data left waiting, capacity wasted, and handovers.

    After an interruption, the same command goes on.
    """
    require_extra("train", "leo-gym train")
    from leo_agents.training.trainer import run_job

    method = {"algorithm": algorithm, "network": network, "env_id": env, "imitate": imitate, "seed": seed}
    scenarios = common.load_scenarios(find_task(env), scenario or [usual_scenario(method)], elements, epochs, changes)
    amounts = {"steps": steps, "imitation_steps": imitation_steps, "eval_every": eval_every, "eval_seeds": eval_seeds}
    job, folder = choose_run({**method, **amounts, "scenarios": scenarios}, out, overwrite)
    check_writable(folder)
    common.announce_compilation()
    with common.progress_bar("steps") as progress:
        run_job(job, folder, overwrite, progress, _report)
    common.tell(
        f"The best agent in validation is {folder / 'model.zip'}. Score it with: leo-gym compare {folder / 'model.zip'}"
    )


def _report(entry: dict[str, Any]) -> None:
    done = (
        f"{entry['imitation_steps']:,} imitated + " if entry["imitation_steps"] else ""
    ) + f"{entry['steps']:,} steps"
    for score in entry["scores"]:
        means = {name: value for name, value in score.items() if name not in _ABOUT_A_SCORE}
        values = ", ".join(f"{name} {number(value)}" for name, value in means.items())
        gain = f"gain {number(score['gain'])} (stay's cost over the agent's); " if "gain" in score else ""
        metric, handovers = score.get("metric", "cost"), number(score["handover_frequency"], 2)
        common.tell(
            f"{done}, {score['scenario']}: {gain}mean {metric}: {values}; handovers per cell and epoch: {handovers}"
        )

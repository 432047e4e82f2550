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
        str | None, typer.Option(help="ppo or sac on LeoBeam-v0, maskable-ppo on LeoBeamHandover-v0, dqn or ars.")
    ] = None,
    network: Annotated[
        str | None, typer.Option(help="shared, which runs at any size, or mlp. By default shared, where there is one.")
    ] = None,
    env: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="The id to train on, or module:ID for your own. LeoBeamMove-v0 takes maskable-ppo, ppo and dqn; "
            "LeoBeamLink-v0, ars and ppo.",
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="By default the task's; on LeoBeamLink-v0, real-link. Repeat it to train on several of one size.",
        ),
    ] = None,
    changes: common.SetOption = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    steps: Annotated[
        int | None, typer.Option(help="Env steps of RL, rounded up to whole rollouts; by default the preset's.")
    ] = None,
    imitate: Annotated[str | None, typer.Option(metavar="POLICY", help="Start by imitating this policy.")] = None,
    imitation_steps: Annotated[int, typer.Option(help="Env steps of imitation.")] = 192_000,
    seed: Annotated[int, typer.Option(help="Fixes the run.")] = 0,
    eval_every: Annotated[
        int | None, typer.Option(help="RL steps between validations, each of which is a checkpoint.")
    ] = None,
    eval_seeds: Annotated[int | None, typer.Option(help="How many validation seeds.")] = None,
    out: Annotated[Path | None, typer.Option(help="The run's folder; by default one under runs/.")] = None,
    overwrite: common.OverwriteOption = False,
) -> None:
    """Train an agent with Stable-Baselines3. Run it again to go on after an interruption.

    With none of --algorithm, --network, --env and --imitate, it is maskable-ppo on LeoBeamMove-v0.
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
        gain = f"gain {number(score['gain'])}; " if "gain" in score else ""
        metric, handovers = score.get("metric", "δ_f"), number(score["handover_frequency"], 2)
        common.tell(f"{done}, {score['scenario']}: {gain}mean {metric} {values}; handovers {handovers}")

"""leo-gym train"""

from pathlib import Path
from typing import Annotated, Any

import typer

from leo_agents.cli import common
from leo_agents.policies.saved import require_training_extra
from leo_agents.reports.tables import number
from leo_agents.training.job import Job
from leo_gym import load_scenario
from leo_gym.scenario.validation import validated


def train(
    algorithm: Annotated[
        str, typer.Option(help="ppo or sac on LeoBeam-v0, or maskable-ppo on LeoBeamHandover-v0.")
    ] = "ppo",
    network: Annotated[
        str | None, typer.Option(help="shared, which runs at any size, or mlp. By default shared; for sac, mlp.")
    ] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(help="By default paper. Repeat it to train on several of one size.")
    ] = None,
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    steps: Annotated[int, typer.Option(help="Env steps of RL, rounded up to whole rollouts.")] = 500_000,
    imitate: Annotated[str | None, typer.Option(metavar="POLICY", help="Start by imitating this policy.")] = None,
    imitation_steps: Annotated[int, typer.Option(help="Env steps of imitation.")] = 192_000,
    seed: Annotated[int, typer.Option(help="Fixes the run.")] = 0,
    eval_every: Annotated[
        int, typer.Option(help="RL steps between validations, each of which is a checkpoint.")
    ] = 100_000,
    eval_seeds: Annotated[int, typer.Option(help="How many validation seeds.")] = 3,
    out: Annotated[Path | None, typer.Option(help="The run's folder; by default one under runs/.")] = None,
    overwrite: common.OverwriteOption = False,
) -> None:
    """Train an agent with Stable-Baselines3. Run it again to go on after an interruption."""
    require_training_extra("leo-gym train")
    from leo_agents.training.trainer import run_job

    scenarios = [load_scenario(name, elements=elements, max_epochs=epochs) for name in scenario or ["paper"]]
    settings = {
        "algorithm": algorithm.lower(),
        "network": network or ("mlp" if algorithm.lower() == "sac" else "shared"),
    }
    amounts = {
        "steps": steps,
        "imitation_steps": imitation_steps,
        "seed": seed,
        "eval_every": eval_every,
        "eval_seeds": eval_seeds,
    }
    job = validated(Job, {**settings, **amounts, "scenarios": scenarios, "imitate": imitate})
    folder = out or Path("runs", f"{job.algorithm}-{job.fingerprint[:8]}")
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
        values = ", ".join(f"{name} {number(score[name])}" for name in ("agent", "reference", "stay"))
        common.tell(
            f"{done}, {score['scenario']}: mean δ_f {values}; handovers {number(score['handover_frequency'], 2)}"
        )

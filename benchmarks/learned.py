"""Train the policy `learned`, by reinforcement learning alone. The same command goes on after an interruption."""

import argparse
from pathlib import Path

from leo_agents.training.job import make_job
from leo_agents.training.trainer import run_job
from leo_gym import load_scenario

SCENARIOS = ["paper"] + 2 * ["paper-critical"] + 2 * ["hotspot"] + 3 * ["wide-beam"]  # one for each group of envs
PRESET = {
    "env": {"interval": 10},
    "envs": 32,
    "group": 4,
    "reward_scale": 0.1,
    "decay": True,
    "n_steps": 32,
    "batch_size": 256,
    "n_epochs": 3,
    "learning_rate": 2.5e-3,
    "gamma": 0.95,
    "gae_lambda": 0.7,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/learned"))
    options = parser.parse_args()
    amounts = {"steps": 1_400_000, "eval_every": 200_000, "eval_seeds": 12}
    job = make_job({"scenarios": list(map(load_scenario, SCENARIOS)), "preset": PRESET, **amounts})

    def report(entry: dict) -> None:
        print(entry["steps"], {score["scenario"]: round(score["gain"], 2) for score in entry["scores"]}, flush=True)

    run_job(job, options.out, False, lambda done, total: None, report)


if __name__ == "__main__":
    main()

"""Search for a preset of LeoBeamMove-v0 on the validation seeds. It needs optuna: pip install optuna.

The first trial is the preset as it stands. Trials are kept in --out, so several processes can search together, and the
same command goes on after an interruption.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend
from trial import gains, job_with

_PPO = {
    "learning_rate": [5e-4, 1e-3, 2e-3, 4e-3],
    "gamma": [0.7, 0.8, 0.9, 0.95],
    "gae_lambda": [0.6, 0.8, 0.9],
    "n_epochs": [2, 3, 4, 6],
    "reward_scale": [0.1, 0.3, 1.0, 3.0],
    "ent_coef": [0.0, 0.003, 0.01],
}
_DQN = {
    "learning_rate": [1e-4, 3e-4, 6e-4],
    "gamma": [0.6, 0.7, 0.8],
    "n_steps": [1, 3, 5],
    "exploration_final_eps": [0.05, 0.15],
    "reward_scale": [0.1, 0.3],
}
_UNSTATED = {"reward_scale": 1.0, "ent_coef": 0.0}


def choices(algorithm: str) -> dict[str, list[Any]]:
    return {"dqn": _DQN, "ppo": _PPO, "maskable-ppo": _PPO | {"group": [1, 2, 4, 8]}}[algorithm]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithm", choices=["maskable-ppo", "ppo", "dqn"])
    parser.add_argument("network", choices=["shared", "mlp"])
    parser.add_argument("--scenario", nargs="+", default=["hotspot"])
    parser.add_argument("--steps", type=int, default=50_000)
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--out", type=Path, default=Path("results/search.log"))
    options = parser.parse_args()
    given = {"algorithm": options.algorithm, "network": options.network, "steps": options.steps}
    space = choices(options.algorithm)

    def log_gain(trial: optuna.Trial) -> float:
        changes = {name: trial.suggest_categorical(name, values) for name, values in space.items()}
        found = gains(job_with(options.scenario, changes, seed=trial.number, **given))
        trial.set_user_attr("gains", {name: round(gain, 2) for name, gain in found.items()})
        return float(np.mean(np.log(list(found.values()))))

    options.out.parent.mkdir(parents=True, exist_ok=True)
    study = optuna.create_study(
        storage=optuna.storages.JournalStorage(JournalFileBackend(str(options.out))),
        sampler=optuna.samplers.TPESampler(n_startup_trials=4),
        study_name=" ".join(map(str, [*given.values(), *options.scenario])),
        direction="maximize",
        load_if_exists=True,
    )
    if not study.trials:
        preset = _UNSTATED | {"group": 1} | job_with(options.scenario, {}, **given).preset
        study.enqueue_trial({name: preset[name] for name in space})
    study.optimize(log_gain, n_trials=max(options.trials - len(study.trials), 0))
    for trial in sorted((one for one in study.trials if one.value is not None), key=lambda one: -one.value):
        print(trial.user_attrs["gains"], trial.params)


if __name__ == "__main__":
    main()

"""Train the policy `learned`, by reinforcement learning alone. The same command goes on after an interruption.

MaskablePPO learns the moves. Evolution strategies (Salimans et al. 2017) then learn the priorities, from returns alone.
"""

import argparse
from pathlib import Path

import gymnasium as gym
import numpy as np

from leo_agents.tasks.paper.networks.priorities import SHAPE, priorities, priority_inputs
from leo_agents.tasks.paper.weights import MOVE_FORMAT, load_weights, pack_weights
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


PAIRS, ROUNDS, EPOCHS, SPREAD, RATE = 6, 240, 250, 0.06, 0.012


def evolve_priorities() -> np.ndarray:
    """In each round, mirrored changes to the weights all run one short episode, and are judged by its log δ_f."""
    rng, weights, trail = np.random.default_rng(0), np.zeros(SHAPE), []
    vectors = [gym.make_vec("LeoBeam-v0", 2 * PAIRS, scenario=name, threads=1) for name in ("hotspot", "paper")]
    layout, scale = vectors[0].get_attr("layout")[0], np.ones((SHAPE[0], 1))
    for round_number in range(ROUNDS):
        envs, noise = vectors[round_number % 3 == 2], rng.normal(size=(PAIRS, *SHAPE))
        trials = (weights + SPREAD * np.concatenate([noise, -noise])) * scale
        observations = envs.reset(seed=[2**41 + round_number] * envs.num_envs)[0]
        actions, cost = np.zeros(envs.action_space.shape), np.zeros(envs.num_envs)
        for _ in range(EPOCHS):
            inputs = priority_inputs(layout, observations)
            actions[:, -2 * layout.cells :] = priorities(trials, inputs)
            observations, *_, infos = envs.step(actions)
            cost += infos["penalty"]
        if round_number == 0:  # only measures the inputs' sizes
            scale = 1 / inputs.std(axis=(0, 2))[:, None]
            continue
        gaps = np.log(cost[PAIRS:] / cost[:PAIRS])
        weights += RATE * np.tensordot(gaps / (np.sqrt((gaps**2).mean()) + 1e-9), noise, 1) / PAIRS
        trail.append(weights * scale)
    return np.mean(trail[-ROUNDS // 4 :], axis=0).astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/learned"))
    options = parser.parse_args()
    amounts = {"steps": 1_400_000, "eval_every": 200_000, "eval_seeds": 12}
    job = make_job({"scenarios": list(map(load_scenario, SCENARIOS)), "preset": PRESET, **amounts})

    def report(entry: dict) -> None:
        print(entry["steps"], {score["scenario"]: round(score["gain"], 2) for score in entry["scores"]}, flush=True)

    run_job(job, options.out, False, lambda done, total: None, report)
    weights = load_weights(options.out / "weights.npz") | {"priority_weight": evolve_priorities()}
    del weights["format_version"]
    (options.out / "learned.npz").write_bytes(pack_weights(MOVE_FORMAT, weights))


if __name__ == "__main__":
    main()

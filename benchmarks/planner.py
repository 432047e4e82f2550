"""Score the planner on the validation seeds with some constants changed, as in: planner.py horizon=90,reach=2"""

import argparse
from functools import cache

import gymnasium as gym
import numpy as np

from leo_agents.evaluation.seeds import VALIDATION_SEEDS
from leo_agents.policies.planner.policy import Planner
from leo_agents.policies.planner.split import Tuning

SUITE = ["paper", "paper-critical", "hotspot", "wide-beam", "dense"]


@cache
def stay(scenario: str, seed: int) -> float:
    env, total, over = gym.make("LeoBeamMove-v0", scenario=scenario, interval=200), 0.0, False
    env.reset(seed=seed)
    while not over:
        _, reward, _, over, _ = env.step(0)
        total -= float(reward)
    return total


def planned(scenario: str, seed: int, tuning: Tuning) -> float:
    env, total, over = gym.make("LeoBeam-v0", scenario=scenario).unwrapped, 0.0, False
    obs, policy = env.reset(seed=seed)[0], Planner(env, tuning=tuning)
    while not over:
        obs, reward, _, over, _ = env.step(policy.act(obs))
        total -= float(reward)
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="*", default=[""])
    parser.add_argument("--scenario", nargs="+", default=SUITE)
    parser.add_argument("--seeds", type=int, default=24)
    options = parser.parse_args()
    for change in options.changes:
        pairs = (pair.split("=") for pair in change.split(",") if pair)
        tuning, gains = Tuning(**{name: float(value) for name, value in pairs}), {}
        for name in options.scenario:
            ratios = [stay(name, seed) / planned(name, seed, tuning) for seed in VALIDATION_SEEDS[: options.seeds]]
            gains[name] = round(float(np.exp(np.log(ratios).mean())), 2)
        print(change or "as shipped", gains, flush=True)


if __name__ == "__main__":
    main()

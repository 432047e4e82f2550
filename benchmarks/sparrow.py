"""What the sparrow search's size buys: P4's objective against the greedy pass alone, and the time."""

import time

import gymnasium as gym
import numpy as np

import leo_gym
from leo_agents.scoring.seeds import VALIDATION_SEEDS
from leo_gym.solvers import GeneticSharing, GreedySharing, SparrowSharing, WmisHopping

SOLVERS = {
    "greedy": GreedySharing(),
    **{
        f"sparrow {n} × {i}": SparrowSharing(population=n, iterations=i)
        for n, i in ((4, 2), (10, 5), (20, 20), (50, 50))
    },
    "GA": GeneticSharing(),
}


def sample_states(rate_gbps: float) -> list[leo_gym.State]:
    env, states = gym.make("LeoBeam-v0", scenario=leo_gym.load_scenario().updated(traffic={"rate_gbps": rate_gbps})), []
    for seed in VALIDATION_SEEDS[:10]:
        env.reset(seed=seed)
        for epoch in range(400):
            env.step(np.zeros(env.action_space.shape))
            if epoch % 80 == 0:
                states.append(env.unwrapped.state)
    return states


def main() -> None:
    rng = np.random.default_rng(0)
    for rate_gbps in (7.32, 7.92):
        cases = [
            (state, state.default_serving, WmisHopping()(state, state.default_serving, rng))
            for state in sample_states(rate_gbps)
        ]
        objectives = {}
        for name, solver in SOLVERS.items():
            solver(*cases[0], rng)
            start, shares = time.process_time(), [solver(*case, rng) for case in cases]
            milliseconds, objectives[name] = 1000 * (time.process_time() - start) / len(cases), 0.0
            for (state, _, beams), shared in zip(cases, shares, strict=True):
                own, extra = (np.bincount(beams[used], minlength=20) for used in (beams >= 0, shared))
                objectives[name] += (
                    (own * state.slot_gbit + extra * state.shared_slot_gbit - state.queue_gbit) ** 2
                ).sum()
            ratio = objectives[name] / objectives["greedy"]
            print(f"{rate_gbps} Gbps, {name:16} {ratio:.3f} of greedy's, {milliseconds:.2f} ms")


if __name__ == "__main__":
    main()

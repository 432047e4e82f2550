"""An upper bound on the reward of LeoBeamSelect-v0, beside some policies: `python benchmarks/selection_bound.py`.

The bound drops the cost and the gap of handovers, the limits on places and candidates, and interference, and it knows
the arrivals. A cell still has one beam at most, and data still has its deadline. It holds by weak duality: put any
price from 0 to 1 on the data delivered to each cell in each epoch. What is delivered is then worth at most its price,
which the best match of beams to cells bounds, plus the rest, which the arrivals bound. The prices come from a linear
program for the middle of each step.
"""

import argparse
import math

import gymnasium as gym
import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog

from leo_agents import compare
from leo_agents.scoring.seeds import choose_seeds
from leo_gym.kit import on_epoch

ENV_ID = "LeoBeamSelect-v0"


def prices(rate_gbit: np.ndarray, demand_gbit: np.ndarray, beams: int) -> np.ndarray:
    """(C,) Return what one more Gbit of link would add at each cell, if beam time is shared out at its best."""
    (slot, cell), (slots, cells) = np.nonzero(rate_gbit), rate_gbit.shape
    link, rate = np.arange(len(slot)), rate_gbit[slot, cell]
    if not len(link):
        return np.ones(cells)
    entries = np.r_[rate, np.ones(2 * len(link))], (np.r_[cell, cells + cell, 2 * cells + slot], np.tile(link, 3))
    limits = np.r_[demand_gbit, np.ones(cells), np.full(slots, beams)]
    found = linprog(-rate, sparse.coo_array(entries, (len(limits), len(link))), limits, method="highs-ipm")
    return np.clip(1 + found.ineqlin.marginals[:cells], 0, 1)


def reward_bound(env: gym.Env, seed: int) -> float:
    """Return a number that no policy's mean reward passes in this episode. The scenario needs a deadline."""
    base, rates, arrivals = env.unwrapped, [], []
    time, beams = base.scenario.time, base.scenario.radio.beams

    def note(info: dict | None) -> None:
        rates.append(base.state.link_gbit * base.state.visible * time.slots_per_epoch)
        arrivals.append(base.state.queue_gbit if info is None else info["arrivals_gbit"])

    with on_epoch(base, note):
        env.reset(seed=seed)
        while not env.step(np.zeros(len(base.cell_names), dtype=int))[3]:
            pass
    arrived_gbit, length = np.array(arrivals), round(base.step_s / time.epoch_s)  # row e can be sent from epoch e on
    worth, price = np.zeros((2, time.max_epochs, arrived_gbit.shape[1]))
    for first in range(0, time.max_epochs, length):
        end = min(first + length, time.max_epochs)
        worth[first:end] = (end - first) / time.max_epochs / arrived_gbit[first + 1 : end + 1].sum()
        price[first:end] = worth[first] * prices(rates[(first + end) // 2], arrived_gbit.mean(axis=0), beams)
    total, window = 0.0, math.ceil(base.scenario.traffic.deadline_s / time.epoch_s) + 1
    for epoch in range(time.max_epochs):
        table = np.repeat(rates[epoch][rates[epoch].any(axis=1)] * price[epoch], beams, axis=0)
        total += table[linear_sum_assignment(table, maximize=True)].sum()
        total += arrived_gbit[epoch] @ (worth[epoch : epoch + window] - price[epoch : epoch + window]).max(axis=0)
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=["always-highest", "least-loaded"])
    parser.add_argument("--scenario", default="region")
    parser.add_argument("--seeds", type=int, default=5, help="how many validation seeds")
    asked = parser.parse_args()
    seeds, env = choose_seeds(asked.seeds, validation=True), gym.make(ENV_ID, scenario=asked.scenario)
    results = compare(asked.policies, asked.scenario, seeds=seeds, baselines=False, env_id=ENV_ID, workers=1)
    rows = {"bound": [reward_bound(env, seed) for seed in seeds]}
    for name, rewards in (rows | {policy: results.values(policy) for policy in results.ranked()}).items():
        print(f"{name:28}{np.mean(rewards):.4f}   by seed:", *(f"{one:.3f}" for one in rewards))


if __name__ == "__main__":
    main()

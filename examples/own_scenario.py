"""Run a scenario of your own: towns in Peru from a CSV file, with a replayed trace, then with traffic from Python."""

from pathlib import Path

import numpy as np

from leo_agents import compare
from leo_gym import TrafficContext


class Rush:
    """Steady traffic that doubles in one random cell."""

    def reset(self, context: TrafficContext) -> None:
        self.gbit = context.mean_gbit.copy()
        self.gbit[context.rng.integers(len(self.gbit))] *= 2

    def arrivals(self, epochs: np.ndarray) -> np.ndarray:
        return np.tile(self.gbit, (len(epochs), 1))


scenario = Path(__file__).parent / "andes" / "scenario.toml"
for label, traffic in (("trace", None), ("rush", Rush())):
    for policy, row in compare(["planner"], scenario, traffic=traffic, seeds=2, workers=1).summary().items():
        print(f"{label:6}{policy:12} mean queue {row['queue_gbit']['mean']:.3f} Gbit")

"""What each hopping solver achieves in one epoch, on the same states of `reference`."""

import gymnasium as gym
import numpy as np

import leo_gym
from leo_agents import make_policy
from leo_agents.scoring.seeds import VALIDATION_SEEDS
from leo_agents.tasks.paper.reproduction.plan import ANTENNAS
from leo_gym.solvers import GreedyHopping, HighsHopping, WmisHopping

SOLVERS = {"WMIS": WmisHopping(), "greedy": GreedyHopping(), "HiGHS + greedy": HighsHopping()}


def measure(env: gym.Env) -> dict[str, np.ndarray]:
    """Return, for each solver, the mean fall in Σ(D − Q)² from lighting nothing, and the mean utilisation."""
    samples: dict[str, list] = {name: [] for name in SOLVERS}
    for seed in VALIDATION_SEEDS[:3]:
        env.reset(seed=seed)
        policy = make_policy("reference", env)
        for epoch in range(2000):
            state, decision = policy.state, policy.act(None)
            for name, solver in SOLVERS.items() if epoch % 20 == 0 else ():
                beams = solver(state, decision.serving, policy.rng)
                offered_gbit = np.bincount(beams[beams >= 0], minlength=20) * state.slot_gbit
                samples[name].append((offered_gbit @ (2 * state.queue_gbit - offered_gbit), (beams >= 0).mean()))
            env.step(decision)
    return {name: np.mean(values, axis=0) for name, values in samples.items()}


if __name__ == "__main__":
    for antenna, diameter_m in ANTENNAS.items():
        scenario = leo_gym.load_scenario("paper-critical").updated(radio={"satellite_antenna_diameter_m": diameter_m})
        found = measure(gym.make("LeoBeam-v0", scenario=scenario))
        for name, (fall, utilisation) in found.items():
            print(f"{antenna} {name:15} {fall / found['WMIS'][0]:.3f} of WMIS's fall, utilisation {utilisation:.3f}")

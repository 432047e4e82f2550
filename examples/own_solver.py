"""Choose which cells the beams light yourself, and leave the other decisions to `reference`, the paper's method.

Beams on different polarisations do not interfere, and beam b has polarisation b mod 2. docs/own-solver.md has the rest.
"""

import gymnasium as gym
import numpy as np

from leo_agents import Policy, compare, make_policy
from leo_gym import State


def one_beam_a_polarisation(state: State, serving: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Light each satellite's longest queues on its first two beams, unless that conflicts with another satellite."""
    scenario, conflict, left = state.scenario, state.conflicts(serving), state.queue_gbit.copy()
    beams = np.full((scenario.time.slots_per_epoch, len(state.satellite_ids), scenario.radio.beams), -1)
    for time, slot, beam in np.ndindex(*beams.shape[:2], 2):
        lit = beams[time, :, beam]  # by all satellites on this polarisation; -1 is an unlit beam
        allowed = (serving == slot) & (left > 0) & ~conflict[lit[lit >= 0]].any(axis=0)
        allowed &= ~np.isin(np.arange(len(serving)), beams[time])
        if allowed.any():
            beams[time, slot, beam] = cell = np.where(allowed, left, 0).argmax()
            left[cell] -= state.slot_gbit
    return beams


def mine(env: gym.Env, seed: int) -> Policy:
    return make_policy("reference", env, seed, hopping=one_beam_a_polarisation)


results = compare([mine], "small", seeds=2, workers=1)
print("mean cost of mine over reference:", results.ratio("mine"))

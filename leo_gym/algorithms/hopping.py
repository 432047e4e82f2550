"""Beam hopping: Algorithm 2, and the greedy baseline."""

import numpy as np

from leo_gym._arrays import Ints
from leo_gym.algorithms.links import Links
from leo_gym.algorithms.solver import Solver
from leo_gym.sim.state import State


class WmisHopping(Solver):
    """Algorithm 2 of Sun, Zhu and Peng: in each time slot, a greedy independent set by descending weight ratio."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        return Links(state, serving).wmis_beams()


class GreedyHopping(Solver):
    """The paper's greedy baseline: in each time slot, the longest remaining queues take the beams."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        return Links(state, serving).greedy_beams()

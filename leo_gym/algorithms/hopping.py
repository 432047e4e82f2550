"""Beam hopping: Algorithm 2, and the greedy baseline."""

import numpy as np

from leo_gym._arrays import Ints
from leo_gym.algorithms.links import Links
from leo_gym.algorithms.solver import Solver
from leo_gym.sim.state import State


class WmisHopping(Solver):
    """The paper's Algorithm 2: in each time slot, light the cells that have long queues and keep few others dark.

    It is a greedy search for a weighted maximum independent set (WMIS) of the graph that `conflict_graph` returns.
    """

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        return Links(state, serving).wmis_beams()


class GreedyHopping(Solver):
    """The paper's greedy baseline: in each time slot, the longest remaining queues take the beams."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        return Links(state, serving).greedy_beams()

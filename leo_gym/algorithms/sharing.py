"""The paper's greedy baseline for spectrum sharing."""

import numpy as np

from leo_gym._arrays import Bools
from leo_gym.algorithms.links import Links
from leo_gym.algorithms.solver import Solver
from leo_gym.sim.state import State


class GreedySharing(Solver):
    """The paper's greedy baseline: cells borrow all the terrestrial band that they can, longest queue first."""

    def __call__(self, state: State, serving: np.ndarray, beams: np.ndarray, rng: np.random.Generator) -> Bools:
        if not state.scenario.terrestrial.sharing:
            return np.zeros(np.shape(beams), dtype=bool)
        return Links(state, serving).greedy_shares(beams)

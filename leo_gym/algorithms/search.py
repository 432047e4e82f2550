"""What the sparrow search and the genetic algorithm share: how they start and how they finish."""

from abc import abstractmethod

import numpy as np

from leo_gym._arrays import Bools, Floats
from leo_gym.algorithms.links import Links
from leo_gym.algorithms.solver import Solver
from leo_gym.fast.fitness import Evaluator, new_evaluator
from leo_gym.fast.sharing import fill, sharing_problem
from leo_gym.sim.state import State


class SharingSearch(Solver):
    """A search over P4's variables, followed by the greedy pass unless `final_pass` is off.

    All searches start from the same range of densities, and are held to what each cell wants.
    """

    final_pass: bool = True

    def __call__(self, state: State, serving: np.ndarray, beams: np.ndarray, rng: np.random.Generator) -> Bools:
        if not state.scenario.terrestrial.sharing:
            return np.zeros(np.shape(beams), dtype=bool)
        evaluator = evaluator_for(state, serving, beams)
        if evaluator.first[-1]:
            self._search(evaluator, rng)
        shared = evaluator.best.reshape(evaluator.problem.beams.shape)
        if self.final_pass:
            fill(evaluator.problem, evaluator.exposure, np.ones(len(serving)), shared)
        return shared

    @abstractmethod
    def _search(self, evaluator: Evaluator, rng: np.random.Generator) -> None: ...


def evaluator_for(state: State, serving: np.ndarray, beams: np.ndarray) -> Evaluator:
    links = Links(state, serving)
    return new_evaluator(sharing_problem(links._rates, links.queue_gbit, links._checked_beams(beams)), links._coupling)


def first_densities(evaluator: Evaluator, count: int) -> Floats:
    """(count, C) The chance of each cell's bits in a first population, from sharing little to all that is wanted."""
    sizes = evaluator.problem.sizes
    return np.arange(1, count + 1)[:, None] * (evaluator.problem.wanted / np.maximum(sizes * count, 1))

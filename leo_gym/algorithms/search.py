"""What the sparrow search and the genetic algorithm share: the fitness of eq. 38, and the way they finish."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import inner, kernel, leaf
from leo_gym.algorithms.sharing import PLACE_MASK, SharingProblem, count_true, fill, sharing_problem
from leo_gym.algorithms.solver import Solver
from leo_gym.radio.terrestrial import Exposure, expose, first_overdraft
from leo_gym.sim.state import State


class Judge(NamedTuple):
    """Scores candidate solutions, and remembers the best. Sharing nothing, which scores 0, is the first best."""

    problem: SharingProblem
    exposure: Exposure
    first: Ints  # (C + 1,) where each cell's variables start in a solution
    place: Ints  # each variable's index into the flattened beams
    trial: Bools  # (T, S, B) scratch
    best: Bools  # (T, S, B)
    record: Floats  # (2,) the best's fitness, and the evaluations made


class SharingSearch(Solver):
    """A search over P4's variables, followed by the greedy pass unless `final_pass` is off.

    All searches start from the same range of densities, and are held to what each cell wants.
    """

    final_pass: bool = True

    def __call__(self, state: State, serving: np.ndarray, beams: np.ndarray, rng: np.random.Generator) -> Bools:
        if not state.scenario.terrestrial.sharing:
            return np.zeros(np.shape(beams), dtype=bool)
        judge = new_judge(state, serving, beams)
        if len(judge.place):
            self._search(judge, rng)
        if self.final_pass:
            fill(judge.problem, judge.exposure, np.ones(len(serving)), judge.best)
        return judge.best

    @abstractmethod
    def _search(self, judge: Judge, rng: np.random.Generator) -> None: ...


def new_judge(state: State, serving: np.ndarray, beams: np.ndarray) -> Judge:
    serving = state._checked_serving(serving)
    problem = sharing_problem(state._model, state.queue_gbit.copy(), state._checked_beams(serving, beams))
    exposure, shape = expose(state._coupling(serving), problem.wanted), problem.beams.shape
    first = np.concatenate([[0], problem.sizes.cumsum()])
    place = problem.variables[np.arange(shape[0]) < problem.sizes[:, None]] & PLACE_MASK
    return Judge(problem, exposure, first, place, np.zeros(shape, dtype=bool), np.zeros(shape, dtype=bool), np.zeros(2))


@kernel
def fitness(judge: Judge, bits: Bools) -> float:
    """Return eq. 38 less its value for sharing nothing, which is also what a solution that breaks eq. 16 scores.

    It first clears each cell's bits beyond the time slots that it wants, a cap that the greedy pass has too.
    """
    problem, trial = judge.problem, judge.trial.ravel()
    judge.record[1] += 1
    _cap(bits, judge.first, problem.wanted)
    for variable in range(len(bits)):
        trial[np.uint64(judge.place[variable])] = bits[variable]
    if first_overdraft(judge.exposure, problem.beams, judge.trial)[0] >= 0:
        return 0.0
    gain = 0.0
    for cell in range(len(problem.left_gbit)):
        sent_gbit = count_true(bits[judge.first[cell] : judge.first[cell + 1]]) * problem.gain_gbit
        gain += sent_gbit * (2 * problem.left_gbit[cell] - sent_gbit)
    if gain > judge.record[0]:
        judge.record[0] = gain
        copy_into(judge.best.ravel(), trial)
    return gain


def first_densities(judge: Judge, count: int) -> Floats:
    """(count, C) The chance of each cell's bits in a first population, from sharing little to all that is wanted."""
    sizes = judge.problem.sizes
    steps = np.arange(1, count + 1) / max(count, 1)
    return np.outer(steps, judge.problem.wanted / np.maximum(sizes, 1)).astype(np.float32)


@leaf
def _cap(bits: Bools, first: Ints, wanted: Ints) -> None:
    for cell in range(len(wanted)):
        own = bits[first[cell] : first[cell + 1]]
        extra, variable = count_true(own) - wanted[cell], len(own)
        while extra > 0:
            variable -= 1
            extra -= own[np.uint64(variable)]
            own[np.uint64(variable)] = False


@leaf
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@inner
def pick(rng: np.random.Generator, count: int) -> int:
    """Draw a whole number below `count`."""
    return int(rng.random() * count)

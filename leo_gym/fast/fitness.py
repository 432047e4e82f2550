"""Scoring the solutions of a search over P4's variables (eq. 38)."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.fast.cluster_room import Coupling, Exposure, expose, first_overdraft
from leo_gym.fast.jit import inner, kernel, leaf
from leo_gym.fast.sharing import PLACE_MASK, SharingProblem, count_true


class Evaluator(NamedTuple):
    """Scores candidate solutions, and remembers the best. Sharing nothing, which scores 0, is the first best."""

    problem: SharingProblem
    exposure: Exposure
    first: Ints  # (C + 1,) where each cell's variables start in a solution
    place: Ints  # each variable's index into the flattened beams
    trial: Bools  # (T, S, B) scratch
    best: Bools  # (T, S, B)
    best_fitness: Floats  # (1,)
    evaluations: Ints  # (1,)


def new_evaluator(problem: SharingProblem, coupling: Coupling) -> Evaluator:
    shape = problem.beams.shape
    return Evaluator(
        problem=problem,
        exposure=expose(coupling, problem.wanted),
        first=np.concatenate([[0], problem.sizes.cumsum()]),
        place=problem.variables[np.arange(shape[0]) < problem.sizes[:, None]] & PLACE_MASK,
        trial=np.zeros(shape, dtype=bool),
        best=np.zeros(shape, dtype=bool),
        best_fitness=np.zeros(1),
        evaluations=np.zeros(1, dtype=np.int64),
    )


@kernel
def fitness(evaluator: Evaluator, bits: Bools) -> float:
    """Return eq. 38 less its value for sharing nothing, which is also what a solution that breaks eq. 16 scores.

    It first clears each cell's bits beyond the time slots that it wants, a cap that the greedy pass has too.
    """
    problem, trial = evaluator.problem, evaluator.trial.ravel()
    evaluator.evaluations[0] += 1
    _cap(bits, evaluator.first, problem.wanted)
    for variable in range(len(bits)):
        trial[np.uint64(evaluator.place[variable])] = bits[variable]
    if first_overdraft(evaluator.exposure, problem.beams, evaluator.trial)[0] >= 0:
        return 0.0
    gain = 0.0
    for cell in range(len(problem.left_gbit)):
        sent_gbit = count_true(bits[evaluator.first[cell] : evaluator.first[cell + 1]]) * problem.gain_gbit[cell]
        gain += sent_gbit * (2 * problem.left_gbit[cell] - sent_gbit)
    if gain > evaluator.best_fitness[0]:
        evaluator.best_fitness[0] = gain
        copy_into(evaluator.best.ravel(), trial)
    return gain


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

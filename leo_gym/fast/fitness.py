"""Scoring the solutions of a search over P4's variables (eq. 38)."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints, Levels
from leo_gym.fast.cluster_room import FULL_ROOM, Coupling, Exposure, expose
from leo_gym.fast.jit import kernel, leaf
from leo_gym.fast.sharing import SharingProblem, unpack
from leo_gym.fast.simd import LEVEL_LANES, count, less, load, store, where


class Evaluator(NamedTuple):
    """Scores candidate solutions, and remembers the best. Sharing nothing, which scores 0, is the first best."""

    problem: SharingProblem
    exposure: Exposure
    first: Ints  # (C + 1,) where each cell's variables start in a solution
    chosen: Ints  # (T + 1,) scratch: one cell's variables that are set
    room: Levels  # (T, K padded) scratch
    best: Bools  # (T × S × B,)
    best_fitness: Floats  # (1,)
    evaluations: Ints  # (1,)


def new_evaluator(problem: SharingProblem, coupling: Coupling) -> Evaluator:
    exposure, first = expose(coupling, problem.wanted), np.zeros(len(problem.sizes) + 1, dtype=np.int64)
    problem.sizes.cumsum(out=first[1:])
    return Evaluator(
        problem=problem,
        exposure=exposure,
        first=first,
        chosen=np.zeros(len(problem.beams) + 1, dtype=np.int64),
        room=np.empty((len(problem.beams), len(exposure.budget)), dtype=np.uint16),
        best=np.zeros(problem.beams.size, dtype=bool),
        best_fitness=np.zeros(1),
        evaluations=np.zeros(1, dtype=np.int64),
    )


@kernel
def fitness(evaluator: Evaluator, bits: Bools) -> float:
    """Return eq. 38 less its value for sharing nothing, which is also what a solution that breaks eq. 16 scores.

    It first clears each cell's bits beyond the time slots that it wants, a cap that the greedy pass has too.
    """
    return inlined_fitness(evaluator, bits)


@leaf
def inlined_fitness(evaluator: Evaluator, bits: Bools) -> float:
    problem, room, gain = evaluator.problem, evaluator.room, 0.0
    evaluator.evaluations[0] += 1
    for time in range(len(room)):
        for at in range(0, room.shape[1], LEVEL_LANES):
            store(room[time], at, FULL_ROOM)
    for cell in range(len(problem.wanted)):
        used = _choose(bits[evaluator.first[cell] : evaluator.first[cell + 1]], problem.wanted[cell], evaluator.chosen)
        _take_room(problem.variables[cell], evaluator.chosen[:used], evaluator.exposure.level[cell], room)
        sent_gbit = used * problem.gain_gbit[cell]
        gain += sent_gbit * (2 * problem.left_gbit[cell] - sent_gbit)
    if _overdrawn(room, evaluator.exposure.budget):
        return 0.0
    if gain > evaluator.best_fitness[0]:
        evaluator.best_fitness[0] = gain
        for cell in range(len(problem.wanted)):
            for variable, bit in enumerate(bits[evaluator.first[cell] : evaluator.first[cell + 1]]):
                evaluator.best[unpack(problem.variables[cell, variable])[1]] = bit
    return gain


@leaf
def _choose(bits: Bools, wanted: int, chosen: Ints) -> int:
    """List the first `wanted` bits that are set, clear the others, and return how many are left."""
    found = 0
    for variable in range(len(bits)):
        chosen[np.uint64(found)] = variable
        found += bits[variable]
    rest = bits[chosen[wanted] if found > wanted else len(bits) :]
    for variable in range(len(rest)):
        rest[variable] = False
    return min(found, wanted)


@leaf
def _take_room(variables: Ints, chosen: Ints, level: Levels, room: Levels) -> None:
    for at in range(0, len(level), LEVEL_LANES):
        taken = load(level, at)
        for variable in chosen:
            row = room[unpack(variables[np.uint64(variable)])[0]]
            store(row, at, less(load(row, at), taken))


@leaf
def _overdrawn(room: Levels, budget: Levels) -> bool:
    for at in range(0, len(budget), LEVEL_LANES):
        lost = load(budget, at) * 0
        for time in range(len(room)):
            lost = where(load(room[time], at) == 0, lost + 1, lost)
        if count(lost > load(budget, at)):
            return True
    return False


@leaf
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@leaf
def pick(rng: np.random.Generator, count: int) -> int:
    """Draw a whole number below `count`."""
    return int(rng.random() * count)

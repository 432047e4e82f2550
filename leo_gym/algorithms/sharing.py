"""Spectrum sharing (P4): the problem that all solvers work on, and the greedy pass."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import inner, kernel, leaf
from leo_gym.algorithms.solver import Solver
from leo_gym.radio.link_budget import LinkModel
from leo_gym.radio.terrestrial import THRESHOLD, Coupling, Exposure, expose
from leo_gym.sim.state import State


class SharingProblem(NamedTuple):
    """P4. Its variables are the lit beams, cell by cell and then by time."""

    beams: Ints  # (T, S, B)
    left_gbit: Floats  # (C,) Q′, what hopping leaves
    gain_gbit: float  # from one shared time slot
    wanted: Ints  # (C,) shared time slots beyond which (D′ − Q′)² would rise
    first: Ints  # (C + 1,) where each cell's variables start; a cell with an empty queue has none
    place: Ints  # each variable's index into the flattened beams
    time: Ints  # each variable's time slot


class GreedySharing(Solver):
    """The paper's greedy baseline: cells share all that they can use, the longest remaining queue first."""

    def __call__(self, state: State, serving: np.ndarray, beams: np.ndarray, rng: np.random.Generator) -> Bools:
        shared = np.zeros(np.shape(beams), dtype=bool)
        if state.scenario.terrestrial.sharing:
            problem, coupling = pose(state, serving, beams)
            fill(problem, expose(coupling, problem.wanted), problem.left_gbit, shared)
        return shared


def pose(state: State, serving: np.ndarray, beams: np.ndarray) -> tuple[SharingProblem, Coupling]:
    serving = state._checked_serving(serving)
    problem = sharing_problem(state._model, state.queue_gbit.copy(), state._checked_beams(serving, beams))
    return problem, state._coupling(serving)


@kernel
def sharing_problem(model: LinkModel, queue_gbit: Floats, beams: Ints) -> SharingProblem:
    cells, flat = len(queue_gbit), beams.ravel()
    lit = np.zeros(cells + 1, dtype=np.int64)  # idle beams count at the end
    for index in range(len(flat)):
        lit[flat[index]] += 1
    left_gbit, wanted, first = np.empty(cells), np.empty(cells, dtype=np.int64), np.zeros(cells + 1, dtype=np.int64)
    for cell in range(cells):
        left_gbit[cell] = max(queue_gbit[cell] - lit[cell] * model.slot_gbit, 0.0)
        wanted[cell] = np.int64(min(left_gbit[cell] / model.shared_slot_gbit + 0.5, lit[cell]))
        first[cell + 1] = first[cell] + (lit[cell] if left_gbit[cell] > 0 else 0)
    place, time = _list_variables(first, flat, model.service_slots * model.beams)
    return SharingProblem(beams, left_gbit, model.shared_slot_gbit, wanted, first, place, time)


@inner
def _list_variables(first: Ints, flat_beams: Ints, per_time_slot: int) -> tuple[Ints, Ints]:
    place, time, cursor = np.empty(first[-1], dtype=np.int64), np.empty(first[-1], dtype=np.int64), first.copy()
    for slot in range(len(flat_beams) // per_time_slot):
        for index in range(slot * per_time_slot, (slot + 1) * per_time_slot):
            cell = flat_beams[index]
            if cell >= 0 and cursor[cell] < first[cell + 1]:
                place[cursor[cell]], time[cursor[cell]] = index, slot
                cursor[cell] += 1
    return place, time


@kernel
def fill(problem: SharingProblem, exposure: Exposure, urgency: Floats, shared: Bools) -> None:
    """Add to a feasible `shared` every beam that is wanted and keeps eq. 16, the most urgent cell first."""
    summed = np.zeros((len(shared), len(exposure.budget)), dtype=np.int32)
    left, missing, flat = exposure.budget.copy(), problem.wanted.copy(), shared.ravel()
    for cell in range(len(missing)):
        for variable in range(problem.first[cell], problem.first[cell + 1]):
            if flat[problem.place[variable]]:
                spend(summed[problem.time[variable]], exposure.level[cell], left)
                missing[cell] -= 1
    for cell in descending(urgency):
        for variable in range(problem.first[cell], problem.first[cell + 1]):
            if missing[cell] <= 0:
                break
            place, sums = problem.place[variable], summed[problem.time[variable]]
            if not flat[place] and fits(sums, exposure.level[cell], left):
                spend(sums, exposure.level[cell], left)
                flat[place] = True
                missing[cell] -= 1


@leaf
def fits(summed: Ints, level: Ints, left: Ints) -> bool:
    """Tell whether one more beam in this time slot takes it from no cluster that has none left to lose."""
    blocked = False
    for column in range(len(summed)):
        before = summed[column]
        blocked |= (before <= THRESHOLD) & (np.int32(before + level[column]) > THRESHOLD) & (left[column] == 0)
    return not blocked


@leaf
def spend(summed: Ints, level: Ints, left: Ints) -> None:
    """Add a beam to a time slot, and charge the clusters that it tips over the threshold."""
    for column in range(len(summed)):
        before = summed[column]
        after = np.int32(before + level[column])
        summed[column] = after
        left[column] -= (before <= THRESHOLD) & (after > THRESHOLD)


@inner
def descending(values: Floats) -> Ints:
    """Return the indices from the largest value down, ties in index order. It compiles far faster than argsort."""
    order = np.empty(len(values), dtype=np.int64)
    for index in range(len(values)):
        rank = 0
        for other in range(len(values)):
            rank += (values[other] > values[index]) | ((values[other] == values[index]) & (other < index))
        order[rank] = index
    return order

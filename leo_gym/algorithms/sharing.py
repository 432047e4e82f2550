"""Spectrum sharing (P4): the problem that all solvers work on, and the greedy pass."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints, Levels
from leo_gym._jit import glue, inner, kernel, leaf
from leo_gym.algorithms.solver import Solver
from leo_gym.radio.link_budget import LinkModel
from leo_gym.radio.terrestrial import FULL_ROOM, Coupling, Exposure, expose, objection, spend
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
        if not state.scenario.terrestrial.sharing:
            return np.zeros(np.shape(beams), dtype=bool)
        serving = state._checked_serving(serving)
        beams, priority = state._checked_beams(serving, beams), np.ones(len(serving))
        return share_greedily(state._model, state.queue_gbit.copy(), priority, beams, state._coupling(serving))


@glue
def share_greedily(model: LinkModel, queue_gbit: Floats, priority: Floats, beams: Ints, coupling: Coupling) -> Bools:
    """Run the greedy pass from nothing, with each cell's remaining queue multiplied by its priority."""
    shared = _nothing_shared(beams)
    if model.sharing:
        problem = sharing_problem(model, queue_gbit, beams)
        fill(problem, expose(coupling, problem.wanted), priority, shared)
    return shared


@inner
def _nothing_shared(beams: Ints) -> Bools:
    return np.zeros(beams.shape, dtype=np.bool_)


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
    """Beams that are no variables are all written to one spare entry, which saves a branch."""
    total, cursor, step = first[-1], first.copy(), first.copy()
    for cell in range(len(first)):
        step[cell] = cell + 1 < len(first) and first[cell + 1] > first[cell]
        cursor[cell] = first[cell] if step[cell] else total
    place, time = np.empty(total + 1, dtype=np.int64), np.empty(total + 1, dtype=np.int64)
    for slot in range(len(flat_beams) // per_time_slot):
        for index in range(slot * per_time_slot, (slot + 1) * per_time_slot):
            cell = flat_beams[np.uint64(index)]
            variable = np.uint64(cursor[cell])
            place[variable], time[variable], cursor[cell] = index, slot, cursor[cell] + step[cell]
    return place[:total], time[:total]


@kernel
def fill(problem: SharingProblem, exposure: Exposure, priority: Floats, shared: Bools) -> None:
    """Add to a feasible `shared` every beam that is wanted and keeps eq. 16, by priority times remaining queue."""
    room = np.full((len(shared), len(exposure.budget)), FULL_ROOM, dtype=np.uint16)
    left, missing, flat = exposure.budget.copy(), problem.wanted.copy(), shared.ravel()
    urgency, started = priority.copy(), count_true(flat) > 0
    for cell in range(len(missing)):
        urgency[cell] *= problem.left_gbit[cell]
        if started:
            missing[cell] -= _book_shared(problem, cell, exposure.level[cell], room, left, flat)
    for cell in descending(urgency):
        _share_more(problem, cell, missing[cell], exposure.level[cell], room, left, flat)


@leaf
def count_true(bits: Bools) -> int:
    count = 0
    for index in range(len(bits)):
        count += bits[index]
    return count


@leaf
def _book_shared(problem: SharingProblem, cell: int, level: Levels, room: Levels, left: Levels, shared: Bools) -> int:
    count = 0
    for variable in range(problem.first[cell], problem.first[cell + 1]):
        if shared[problem.place[variable]]:
            spend(room[problem.time[variable]], level, left)
            count += 1
    return count


@leaf
def _share_more(
    problem: SharingProblem, cell: int, missing: int, level: Levels, room: Levels, left: Levels, shared: Bools
) -> None:
    likely = np.int64(0)
    for variable in range(problem.first[cell], problem.first[cell + 1]):
        if missing <= 0:
            break
        place, time = np.uint64(problem.place[np.uint64(variable)]), np.uint64(problem.time[np.uint64(variable)])
        if shared[place]:
            continue
        found = objection(room[time], level, left, likely)
        if found >= 0:
            likely = found
        else:
            spend(room[time], level, left)
            shared[place] = True
            missing -= 1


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

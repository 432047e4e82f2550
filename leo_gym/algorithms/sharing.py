"""Spectrum sharing (P4): the problem that all solvers work on, and the greedy pass."""

from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints, Levels
from leo_gym._jit import glue, inner, kernel, leaf, unsigned, whole
from leo_gym.algorithms.solver import Solver
from leo_gym.radio.link_budget import LinkModel
from leo_gym.radio.terrestrial import Accounts, Coupling, Exposure, expose, open_accounts, spend
from leo_gym.sim.state import State

_PLACE_BITS = 32
PLACE_MASK = 2**_PLACE_BITS - 1


class SharingProblem(NamedTuple):
    """P4. Its variables are the lit beams, cell by cell and then by time."""

    beams: Ints  # (T, S, B)
    left_gbit: Floats  # (C,) Q′, what hopping leaves
    gain_gbit: float  # from one shared time slot
    wanted: Ints  # (C,) shared time slots beyond which (D′ − Q′)² would rise
    sizes: Ints  # (C,) its variables; a cell with an empty queue has none
    variables: Ints  # (C, T) each one's time slot in the high bits, and its index into the flattened beams in the low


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
    cells, per_time_slot = len(queue_gbit), model.service_slots * model.beams
    lit, variables = np.zeros(cells, dtype=np.int64), np.empty((cells, model.time_slots), dtype=np.int64)
    flat = beams.ravel()
    for time in range(model.time_slots):
        for place in range(time * per_time_slot, (time + 1) * per_time_slot):
            if flat[np.uint64(place)] >= 0:
                cell = unsigned(flat[np.uint64(place)])
                variables[cell, np.uint64(lit[cell])] = time << _PLACE_BITS | place
                lit[cell] += 1
    left_gbit, wanted = np.zeros(cells), np.zeros(cells, dtype=np.int64)
    for cell in range(cells):
        left_gbit[cell] = max(queue_gbit[cell] - lit[cell] * model.slot_gbit, 0.0)
        wanted[cell] = whole(min(left_gbit[cell] / model.shared_slot_gbit + 0.5, lit[cell]))
        lit[cell] = lit[cell] if left_gbit[cell] > 0 else 0
    return SharingProblem(beams, left_gbit, model.shared_slot_gbit, wanted, lit, variables)


@leaf
def _unpack(variable: int) -> tuple[Any, Any]:
    return np.uint64(variable >> _PLACE_BITS), np.uint64(variable & PLACE_MASK)


@kernel
def fill(problem: SharingProblem, exposure: Exposure, priority: Floats, shared: Bools) -> None:
    """Add to a feasible `shared` every beam that is wanted and keeps eq. 16, by priority times remaining queue."""
    accounts, missing, flat = open_accounts(exposure, len(shared)), problem.wanted.copy(), shared.ravel()
    urgency, started = priority.copy(), count_true(flat) > 0
    for cell in range(len(missing)):
        urgency[cell] *= problem.left_gbit[cell]
        if started:
            missing[cell] -= _book_shared(problem, cell, exposure.level[cell], accounts, flat)
    for cell in descending(urgency):
        _share_more(problem, cell, missing[cell], exposure.level[cell], accounts, flat)


@leaf
def count_true(bits: Bools) -> int:
    count = 0
    for index in range(len(bits)):
        count += bits[index]
    return count


@leaf
def _book_shared(problem: SharingProblem, cell: int, level: Levels, accounts: Accounts, shared: Bools) -> int:
    count = 0
    for variable in range(problem.sizes[cell]):
        time, place = _unpack(problem.variables[cell, variable])
        if shared[place]:
            count += spend(accounts, time, level, whole(0)) < 0
    return count


@leaf
def _share_more(
    problem: SharingProblem, cell: int, missing: int, level: Levels, accounts: Accounts, shared: Bools
) -> None:
    likely = whole(0)
    for variable in range(problem.sizes[cell]):
        if missing <= 0:
            break
        time, place = _unpack(problem.variables[cell, variable])
        if shared[place]:
            continue
        found = spend(accounts, time, level, likely)
        if found >= 0:
            likely = found
        else:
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

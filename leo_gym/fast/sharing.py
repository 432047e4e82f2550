"""Spectrum sharing (P4) as packed lists of variables, and the greedy pass over them."""

from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints, Levels
from leo_gym.fast.cluster_room import Accounts, Coupling, Exposure, expose, open_accounts, spend
from leo_gym.fast.jit import glue, inner, kernel, leaf, unsigned, whole

_PLACE_BITS = 32
_PLACE_MASK = 2**_PLACE_BITS - 1


class SharingProblem(NamedTuple):
    """P4. Its variables are the lit beams, cell by cell and then by time."""

    beams: Ints  # (T, S, B)
    left_gbit: Floats  # (C,) Q′, what hopping leaves
    gain_gbit: Floats  # (C,) from one shared time slot
    wanted: Ints  # (C,) shared time slots beyond which (D′ − Q′)² would rise
    sizes: Ints  # (C,) its variables; a cell with an empty queue has none
    variables: Ints  # (C, T) each one's time slot in the high bits, and its index into the flattened beams in the low


@glue
def share_greedily(
    rates: Any, queue_gbit: Floats, priority: Floats, beams: Ints, coupling: Coupling, allowed: bool
) -> Bools:
    """Run the greedy pass from nothing, with each cell's remaining queue multiplied by its priority."""
    shared = _nothing_shared(beams)
    if allowed:
        problem = sharing_problem(rates, queue_gbit, beams)
        fill(problem, expose(coupling, problem.wanted), priority, shared)
    return shared


@inner
def _nothing_shared(beams: Ints) -> Bools:
    return np.zeros(beams.shape, dtype=np.bool_)


@kernel
def sharing_problem(rates: Any, queue_gbit: Floats, beams: Ints) -> SharingProblem:
    """`rates` are the cells' `Rates`."""
    cells, per_time_slot = len(queue_gbit), beams.shape[1] * beams.shape[2]
    lit, variables = np.zeros(cells, dtype=np.int64), np.empty((cells, len(beams)), dtype=np.int64)
    flat = beams.ravel()
    for time in range(len(beams)):
        for place in range(time * per_time_slot, (time + 1) * per_time_slot):
            if flat[np.uint64(place)] >= 0:
                cell = unsigned(flat[np.uint64(place)])
                variables[cell, np.uint64(lit[cell])] = time << _PLACE_BITS | place
                lit[cell] += 1
    left_gbit, wanted = np.zeros(cells), np.zeros(cells, dtype=np.int64)
    for cell in range(cells):
        left_gbit[cell] = max(queue_gbit[cell] - lit[cell] * rates.own_gbit[cell], 0.0)
        gain_gbit = rates.shared_gbit[cell]
        wanted[cell] = whole(min(left_gbit[cell] / gain_gbit + 0.5, lit[cell])) if gain_gbit > 0 else 0
        lit[cell] = lit[cell] if left_gbit[cell] > 0 else 0
    return SharingProblem(beams, left_gbit, gain_gbit=rates.shared_gbit, wanted=wanted, sizes=lit, variables=variables)


@leaf
def unpack(variable: int) -> tuple[Any, Any]:
    return np.uint64(variable >> _PLACE_BITS), np.uint64(variable & _PLACE_MASK)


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
        time, place = unpack(problem.variables[cell, variable])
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
        time, place = unpack(problem.variables[cell, variable])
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

"""Beam hopping: Algorithm 2, and the greedy baseline."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import kernel, leaf, unsigned, whole
from leo_gym._simd import FLOAT_LANES, ceil, load, store, where
from leo_gym.algorithms.board import MAX_SCORE, Board, group_cells, light, new_board
from leo_gym.algorithms.solver import Solver
from leo_gym.algorithms.wmis_lanes import RATIO_STEPS, fill_lanes, fits_lanes, new_lanes, run_lanes
from leo_gym.radio.link_budget import LinkModel
from leo_gym.sim.state import State
from leo_gym.sim.world import IDLE

_CELL, _WEIGHT, _AROUND, _LAST, _CHANGE = range(5)  # rows of the running sums


class WmisHopping(Solver):
    """Algorithm 2 of Sun, Zhu and Peng: in each time slot, a greedy independent set by descending weight ratio."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        serving = state._checked_serving(serving)
        return wmis_schedule(
            state._model, state.queue_gbit.copy(), np.ones(len(serving)), serving, state._conflicts(serving)
        )


class GreedyHopping(Solver):
    """The paper's greedy baseline: in each time slot, the longest remaining queues take the beams."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        serving = state._checked_serving(serving)
        return greedy_schedule(
            state._model, state.queue_gbit.copy(), np.zeros_like(serving), 0.0, serving, state._conflicts(serving)
        )


@kernel
def wmis_schedule(model: LinkModel, queue_gbit: Floats, priority: Floats, serving: Ints, conflict: Bools) -> Ints:
    """Run Algorithm 2 on cells rather than vertices, with each cell's weight multiplied by its priority.

    The weight of eq. 34 is 2·R·Q, and 2·R cancels in the ratio. Weights are whole bits, so that the neighbourhood sums
    stay exact as they are updated.
    """
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    groups, left_gbit = group_cells(serving, conflict), queue_gbit.copy()
    lanes, filled, odd_beams = new_lanes(model.service_slots), 0, 0
    for group in range(model.service_slots):
        board = new_board(groups, group, serving, conflict, (model.service_slots, model.beams, model.polarisations))
        vertices, sums = np.zeros((len(board.cell), len(board.score))), np.zeros((5, len(board.score)))
        _count_neighbours(board, conflict, model.beams, vertices)
        if fits_lanes(board, model.beams):
            fill_lanes(lanes, filled, board, vertices, queue_gbit, priority)
            filled, odd_beams = filled + 1, board.odd_beams
        else:
            _run_wmis(board, vertices, sums, priority, left_gbit, model.slot_gbit, beams)
    run_lanes(lanes, filled, odd_beams, model.slot_gbit, beams)
    return beams


@leaf
def _count_neighbours(board: Board, conflict: Bools, beams: int, counts: Floats) -> None:
    """Count each row's cell's vertices in the closed neighbourhood of one vertex of each column's candidate."""
    for row in range(len(board.cell)):
        for item in range(len(board.cell)):
            same_polarisation = (beams + item % board.per_cell) // 2 if board.odd_beams else beams
            same_beam = whole(board.slot[item] == board.slot[row])
            others = same_polarisation if conflict[board.cell[row], board.cell[item]] else same_beam
            counts[row, item] = beams if board.cell[item] == board.cell[row] else others


@leaf
def _run_wmis(
    board: Board, vertices: Floats, sums: Floats, priority: Floats, left_gbit: Floats, slot_gbit: float, beams: Ints
) -> None:
    changed, used_gbit = 0, 0.0
    for item in range(len(board.cell)):  # at first every cell's weight changes, from 0
        sums[_CELL, item], board.lit[changed] = board.cell[item] + 1, item
        changed += item % board.per_cell == 0
    for time in range(len(beams) if changed else 0):
        for index in range(changed):
            item = unsigned(board.lit[index])
            cell, first = np.uint64(board.cell[item]), unsigned(item & -board.per_cell)
            left_gbit[cell] -= used_gbit
            bits = np.ceil(max(priority[cell] * left_gbit[cell], 0.0) * 1e9)
            sums[_CHANGE, index], sums[_LAST, first] = bits - sums[_LAST, first], bits
        _rescore(board, vertices, sums, changed)
        changed, used_gbit = light(board, beams[time]), slot_gbit


@leaf
def _rescore(board: Board, vertices: Floats, sums: Floats, changed: int) -> None:
    """Pass the lit cells' changes of weight on to every candidate's weight and neighbourhood, and score the ratios."""
    for at in range(0, len(board.score), FLOAT_LANES):
        weight, around, cells = load(sums[_WEIGHT], at), load(sums[_AROUND], at), load(sums[_CELL], at)
        for index in range(changed):
            item, change = unsigned(board.lit[index]), sums[_CHANGE, index]
            weight = where(cells == sums[_CELL, item], weight + change, weight)
            around = around + load(vertices[item], at) * change
        store(sums[_WEIGHT], at, weight)
        store(sums[_AROUND], at, around)
        ratio = weight / where(around > weight, around, weight)  # stays within 1 even if the sums outgrow 2**53
        store(board.score, at, where(weight > 0, ceil(ratio * RATIO_STEPS), 0))


@kernel
def greedy_schedule(
    model: LinkModel, queue_gbit: Floats, quota: Ints, pressure: float, serving: Ints, conflict: Bools
) -> Ints:
    """In each time slot, light first the cells with most left of their `quota`, then the longest queues.

    With `pressure`, that share of what its rivals have left counts towards a cell's own.
    """
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    groups, left_gbit, owed = group_cells(serving, conflict), queue_gbit.copy(), quota.copy()
    around = np.zeros(len(quota))
    for cell in range(len(quota)):
        _pass_on(conflict[cell], quota[cell] * pressure, around)
    for group in range(model.service_slots):
        board = new_board(groups, group, serving, conflict, (model.service_slots, model.beams, model.polarisations))
        for time in range(model.time_slots):
            for item in range(len(board.cell)):
                cell = board.cell[item]
                by_queue = np.ceil(min(max(left_gbit[cell], 0.0) * 1e6, MAX_SCORE / 2))
                by_quota = MAX_SCORE / 2 + np.ceil(16 * (owed[cell] + around[cell]))
                board.score[item] = by_quota if owed[cell] > 0 and by_queue else by_queue
            for index in range(light(board, beams[time])):
                cell = board.cell[board.lit[index]]
                _pass_on(conflict[cell], -pressure * (owed[cell] > 0), around)
                left_gbit[cell] -= model.slot_gbit
                owed[cell] -= 1
    return beams


@leaf
def _pass_on(rivals: Bools, amount: float, around: Floats) -> None:
    for cell in range(len(around) if amount else 0):
        around[cell] += amount * rivals[cell]

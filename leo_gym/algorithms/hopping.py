"""Beam hopping: Algorithm 2, and the greedy baseline."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import kernel, leaf
from leo_gym._simd import FLOAT_LANES, ceil, load, store, where
from leo_gym.algorithms.board import HEAD, MAX_SCORE, Board, group_cells, light, new_board
from leo_gym.algorithms.solver import Solver
from leo_gym.radio.link_budget import LinkModel
from leo_gym.sim.state import State
from leo_gym.sim.world import IDLE

RATIO_STEPS = 2.0**36  # weight ratios that agree this closely tie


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
            state._model, state.queue_gbit.copy(), np.zeros_like(serving), serving, state._conflicts(serving)
        )


@kernel
def wmis_schedule(model: LinkModel, queue_gbit: Floats, priority: Floats, serving: Ints, conflict: Bools) -> Ints:
    """Run Algorithm 2 on cells rather than vertices, with each cell's weight multiplied by its priority.

    The weight of eq. 34 is 2·R·Q, and 2·R cancels in the ratio. Weights are whole bits, so that the neighbourhood sums
    stay exact as they are updated.
    """
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    groups, left_gbit = group_cells(serving, conflict), queue_gbit.copy()
    for group in range(model.service_slots):
        board = new_board(groups, group, serving, conflict, (model.service_slots, model.beams, model.polarisations))
        table = np.zeros((len(board.cell) + 2, len(board.score)))
        _count_neighbours(board, conflict, model.beams, table[2:])
        _run_wmis(board, table[2:], table[0], table[1], priority, left_gbit, model.slot_gbit, beams)
    return beams


@leaf
def _count_neighbours(board: Board, conflict: Bools, beams: int, counts: Floats) -> None:
    """Count the vertices of each candidate's cell (row) in the closed neighbourhood of a vertex of each one (column)."""
    for row in range(len(board.cell)):
        for item in range(len(board.cell)):
            same_polarisation = (beams + item % board.per_cell) // 2 if board.odd_beams else beams
            same_beam = np.int64(board.slot[item] == board.slot[row])
            others = same_polarisation if conflict[board.cell[row], board.cell[item]] else same_beam
            counts[row, item] = beams if board.cell[item] == board.cell[row] else others


@leaf
def _run_wmis(
    board: Board,
    vertices: Floats,
    weight: Floats,
    around: Floats,
    priority: Floats,
    left_gbit: Floats,
    slot_gbit: float,
    beams: Ints,
) -> None:
    for item in range(len(board.cell)):
        _reweigh(
            item, priority[board.cell[item]] * left_gbit[board.cell[item]], board.per_cell, vertices, weight, around
        )
    for time in range(len(beams) if len(board.cell) else 0):
        for at in range(0, len(weight), FLOAT_LANES):
            own = load(weight, at)
            store(board.score, at, where(own > 0, ceil(own / load(around, at) * RATIO_STEPS), 0))
        for index in range(light(board, beams[time])):
            item = np.uint32(board.lit[index])
            cell = np.uint64(board.cell[item])
            left_gbit[cell] -= slot_gbit
            _reweigh(item, priority[cell] * left_gbit[cell], board.per_cell, vertices, weight, around)


@leaf
def _reweigh(item: int, gbit: float, per_cell: int, vertices: Floats, weight: Floats, around: Floats) -> None:
    bits = np.ceil(max(gbit, 0.0) * 1e9)
    change = bits - weight[item]
    weight[item] = weight[np.uint64(item ^ (per_cell - 1))] = bits
    _add_scaled(around, vertices[item], change, 0)
    _add_scaled(around, vertices[item], change, FLOAT_LANES)
    for at in range(HEAD, len(around), FLOAT_LANES):
        _add_scaled(around, vertices[item], change, at)


@leaf
def _add_scaled(total: Floats, values: Floats, scale: float, at: int) -> None:
    store(total, at, load(total, at) + load(values, at) * scale)


@kernel
def greedy_schedule(model: LinkModel, queue_gbit: Floats, quota: Ints, serving: Ints, conflict: Bools) -> Ints:
    """In each time slot, light first the cells with most left of their `quota` of time slots, then the longest queues."""
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    groups, left_gbit, owed = group_cells(serving, conflict), queue_gbit.copy(), quota.copy()
    for group in range(model.service_slots):
        board = new_board(groups, group, serving, conflict, (model.service_slots, model.beams, model.polarisations))
        for time in range(model.time_slots):
            for item in range(len(board.cell)):
                cell = board.cell[item]
                by_queue = np.ceil(min(max(left_gbit[cell], 0.0) * 1e6, MAX_SCORE / 2))
                board.score[item] = MAX_SCORE / 2 + owed[cell] if owed[cell] > 0 and by_queue else by_queue
            for index in range(light(board, beams[time])):
                left_gbit[board.cell[board.lit[index]]] -= model.slot_gbit
                owed[board.cell[board.lit[index]]] -= 1
    return beams

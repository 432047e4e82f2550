"""Beam hopping: Algorithm 2, and the greedy baseline."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import inner, kernel, leaf
from leo_gym.algorithms.board import Board, light, make_key, new_board
from leo_gym.algorithms.solver import Solver
from leo_gym.radio.link_budget import LinkModel
from leo_gym.sim.state import State
from leo_gym.sim.world import IDLE, OUTAGE

RATIO_STEPS = 2.0**40  # weight ratios that agree this closely tie


class WmisHopping(Solver):
    """Algorithm 2 of Sun, Zhu and Peng: in each time slot, a greedy independent set by descending weight ratio."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        serving = state._checked_serving(serving)
        return wmis_schedule(
            state._model, state.queue_gbit.copy(), np.ones(len(serving)), serving, state.conflicts(serving)
        )


class GreedyHopping(Solver):
    """The paper's greedy baseline: in each time slot, the longest remaining queues take the beams."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        serving = state._checked_serving(serving)
        return greedy_schedule(
            state._model, state.queue_gbit.copy(), np.zeros_like(serving), serving, state.conflicts(serving)
        )


@kernel
def wmis_schedule(model: LinkModel, queue_gbit: Floats, priority: Floats, serving: Ints, conflict: Bools) -> Ints:
    """Run Algorithm 2 on cells rather than vertices, with each cell's weight multiplied by its priority.

    The weight of eq. 34 is 2·R·Q, and 2·R cancels in the ratio. Weights are whole bits, so that the neighbourhood sums
    stay exact as they are updated.
    """
    board = new_board(serving, conflict, model.beams, model.polarisations)
    vertices = _neighbour_counts(board, serving, model.beams)
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    left_gbit, weight, around = queue_gbit.copy(), np.zeros(len(board.key)), np.zeros(len(board.key))
    for cell in range(len(serving)):
        if serving[cell] != OUTAGE:
            _reweigh(cell, priority[cell] * left_gbit[cell], board.per_cell, vertices, weight, around)
    for time in range(model.time_slots):
        for item in range(len(weight)):
            key = make_key(np.int64(weight[item] / max(around[item], 1.0) * RATIO_STEPS), item)
            board.key[item] = key if weight[item] > 0 else 0
        for index in range(light(board, beams[time])):
            cell = board.lit[index]
            left_gbit[cell] -= model.slot_gbit
            _reweigh(cell, priority[cell] * left_gbit[cell], board.per_cell, vertices, weight, around)
    return beams


@inner
def _neighbour_counts(board: Board, serving: Ints, beams: int) -> Floats:
    """Count each cell's (row) vertices in the closed neighbourhood of one vertex of each candidate (column)."""
    counts = np.zeros(board.conflict.shape, dtype=np.float32)
    for cell in range(len(serving)):
        for item in range(len(serving) * board.per_cell):
            same_polarisation = (beams + (item & (board.per_cell - 1))) >> (board.polarisations - 1)
            same_beam = np.int64(board.slot[item] == serving[cell])
            others = same_polarisation if board.conflict[cell, item] else same_beam
            counts[cell, item] = beams if board.cell[item] == cell else others
    return counts


@leaf
def _reweigh(cell: int, gbit: float, per_cell: int, vertices: Floats, weight: Floats, around: Floats) -> None:
    bits = np.ceil(max(gbit, 0.0) * 1e9)
    change = bits - weight[cell * per_cell]
    weight[cell * per_cell] = weight[(cell + 1) * per_cell - 1] = bits
    for item in range(len(around)):
        around[item] += vertices[cell, item] * change


@kernel
def greedy_schedule(model: LinkModel, queue_gbit: Floats, quota: Ints, serving: Ints, conflict: Bools) -> Ints:
    """In each time slot, light first the cells with most left of their `quota` of time slots, then the longest queues."""
    board = new_board(serving, conflict, model.beams, model.polarisations)
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    left_gbit, owed = queue_gbit.copy(), quota.copy()
    for time in range(model.time_slots):
        for item in range(len(board.key)):
            cell = board.cell[item]
            score = 2**47 + owed[cell] if owed[cell] > 0 else np.int64(min(left_gbit[cell] * 1e6, 2.0**47))
            board.key[item] = make_key(score, item) if left_gbit[cell] > 0 else 0
        for index in range(light(board, beams[time])):
            left_gbit[board.lit[index]] -= model.slot_gbit
            owed[board.lit[index]] -= 1
    return beams

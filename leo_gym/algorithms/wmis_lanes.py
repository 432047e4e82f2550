"""Algorithm 2 for its usual case, only for speed: a satellite with at most 16 cells that conflict with no others.

Its cells fill two vectors. Each time slot waits on the one before, so two satellites take turns beam by beam,
and the processor overlaps their work.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from leo_gym._arrays import Floats, Ints
from leo_gym._jit import inner, leaf, unsigned, whole
from leo_gym._simd import FLOAT_LANES, ceil, highest_bits, lanes_of, load, store, where
from leo_gym.algorithms.board import Board

RATIO_STEPS = 2.0**36  # weight ratios that agree this closely tie
WIDTH = 2 * FLOAT_LANES
_ALL = 2**WIDTH - 1
# Rows of `sums`. Below them, row i counts cell i's vertices around each cell.
_LEFT, _PRIORITY, _WEIGHT, _AROUND, _CHANGE, _TAG = (WIDTH * row for row in range(WIDTH, WIDTH + 6))
_CELL, _RIVALS, _SLOT = 0, WIDTH, 2 * WIDTH  # places in `sets`


class Lanes(NamedTuple):
    sums: Floats  # (satellites, 22 × WIDTH)
    sets: Ints  # (satellites, 2 × WIDTH + 1)


class Turn(NamedTuple):
    """One satellite's time slot under way. Sets of beams and of cells are bit masks."""

    free: int  # beams
    fit_even: int  # cells that could still take an even beam
    fit_odd: int
    lit: int


@inner
def new_lanes(satellites: int) -> Lanes:
    """Make room for an even number of satellites, with every vector on a cache line of its own."""
    count, size = satellites + satellites % 2, _TAG + WIDTH
    memory = np.zeros(count * size + FLOAT_LANES)
    first = whole(memory.ctypes.data) // -8 % FLOAT_LANES
    sums = memory[first : first + count * size].reshape((count, size))
    return Lanes(sums, np.zeros((count, _SLOT + 1), dtype=np.int64))


@leaf
def fits_lanes(board: Board, beams: int) -> bool:
    return board.total_beams == beams and board.per_cell == 1 and len(board.cell) <= WIDTH


@leaf
def fill_lanes(lanes: Lanes, index: int, board: Board, vertices: Floats, queue_gbit: Floats, priority: Floats) -> None:
    sums, sets = lanes.sums[index], lanes.sets[index]
    sets[_SLOT] = board.slot[0]
    for item in range(len(board.cell)):
        cell = board.cell[item]
        sets[_CELL + item], sets[_RIVALS + item] = cell, board.rivals[item, 0]
        sums[_LEFT + item], sums[_PRIORITY + item] = queue_gbit[cell], priority[cell]
        sums[_WEIGHT + item] = np.ceil(max(priority[cell] * queue_gbit[cell], 0.0) * 1e9)
        sums[_TAG + item] = 2.0**52 + WIDTH - 1 - item  # leaves the item in a key's lowest bits, and breaks ties
        for other in range(WIDTH):
            sums[WIDTH * item + other] = vertices[item, other]
            sums[_AROUND + other] += vertices[item, other] * sums[_WEIGHT + item]


@leaf
def run_lanes(lanes: Lanes, count: int, odd_beams: int, slot_gbit: float, beams: Ints) -> None:
    first = Turn((1 << beams.shape[2]) - 1, _ALL, _ALL if odd_beams else 0, 0)
    for index in range(0, count, 2):
        sums, sets, other_sums, other_sets = (
            lanes.sums[index],
            lanes.sets[index],
            lanes.sums[index + 1],
            lanes.sets[index + 1],
        )
        for time in range(len(beams)):
            own, others = beams[time, np.uint64(sets[_SLOT])], beams[time, np.uint64(other_sets[_SLOT])]
            keys, other_keys, turn, other_turn = _keys(sums), _keys(other_sums), first, first
            _look_ahead(sums, slot_gbit)
            _look_ahead(other_sums, slot_gbit)
            for _ in range(len(own)):
                turn = _light_one(turn, keys, sums, sets, odd_beams, own)
                other_turn = _light_one(other_turn, other_keys, other_sums, other_sets, odd_beams, others)
            _serve(sums, turn.lit, slot_gbit)
            _serve(other_sums, other_turn.lit, slot_gbit)


@leaf
def _keys(sums: Floats) -> tuple[Any, Any]:
    return _key(sums, 0), _key(sums, FLOAT_LANES)


@leaf
def _key(sums: Floats, at: int) -> Any:
    weight, around = load(sums, _WEIGHT + at), load(sums, _AROUND + at)
    score = ceil(weight / where(around > weight, around, weight) * RATIO_STEPS)
    return where(weight > 0, score * WIDTH + load(sums, _TAG + at), 0)


@leaf
def _look_ahead(sums: Floats, slot_gbit: float) -> None:
    """Work out how each cell's weight will change if it is lit."""
    for at in range(0, WIDTH, FLOAT_LANES):
        weighted = load(sums, _PRIORITY + at) * (load(sums, _LEFT + at) - slot_gbit)
        store(sums, _CHANGE + at, ceil(where(weighted > 0, weighted, 0) * 1e9) - load(sums, _WEIGHT + at))


@leaf
def _light_one(turn: Turn, keys: tuple[Any, Any], sums: Floats, sets: Ints, odd_beams: int, beams: Ints) -> Turn:
    """Give the cell with the highest ratio that can still be lit its lowest open beam."""
    fit = turn.fit_even | turn.fit_odd
    best = highest_bits(where(lanes_of(fit), keys[0], 0), where(lanes_of(fit >> FLOAT_LANES), keys[1], 0))
    if best == 0:
        return turn
    item = unsigned(~best & (WIDTH - 1))
    bit, rivals = 1 << whole(item), sets[_RIVALS + item]
    usable = turn.free & ((~odd_beams & -(turn.fit_even >> item & 1)) | (odd_beams & -(turn.fit_odd >> item & 1)))
    beam = usable & -usable
    odd, free = -whole(beam & odd_beams != 0), turn.free ^ beam
    beams[np.uint64(trailing_zeros(beam))], change = sets[_CELL + item], sums[_CHANGE + item]
    for at in range(0, WIDTH, FLOAT_LANES):
        store(sums, _AROUND + at, load(sums, _AROUND + at) + load(sums, WIDTH * item + at) * change)
    fit_even = turn.fit_even & ~(bit | rivals & ~odd) & -whole(free & ~odd_beams != 0)
    fit_odd = turn.fit_odd & ~(bit | rivals & odd) & -whole(free & odd_beams != 0)
    return Turn(free, fit_even, fit_odd, turn.lit | bit)


@leaf
def _serve(sums: Floats, lit: int, slot_gbit: float) -> None:
    for at in range(0, WIDTH, FLOAT_LANES):
        served, left_gbit, weight = lanes_of(lit >> at), load(sums, _LEFT + at), load(sums, _WEIGHT + at)
        store(sums, _LEFT + at, where(served, left_gbit - slot_gbit, left_gbit))
        store(sums, _WEIGHT + at, where(served, weight + load(sums, _CHANGE + at), weight))

"""Lighting one time slot: candidates take beams in order of a score, as far as those before them allow.

Satellites whose cells have no conflict with each other's are scheduled apart, which changes no result and keeps the
cost in proportion to the number of satellites.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import inner, leaf, unsigned, whole
from leo_gym._simd import FLOAT_LANES, count, load, padded, store

_HEAD = 2 * FLOAT_LANES  # candidates handled without a loop; few groups have more
MAX_SCORE = 2.0**38
_INDEX_SPAN = 2.0**14
_EVEN_BEAMS = 0x1555555555555555


class Board(NamedTuple):
    """The n candidates of one group of satellites. Sets of beams and of candidates are bit masks.

    A candidate is a cell with all its beams. If the polarisations have unequal numbers of beams, a cell's vertices in
    the conflict graph do not tie, so it is two candidates: its odd beams, then its even ones.
    """

    per_cell: int  # candidates
    odd_beams: int  # those of the second polarisation
    total_beams: int  # of the group's satellites
    cell: Ints  # (n,)
    slot: Ints  # (n,)
    beams: Ints  # (n,) all that the candidate could use
    rivals: Ints  # (n, words) the candidates that it conflicts with
    score: Floats  # (n padded,) whole numbers up to MAX_SCORE, which `light` uses up; 0 sits the time slot out
    number: Floats  # (n padded,) 0, 1, 2, …
    lit: Ints  # (n,) the candidates lit by the last call of `light`
    order: Ints  # (n,) scratch
    free: Ints  # (S,) scratch: each satellite's free beams
    barred: Ints  # (2 × words,) scratch: the candidates shut out of each polarisation


@inner
def group_cells(serving: Ints, conflict: Bools) -> Ints:
    """Label each cell with the lowest service slot that conflicts link its own to; a cell in outage keeps −1."""
    group = serving.copy()
    for cell in range(len(serving)):
        linked = False
        for other in range(len(serving)):
            linked |= conflict[cell, other] & (group[other] != group[cell])
        for other in range(len(serving) if linked else 0):
            if conflict[cell, other] and group[other] != group[cell]:
                _relabel(group, max(group[cell], group[other]), min(group[cell], group[other]))
    return group


@leaf
def _relabel(group: Ints, old: int, new: int) -> None:
    for cell in range(len(group)):
        group[cell] = new if group[cell] == old else group[cell]


@inner
def new_board(groups: Ints, group: int, serving: Ints, conflict: Bools, shape: tuple[int, int, int]) -> Board:
    """Set up one group. `shape` is the numbers of service slots, beams and polarisations."""
    slots, beams, polarisations = shape
    per_cell, size, satellites = 1 if beams % polarisations == 0 else 2, 0, 0
    rows = np.zeros((7, max(2 * len(serving), slots)), dtype=np.int64)
    cell_of, slot_of, beams_of, free = rows[0], rows[1], rows[2], rows[3, :slots]
    for cell in range(len(serving)):
        for twin in range(per_cell if groups[cell] == group else 0):
            cell_of[size], slot_of[size] = cell, serving[cell]
            beams_of[size] = ((1 << beams) - 1) & (-1 if per_cell == 1 else _EVEN_BEAMS << (1 - twin))
            satellites += free[serving[cell]] == 0
            free[serving[cell]] = -1
            size += 1
    rivals = np.zeros((size, (size + 63) // 64), dtype=np.int64)
    for item in range(size):
        for other in range(size):
            rivals[item, other >> 6] |= whole(conflict[cell_of[item], cell_of[other]]) << (other & 63)
    ranking = np.zeros((2, max(padded(size, FLOAT_LANES), _HEAD)))
    for item in range(ranking.shape[1]):
        ranking[1, item] = item
    odd_beams, barred = ~_EVEN_BEAMS if polarisations == 2 else 0, rows[6, : 2 * rivals.shape[1]]
    return Board(
        per_cell,
        odd_beams,
        satellites * beams,
        cell_of[:size],
        slot_of,
        beams_of,
        rivals,
        ranking[0],
        ranking[1],
        rows[4],
        rows[5],
        free,
        barred,
    )


@leaf
def light(board: Board, beams: Ints) -> int:
    """Fill one time slot's `beams` (S, B), highest score first, each on its lowest open beam. Return how many."""
    _sort(board.score, board.number, len(board.cell), board.order)
    if board.total_beams == beams.shape[1] and board.per_cell == 1 and len(board.cell) <= 64:
        return _light_one_satellite(board, beams[board.slot[0]])
    for item in range(len(board.cell)):
        board.free[np.uint64(board.slot[item])] = -1
    for word in range(board.rivals.shape[1]):
        board.barred[2 * word] = board.barred[2 * word + 1] = 0
    lit = 0
    for rank in range(len(board.cell)):
        item = unsigned(board.order[rank])
        if board.score[item] <= 0 or lit == board.total_beams:
            break
        slot, word, bit = np.uint64(board.slot[item]), unsigned(item >> 6), item & 63
        usable = _usable(board, board.barred[2 * word] >> bit, board.barred[2 * word + 1] >> bit)
        still_open = board.beams[item] & board.free[slot] & usable
        if still_open:
            beam = still_open & -still_open
            beams[slot, np.uint64(trailing_zeros(beam))], board.lit[lit] = board.cell[item], item
            board.free[slot] ^= beam
            _bar_rivals(board, item, whole(beam & board.odd_beams != 0))
            lit += 1
    return lit


@leaf
def _light_one_satellite(board: Board, beams: Ints) -> int:
    """Do as `light` in the usual case, where every mask fits a register and no choice needs a branch."""
    free, barred_even, barred_odd, lit = board.beams[0], 0, 0, 0
    for rank in range(len(board.cell)):
        item = unsigned(board.order[rank])
        usable = _usable(board, barred_even >> item, barred_odd >> item)
        still_open = free & usable & -whole(board.score[item] > 0)
        beam = still_open & -still_open
        barred_even |= board.rivals[item, 0] & -whole(beam & ~board.odd_beams != 0)
        barred_odd |= board.rivals[item, 0] & -whole(beam & board.odd_beams != 0)
        board.lit[np.uint64(lit)], board.order[np.uint64(lit)] = item, beam  # that place in the order has been read
        free ^= beam
        lit += beam != 0
        if not free:
            break
    for index in range(lit):
        beams[np.uint64(trailing_zeros(board.order[index]))] = board.cell[np.uint64(board.lit[index])]
    return lit


@leaf
def _usable(board: Board, barred_even: int, barred_odd: int) -> int:
    """Return the beams of the polarisations whose lowest bit is clear."""
    return (0 if barred_even & 1 else ~board.odd_beams) | (0 if barred_odd & 1 else board.odd_beams)


@leaf
def _sort(score: Floats, index: Floats, size: int, order: Ints) -> None:
    """Order by score, then index. Counting the higher ones needs no branch, so it beats a sort on short lists."""
    for at in range(0, len(score), FLOAT_LANES):
        store(score, at, load(score, at) * _INDEX_SPAN - load(index, at))
    first, second = load(score, 0), load(score, FLOAT_LANES)
    for item in range(size):
        rank = count(first > score[item]) + count(second > score[item])
        for at in range(_HEAD, len(score), FLOAT_LANES):
            rank += count(load(score, at) > score[item])
        order[np.uint64(rank)] = item


@leaf
def _bar_rivals(board: Board, item: int, polarisation: int) -> None:
    for word in range(board.rivals.shape[1]):
        board.barred[np.uint64(2 * word + polarisation)] |= board.rivals[item, word]
    if board.per_cell == 2:
        twin = item ^ 1
        board.barred[2 * (twin >> 6)] |= 1 << (twin & 63)
        board.barred[2 * (twin >> 6) + 1] |= 1 << (twin & 63)

"""Lighting one time slot: candidates take beams in order of a key, and close the beams they rule out for the rest."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from leo_gym._arrays import Bools, Ints
from leo_gym._jit import inner, leaf
from leo_gym.sim.world import OUTAGE

INDEX_BITS = 14
_INDEX_MASK = 2**INDEX_BITS - 1
_EVEN_BEAMS = 0x1555555555555555
_LANES = 8


class Board(NamedTuple):
    """The n candidates for a time slot, padded so that loops over them vectorise. Sets of beams are bit masks.

    A candidate is a cell with all its beams. If the polarisations have unequal numbers of beams, a cell's vertices in
    the conflict graph do not tie, so it is two candidates: its odd beams, then its even ones.
    """

    per_cell: int  # candidates
    polarisations: int
    cell: Ints  # (n,)
    slot: Ints  # (n,)
    beams: Ints  # (n,) all that the candidate could use
    conflict: Ints  # (C, n) int8: −1 if the cell and the candidate conflict, else 0
    key: Ints  # (n,) made by `make_key`; 0 to sit this time slot out
    open: Ints  # (n,) scratch: the beams still open to it
    lit: Ints  # (C,) the cells lit by the last call of `light`


@inner
def new_board(serving: Ints, conflict: Bools, beams: int, polarisations: int) -> Board:
    per_cell = 1 if beams % polarisations == 0 else 2
    count = len(serving) * per_cell
    width = -(-count // _LANES) * _LANES
    rows = np.zeros((6, width), dtype=np.int64)
    board = Board(
        per_cell,
        polarisations,
        rows[0],
        rows[1],
        rows[2],
        np.zeros((len(serving), width), np.int8),
        rows[3],
        rows[4],
        rows[5],
    )
    for item in range(count):
        cell = item // per_cell
        board.cell[item], board.slot[item] = cell, serving[cell]
        usable = -1 if per_cell == 1 else _EVEN_BEAMS << (1 - item % 2)
        board.beams[item] = usable & ((1 << beams) - 1) if serving[cell] != OUTAGE else 0
    for cell in range(len(serving)):
        for item in range(count):
            board.conflict[cell, item] = -np.int8(conflict[cell, item >> (per_cell - 1)])
    return board


@leaf
def make_key(score: int, item: int) -> int:
    """Pack a score from 0 to 2**48 with a candidate's index, so that the earlier candidate wins a tie."""
    return (score << INDEX_BITS) | (_INDEX_MASK - item)


@leaf
def light(board: Board, beams: Ints) -> int:
    """Fill one time slot's idle `beams` (S, B), highest key first, each on its lowest open beam. Return how many."""
    best, count = 0, 0
    for item in range(len(board.key)):
        board.open[item] = board.beams[item]
        best = max(best, board.key[item] if board.beams[item] else 0)
    while best:
        item = _INDEX_MASK - (best & _INDEX_MASK)
        cell, slot, bit = board.cell[item], board.slot[item], board.open[item] & -board.open[item]
        beams[slot, trailing_zeros(bit)], board.lit[count] = cell, cell
        count += 1
        polarisation = -1 if board.polarisations == 1 else _EVEN_BEAMS if bit & _EVEN_BEAMS else ~_EVEN_BEAMS
        best = _close(board, cell, slot, bit, polarisation)
    return count


@leaf
def _close(board: Board, cell: int, slot: int, bit: int, polarisation: int) -> int:
    """Close what a lit beam rules out (constraints 10, 12 and 14), and return the best key still in play."""
    best, conflict = 0, board.conflict[cell]
    for item in range(len(conflict)):
        closed = (conflict[item] & polarisation) | (bit if board.slot[item] == slot else 0)
        still_open, key = board.open[item] & ~closed & -np.int64(board.cell[item] != cell), board.key[item]
        board.open[item] = still_open
        best = max(best, key if still_open else 0)
    return best

"""Algorithm 2 for its usual case, only for speed: a satellite with at most 16 cells that conflict with no others.

Its cells fill two vectors. Each time slot waits on the one before, so two satellites take turns beam by beam,
and the processor overlaps their work.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from leo_gym._arrays import Floats, Ints
from leo_gym.fast.candidates import Candidates
from leo_gym.fast.jit import inner, leaf, unsigned, whole
from leo_gym.fast.simd import FLOAT_LANES, ceil, highest_bits, lanes_of, load, store, where

RATIO_STEPS = 2.0**36  # weight ratios that agree this closely tie
WIDTH = 2 * FLOAT_LANES
_ALL = 2**WIDTH - 1
_ROW = (np.float64, (WIDTH,))
_LANES = np.dtype(  # one satellite's; a whole number of cache lines
    [
        ("vertices", np.float64, (WIDTH * WIDTH,)),  # row i counts cell i's vertices around each cell
        *((name, *_ROW) for name in ("left_gbit", "priority", "rate_gbit", "weight", "around", "change", "tag")),
        ("cell", np.int64, (WIDTH,)),
        ("rivals", np.int64, (WIDTH,)),
        ("slot", np.int64, (FLOAT_LANES,)),
    ]
)
_FLOATS = _LANES.itemsize // 8


class Turn(NamedTuple):
    """One satellite's time slot under way. Sets of beams and of cells are bit masks."""

    free: int  # beams
    fit_even: int  # cells that could still take an even beam
    fit_odd: int
    lit: int


@inner
def new_lanes(count: int) -> Any:
    """Make room for an even number of satellites, with every vector on a cache line of its own."""
    size = (count + count % 2) * _FLOATS
    memory = np.zeros(size + FLOAT_LANES)
    first = whole(memory.ctypes.data) // -8 % FLOAT_LANES
    return memory[first : first + size].view(_LANES)


@leaf
def fits_lanes(candidates: Candidates, beams: int) -> bool:
    unlimited = not candidates.boosted and candidates.last_opening == 0
    return unlimited and candidates.total_beams == beams and candidates.per_cell == 1 and len(candidates.cell) <= WIDTH


@leaf
def fill_lanes(all_lanes: Any, index: int, candidates: Candidates, vertices: Floats, demand: Any) -> None:
    lanes = all_lanes[index]
    lanes.slot[0] = candidates.slot[0]
    for item in range(len(candidates.cell)):
        cell = candidates.cell[item]
        lanes.cell[item], lanes.rivals[item] = cell, candidates.rivals[item, 0]
        lanes.left_gbit[item], lanes.priority[item] = demand.left_gbit[cell], demand.priority[cell]
        lanes.rate_gbit[item] = demand.rate_gbit[cell]
        lanes.weight[item] = np.ceil(max(demand.priority[cell] * demand.left_gbit[cell], 0.0) * 1e9)
        lanes.tag[item] = 2.0**52 + WIDTH - 1 - item  # leaves the item in a key's lowest bits, and breaks ties
        for other in range(WIDTH):
            lanes.vertices[WIDTH * item + other] = vertices[item, other]
            lanes.around[other] += vertices[item, other] * lanes.weight[item]


@leaf
def run_lanes(all_lanes: Any, count: int, odd_beams: int, beams: Ints) -> None:
    first = Turn(free=(1 << beams.shape[2]) - 1, fit_even=_ALL, fit_odd=_ALL if odd_beams else 0, lit=0)
    for index in range(0, count, 2):
        one, other = all_lanes[index], all_lanes[index + 1]
        for time in range(len(beams)):
            own, others = beams[time, np.uint64(one.slot[0])], beams[time, np.uint64(other.slot[0])]
            keys, other_keys, turn, other_turn = _keys(one), _keys(other), first, first
            _look_ahead(one)
            _look_ahead(other)
            for _ in range(len(own)):
                turn = _light_one(turn, keys, one, odd_beams, own)
                other_turn = _light_one(other_turn, other_keys, other, odd_beams, others)
            _serve(one, turn.lit)
            _serve(other, other_turn.lit)


@leaf
def _keys(lanes: Any) -> tuple[Any, Any]:
    return _key(lanes, 0), _key(lanes, FLOAT_LANES)


@leaf
def _key(lanes: Any, at: int) -> Any:
    weight, around = load(lanes.weight, at), load(lanes.around, at)
    score = ceil(weight / where(around > weight, around, weight) * RATIO_STEPS)
    return where(weight > 0, score * WIDTH + load(lanes.tag, at), 0)


@leaf
def _look_ahead(lanes: Any) -> None:
    """Work out how each cell's weight will change if it is lit."""
    for at in range(0, WIDTH, FLOAT_LANES):
        weighted = load(lanes.priority, at) * (load(lanes.left_gbit, at) - load(lanes.rate_gbit, at))
        store(lanes.change, at, ceil(where(weighted > 0, weighted, 0) * 1e9) - load(lanes.weight, at))


@leaf
def _light_one(turn: Turn, keys: tuple[Any, Any], lanes: Any, odd_beams: int, beams: Ints) -> Turn:
    """Give the cell with the highest ratio that can still be lit its lowest open beam."""
    fit = turn.fit_even | turn.fit_odd
    best = highest_bits(where(lanes_of(fit), keys[0], 0), where(lanes_of(fit >> FLOAT_LANES), keys[1], 0))
    if best == 0:
        return turn
    item = unsigned(~best & (WIDTH - 1))
    bit, rivals = 1 << whole(item), lanes.rivals[item]
    usable = turn.free & ((~odd_beams & -(turn.fit_even >> item & 1)) | (odd_beams & -(turn.fit_odd >> item & 1)))
    beam = usable & -usable
    odd, free = -whole(beam & odd_beams != 0), turn.free ^ beam
    beams[np.uint64(trailing_zeros(beam))], change = lanes.cell[item], lanes.change[item]
    for at in range(0, WIDTH, FLOAT_LANES):
        store(lanes.around, at, load(lanes.around, at) + load(lanes.vertices, WIDTH * item + at) * change)
    fit_even = turn.fit_even & ~(bit | rivals & ~odd) & -whole(free & ~odd_beams != 0)
    fit_odd = turn.fit_odd & ~(bit | rivals & odd) & -whole(free & odd_beams != 0)
    return Turn(free=free, fit_even=fit_even, fit_odd=fit_odd, lit=turn.lit | bit)


@leaf
def _serve(lanes: Any, lit: int) -> None:
    for at in range(0, WIDTH, FLOAT_LANES):
        served, left_gbit, weight = lanes_of(lit >> at), load(lanes.left_gbit, at), load(lanes.weight, at)
        store(lanes.left_gbit, at, where(served, left_gbit - load(lanes.rate_gbit, at), left_gbit))
        store(lanes.weight, at, where(served, weight + load(lanes.change, at), weight))

"""Lighting one time slot: candidates take beams in order of a score, as far as those before them allow.

Satellites whose cells have no conflict with each other's are scheduled apart, which changes no result and keeps the
cost in proportion to the number of satellites.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import POWER_SLACK
from leo_gym.fast.jit import inner, kernel, leaf, unsigned, whole
from leo_gym.fast.simd import FLOAT_LANES, count, load, padded, store

_HEAD = 2 * FLOAT_LANES  # candidates handled without a loop; few groups have more
MAX_SCORE = 2.0**38
_INDEX_SPAN = 2.0**14
_EVEN_BEAMS = 0x1555555555555555


class Hardware(Protocol):
    """What these kernels read of a `LinkModel`."""

    @property
    def time_slots(self) -> int: ...
    @property
    def service_slots(self) -> int: ...
    @property
    def beams(self) -> int: ...
    @property
    def polarisations(self) -> int: ...


class Limits(NamedTuple):
    """Per cell."""

    power: Floats  # linear; a satellite's lit beams may sum to B
    dark_slots: Ints  # time slots from the epoch's start in which it cannot be lit


class Candidates(NamedTuple):
    """The n candidates of one group of satellites. Sets of beams and of candidates are bit masks.

    A candidate is a cell with all its beams. If the polarisations have unequal numbers of beams, a cell's vertices in
    the conflict graph do not tie, so it is two candidates: its odd beams, then its even ones.
    """

    per_cell: int  # candidates
    odd_beams: int  # those of the second polarisation
    total_beams: int  # of the group's satellites
    boosted: bool  # whether the power budget could bind
    last_opening: int  # the time slot from which all may be lit
    cell: Ints  # (n,)
    power: Floats  # (n,)
    slot: Ints  # (n,)
    beams: Ints  # (n,) all that the candidate could use
    rivals: Ints  # (n, words) the candidates that it conflicts with
    score: Floats  # (n padded,) whole numbers up to MAX_SCORE, which `light` uses up; 0 sits the time slot out
    number: Floats  # (n padded,) 0, 1, 2, …
    lit: Ints  # (n,) the candidates lit by the last call of `light`
    order: Ints  # (n,) scratch
    free: Ints  # (S,) scratch: each satellite's free beams
    headroom: Floats  # (S,) scratch: each satellite's unused power
    barred: Ints  # (2 × words,) scratch: the candidates shut out of each polarisation


@kernel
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
def new_candidates(
    groups: Ints, group: int, serving: Ints, conflict: Bools, limits: Limits, model: Hardware
) -> Candidates:
    slots, beams, polarisations = model.service_slots, model.beams, model.polarisations
    per_cell, size, members = 1 if beams % polarisations == 0 else 2, 0, 0
    rows = np.zeros((7, max(2 * len(serving), slots)), dtype=np.int64)
    cell_of, satellite_of, beams_of, free = rows[0], rows[1], rows[2], rows[3, :slots]
    for cell in range(len(serving)):
        for twin in range(per_cell if groups[cell] == group else 0):
            cell_of[size], satellite_of[size] = cell, serving[cell]
            beams_of[size] = ((1 << beams) - 1) & (-1 if per_cell == 1 else _EVEN_BEAMS << (1 - twin))
            members += free[serving[cell]] == 0
            free[serving[cell]] = -1
            size += 1
    rivals = np.zeros((size, (size + 63) // 64), dtype=np.int64)
    power, boosted, last_opening = np.zeros(size + slots), False, 0
    for item in range(size):
        power[item], last_opening = limits.power[cell_of[item]], max(last_opening, limits.dark_slots[cell_of[item]])
        boosted |= power[item] > 1
        for other in range(size):
            rivals[item, other >> 6] |= whole(conflict[cell_of[item], cell_of[other]]) << (other & 63)
    ranking = np.zeros((2, max(padded(size, FLOAT_LANES), _HEAD)))
    for item in range(ranking.shape[1]):
        ranking[1, item] = item
    odd_beams, barred = ~_EVEN_BEAMS if polarisations == 2 else 0, rows[6, : 2 * rivals.shape[1]]
    return Candidates(
        per_cell=per_cell,
        odd_beams=odd_beams,
        total_beams=members * beams,
        boosted=boosted,
        last_opening=last_opening,
        cell=cell_of[:size],
        power=power,
        slot=satellite_of,
        beams=beams_of,
        rivals=rivals,
        score=ranking[0],
        number=ranking[1],
        lit=rows[4],
        order=rows[5],
        free=free,
        headroom=power[size:],
        barred=barred,
    )


@leaf
def light(candidates: Candidates, beams: Ints) -> int:
    """Fill one time slot's `beams` (S, B), highest score first, each on its lowest open beam. Return how many."""
    _sort(candidates.score, candidates.number, len(candidates.cell), candidates.order)
    if candidates.total_beams == beams.shape[1] and candidates.per_cell == 1 and len(candidates.cell) <= 64:
        return _light_one_satellite(candidates, beams[candidates.slot[0]])
    for item in range(len(candidates.cell)):
        candidates.free[np.uint64(candidates.slot[item])] = -1
        candidates.headroom[np.uint64(candidates.slot[item])] = beams.shape[1] + POWER_SLACK
    for word in range(candidates.rivals.shape[1]):
        candidates.barred[2 * word] = candidates.barred[2 * word + 1] = 0
    lit = 0
    for rank in range(len(candidates.cell)):
        item = unsigned(candidates.order[rank])
        if candidates.score[item] <= 0 or lit == candidates.total_beams:
            break
        slot, word, bit = np.uint64(candidates.slot[item]), unsigned(item >> 6), item & 63
        usable = _usable(candidates, candidates.barred[2 * word] >> bit, candidates.barred[2 * word + 1] >> bit)
        still_open = candidates.beams[item] & candidates.free[slot] & usable
        if still_open and candidates.power[item] <= candidates.headroom[slot]:
            candidates.headroom[slot] -= candidates.power[item]
            beam = still_open & -still_open
            beams[slot, np.uint64(trailing_zeros(beam))], candidates.lit[lit] = candidates.cell[item], item
            candidates.free[slot] ^= beam
            _bar_rivals(candidates, item, whole(beam & candidates.odd_beams != 0))
            lit += 1
    return lit


@leaf
def _light_one_satellite(candidates: Candidates, beams: Ints) -> int:
    """Do as `light` in the usual case, where every mask fits a register and no choice needs a branch."""
    free, barred_even, barred_odd, lit, headroom = candidates.beams[0], 0, 0, 0, len(beams) + POWER_SLACK
    for rank in range(len(candidates.cell)):
        item = unsigned(candidates.order[rank])
        usable = _usable(candidates, barred_even >> item, barred_odd >> item)
        still_open = free & usable & -whole((candidates.score[item] > 0) & (candidates.power[item] <= headroom))
        headroom -= candidates.power[item] if still_open else 0.0
        beam = still_open & -still_open
        barred_even |= candidates.rivals[item, 0] & -whole(beam & ~candidates.odd_beams != 0)
        barred_odd |= candidates.rivals[item, 0] & -whole(beam & candidates.odd_beams != 0)
        candidates.lit[np.uint64(lit)], candidates.order[np.uint64(lit)] = (
            item,
            beam,
        )  # that place in the order has been read
        free ^= beam
        lit += beam != 0
        if not free:
            break
    for index in range(lit):
        beams[np.uint64(trailing_zeros(candidates.order[index]))] = candidates.cell[np.uint64(candidates.lit[index])]
    return lit


@leaf
def _usable(candidates: Candidates, barred_even: int, barred_odd: int) -> int:
    """Return the beams of the polarisations whose lowest bit is clear."""
    return (0 if barred_even & 1 else ~candidates.odd_beams) | (0 if barred_odd & 1 else candidates.odd_beams)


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
def _bar_rivals(candidates: Candidates, item: int, polarisation: int) -> None:
    for word in range(candidates.rivals.shape[1]):
        candidates.barred[np.uint64(2 * word + polarisation)] |= candidates.rivals[item, word]
    if candidates.per_cell == 2:
        twin = item ^ 1
        candidates.barred[2 * (twin >> 6)] |= 1 << (twin & 63)
        candidates.barred[2 * (twin >> 6) + 1] |= 1 << (twin & 63)

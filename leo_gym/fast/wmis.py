"""Algorithm 2 on cells rather than vertices, with its sums updated rather than made afresh."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import IDLE
from leo_gym.fast.candidates import Candidates, Hardware, Limits, group_cells, light, new_candidates
from leo_gym.fast.jit import inner, kernel, leaf, unsigned, whole
from leo_gym.fast.simd import FLOAT_LANES, ceil, load, store, where
from leo_gym.fast.wmis_lanes import RATIO_STEPS, fill_lanes, fits_lanes, new_lanes, run_lanes


class Demand(NamedTuple):
    """Per cell."""

    left_gbit: Floats
    priority: Floats  # a weight over its queue
    rate_gbit: Floats


class Sums(NamedTuple):
    """Per candidate, padded."""

    vertices: Floats  # (n, n) of each row's cell around one vertex of each column's candidate
    cell: Floats  # its index plus 1
    weight: Floats
    around: Floats  # the weight of its closed neighbourhood
    last: Floats  # the weight that its cell had
    change: Floats  # in the weight of each cell just lit


@kernel
def wmis_schedule(
    model: Hardware,
    queue_gbit: Floats,
    rate_gbit: Floats,
    priority: Floats,
    serving: Ints,
    conflict: Bools,
    limits: Limits,
) -> Ints:
    """Run Algorithm 2 with each cell's weight multiplied by its priority.

    The weight of eq. 34 is 2·R·Q, and a common factor cancels in the ratio. Weights are whole bits, so that the
    neighbourhood sums stay exact as they are updated.
    """
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    groups, demand = group_cells(serving, conflict), _demand(queue_gbit, rate_gbit, priority)
    lanes, filled, odd_beams = new_lanes(model.service_slots), 0, 0
    for group in range(model.service_slots):
        candidates = new_candidates(groups, group, serving, conflict, limits, model)
        sums = _new_sums(len(candidates.cell), len(candidates.score))
        _count_neighbours(candidates, conflict, model.beams, sums.vertices)
        if fits_lanes(candidates, model.beams):
            fill_lanes(lanes, filled, candidates, sums.vertices, demand)
            filled, odd_beams = filled + 1, candidates.odd_beams
        else:
            _run_wmis(candidates, sums, demand, limits.dark_slots, beams)
    run_lanes(lanes, filled, odd_beams, beams)
    return beams


@inner
def _demand(queue_gbit: Floats, rate_gbit: Floats, priority: Floats) -> Demand:
    fastest, weighted = 1e-300, priority.copy()
    for rate in rate_gbit:
        fastest = max(fastest, rate)
    for cell in range(len(weighted)):
        weighted[cell] *= rate_gbit[cell] / fastest
    return Demand(left_gbit=queue_gbit.copy(), priority=weighted, rate_gbit=rate_gbit)


@inner
def _new_sums(size: int, width: int) -> Sums:
    rows = np.zeros((size + 5, width))
    return Sums(vertices=rows[5:], cell=rows[0], weight=rows[1], around=rows[2], last=rows[3], change=rows[4])


@leaf
def _count_neighbours(candidates: Candidates, conflict: Bools, beams: int, counts: Floats) -> None:
    """Count each row's cell's vertices in the closed neighbourhood of one vertex of each column's candidate."""
    for row in range(len(candidates.cell)):
        for item in range(len(candidates.cell)):
            same_polarisation = (beams + item % candidates.per_cell) // 2 if candidates.odd_beams else beams
            same_beam = whole(candidates.slot[item] == candidates.slot[row])
            others = same_polarisation if conflict[candidates.cell[row], candidates.cell[item]] else same_beam
            counts[row, item] = beams if candidates.cell[item] == candidates.cell[row] else others


@leaf
def _run_wmis(candidates: Candidates, sums: Sums, demand: Demand, dark_slots: Ints, beams: Ints) -> None:
    changed, (left_gbit, priority, rate_gbit) = 0, demand
    for item in range(len(candidates.cell)):
        sums.cell[item] = candidates.cell[item] + 1
    for time in range(len(beams) if len(candidates.cell) else 0):
        for item in range(len(candidates.cell) if time <= candidates.last_opening else 0):
            if dark_slots[candidates.cell[item]] == time and item % candidates.per_cell == 0:
                candidates.lit[changed] = item  # its weight changes, from 0
                changed += 1
        for index in range(changed):
            item = unsigned(candidates.lit[index])
            cell, first = np.uint64(candidates.cell[item]), unsigned(item & -candidates.per_cell)
            left_gbit[cell] -= rate_gbit[cell] if time > dark_slots[cell] else 0.0
            bits = np.ceil(max(priority[cell] * left_gbit[cell], 0.0) * 1e9)
            sums.change[index], sums.last[first] = bits - sums.last[first], bits
        _rescore(candidates, sums, changed)
        changed = light(candidates, beams[time])


@leaf
def _rescore(candidates: Candidates, sums: Sums, changed: int) -> None:
    """Pass the lit cells' changes of weight on to every candidate's weight and neighbourhood, and score the ratios."""
    for at in range(0, len(candidates.score), FLOAT_LANES):
        weight, around, cells = load(sums.weight, at), load(sums.around, at), load(sums.cell, at)
        for index in range(changed):
            item, change = unsigned(candidates.lit[index]), sums.change[index]
            weight = where(cells == sums.cell[item], weight + change, weight)
            around = around + load(sums.vertices[item], at) * change
        store(sums.weight, at, weight)
        store(sums.around, at, around)
        ratio = weight / where(around > weight, around, weight)  # stays within 1 even if the sums outgrow 2**53
        store(candidates.score, at, where(weight > 0, ceil(ratio * RATIO_STEPS), 0))

"""The planner's hopping: the heaviest pattern of beams that a short search finds, held for several time slots.

Weighting each cell by its remaining queue times its rate follows the gradient of Σ(D − Q)². Holding a pattern makes the
number of searches small and independent of T, which pays for searching rather than choosing greedily.
"""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import inner, leaf, whole
from leo_gym.algorithms.board import group_cells
from leo_gym.radio.link_budget import LinkModel
from leo_gym.sim.world import IDLE

MOST_CELLS = 64  # a group's sets of cells are one bit mask
_HOLD_SHARE = 5  # a pattern is held for at most this fraction of the time left
_MOST_NODES = 300
_GOOD_ENOUGH = 1.02


class Group(NamedTuple):
    """The cells of some satellites that conflict with no others, and the scratch space to search them."""

    cell: Ints  # (n,)
    slot: Ints  # (n,)
    rivals: Ints  # (n,) bit masks
    order: Ints  # (n,) by falling weight
    weight: Floats  # (n,)
    above: Floats  # (n + 1,) the total weight before each place in the order
    room: Ints  # (2 × S,) free beams of each service slot and polarisation
    path: Ints  # (n + 1,) the choices under trial, each 2 × place in the order + polarisation
    barred: Ints  # (2 × (n + 1),) the cells shut out of each polarisation at each depth
    best: Ints  # (n,) the best choices found


@inner
def fits_masks(serving: Ints, conflict: Bools, slots: int) -> bool:
    sizes = np.zeros(slots + 1, dtype=np.int64)
    for group in group_cells(serving, conflict):
        sizes[group] += 1
        if group >= 0 and sizes[group] > MOST_CELLS:
            return False
    return True


@inner
def plan_beams(model: LinkModel, queue_gbit: Floats, shareable: Ints, serving: Ints, conflict: Bools) -> Ints:
    """Schedule the epoch, counting on each cell's first `shareable` time slots to carry the shared band too."""
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    groups, left_gbit, credit = group_cells(serving, conflict), queue_gbit.copy(), shareable.copy()
    rows, sums = (
        np.zeros((8, 2 * max(MOST_CELLS + 1, model.service_slots)), dtype=np.int64),
        np.zeros((2, MOST_CELLS + 1)),
    )
    for label in range(model.service_slots):
        size = _gather(groups, label, serving, conflict, rows)
        group = Group(rows[0, :size], rows[1], rows[2], rows[3], sums[0], sums[1], rows[4], rows[5], rows[6], rows[7])
        time = 0
        while time < model.time_slots:
            count = _search(group, _weigh(group, model, left_gbit, credit), _open_beams(group, model))
            if count == 0:
                break
            hold = _hold(group, count, model, left_gbit, credit, model.time_slots - time)
            _light(group, count, model, left_gbit, credit, beams[time : time + hold])
            time += hold
    return beams


@leaf
def _gather(groups: Ints, label: int, serving: Ints, conflict: Bools, rows: Ints) -> int:
    size = 0
    for cell in range(len(groups)):
        if groups[cell] == label:
            rows[0, size], rows[1, size], rows[2, size], rows[3, size] = cell, serving[cell], 0, size
            size += 1
    for item in range(size):
        for other in range(size):
            rows[2, item] |= whole(conflict[rows[0, item], rows[0, other]]) << other
    return size


@leaf
def _rate_gbit(model: LinkModel, credit: int) -> float:
    return model.slot_gbit + (model.shared_slot_gbit if credit > 0 else 0.0)


@leaf
def _weigh(group: Group, model: LinkModel, left_gbit: Floats, credit: Ints) -> int:
    """Weigh and sort the cells, and return how many would gain from another time slot."""
    active = 0
    for place in range(len(group.cell)):
        item = group.order[place]
        cell = group.cell[item]
        weight = max(left_gbit[cell] - model.slot_gbit / 2, 0.0) * _rate_gbit(model, credit[cell])
        group.weight[item], at = weight, place
        active += weight > 0
        while at > 0 and group.weight[group.order[at - 1]] < weight:
            group.order[at] = group.order[at - 1]
            at -= 1
        group.order[at] = item
    for place in range(active):
        group.above[place + 1] = group.above[place] + group.weight[group.order[place]]
    return active


@leaf
def _open_beams(group: Group, model: LinkModel) -> int:
    total, odd = 0, model.beams // 2 if model.polarisations == 2 else 0
    for item in range(len(group.cell)):
        group.room[2 * group.slot[item]] = 0
    for item in range(len(group.cell)):
        at = 2 * group.slot[item]
        total += model.beams if group.room[at] == 0 else 0
        group.room[at], group.room[at + 1] = model.beams - odd, odd
    return total


@leaf
def _search(group: Group, active: int, total_beams: int) -> int:
    """Branch and bound, heaviest cells first, so that the first dive is the greedy pattern. Return the best's size."""
    depth, choice, value, record, size = 0, 0, 0.0, 0.0, 0
    group.barred[0] = group.barred[1] = 0
    for _ in range(_MOST_NODES + 2 * active):
        place, side = choice >> 1, choice & 1
        if (
            place >= active
            or value + group.above[min(place + total_beams - depth, active)] - group.above[place]
            <= record * _GOOD_ENOUGH
        ):
            if value > record:
                record, size = value, depth
                for step in range(depth):
                    group.best[step] = group.path[step]
            if depth == 0:
                break
            depth -= 1
            choice, item = group.path[depth], group.order[group.path[depth] >> 1]
            group.room[2 * group.slot[item] + (choice & 1)] += 1
            value -= group.weight[item]
            symmetric = depth == 0 and group.room[2 * group.slot[item]] == group.room[2 * group.slot[item] + 1]
            choice += 2 if symmetric else 1
        elif _take(group, depth, group.order[place], side):
            group.path[depth], value = choice, value + group.weight[group.order[place]]
            depth, choice = depth + 1, 2 * place + 2
        else:
            choice += 1
    return size


@leaf
def _take(group: Group, depth: int, item: int, side: int) -> bool:
    if group.room[2 * group.slot[item] + side] == 0 or group.barred[2 * depth + side] >> item & 1:
        return False
    group.room[2 * group.slot[item] + side] -= 1
    group.barred[2 * depth + 2 + side] = group.barred[2 * depth + side] | group.rivals[item]
    group.barred[2 * depth + 3 - side] = group.barred[2 * depth + 1 - side]
    return True


@leaf
def _hold(group: Group, count: int, model: LinkModel, left_gbit: Floats, credit: Ints, time_left: int) -> int:
    """Hold a pattern no longer than any of its cells needs it."""
    hold = time_left / _HOLD_SHARE
    for step in range(count):
        cell = group.cell[group.order[group.best[step] >> 1]]
        hold = min(hold, left_gbit[cell] / _rate_gbit(model, credit[cell]))
    return max(whole(hold), 1)


@leaf
def _light(group: Group, count: int, model: LinkModel, left_gbit: Floats, credit: Ints, beams: Ints) -> None:
    for step in range(count):
        item, beam = group.order[group.best[step] >> 1], group.best[step] & 1
        cell, slot = group.cell[item], group.slot[item]
        while beams[0, slot, beam] != IDLE:
            beam += model.polarisations
        for time in range(len(beams)):
            beams[time, slot, beam] = cell
        shared = min(credit[cell], len(beams))
        left_gbit[cell] -= len(beams) * model.slot_gbit + shared * model.shared_slot_gbit
        credit[cell] -= shared

"""The planner's hopping: the heaviest pattern of beams that a short search finds, held for several time slots.

Weighting each cell by its remaining queue times its rate follows the gradient of Σ(D − Q)². Holding a pattern makes the
number of searches small and independent of T, which pays for searching rather than choosing greedily.
"""

from typing import NamedTuple

import numpy as np

from leo_agents.tasks.paper.planner.inputs import Bools, CellLimits, CellRates, Floats, Hardware, Ints
from leo_gym.kit import IDLE, POWER_SLACK, inner, kernel, leaf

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
    power: Floats  # (n,)
    headroom: Floats  # (S,) each satellite's unused power
    path: Ints  # (n + 1,) the choices under trial, each 2 × place in the order + polarisation
    barred: Ints  # (2 × (n + 1),) the cells shut out of each polarisation at each depth
    best: Ints  # (n,) the best choices found


class Demand(NamedTuple):
    """Per cell."""

    left_gbit: Floats
    credit: Ints  # time slots that will carry the shared band too
    rates: CellRates
    dark_slots: Ints


@kernel
def plan_beams(
    model: Hardware,
    rates: CellRates,
    queue_gbit: Floats,
    shareable: Ints,
    serving: Ints,
    conflict: Bools,
    groups: Ints,
    limits: CellLimits,
) -> Ints:
    """Schedule the epoch, counting on each cell's first `shareable` time slots to carry the shared band too."""
    beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE)
    demand = Demand(left_gbit=queue_gbit.copy(), credit=shareable.copy(), rates=rates, dark_slots=limits.dark_slots)
    for label in range(model.service_slots):
        group = _gather(groups, label, serving, conflict, limits.power, model.service_slots)
        time = 0
        while time < model.time_slots:
            count = _search(group, _weigh(group, demand, time), _open_beams(group, model))
            hold = _next_opening(group, demand, time, model.time_slots) - time
            hold = min(hold, _hold(group, count, demand, model.time_slots - time)) if count else hold
            _light(group, count, model, demand, beams[time : time + hold])
            time += hold
    return beams


@inner
def _gather(groups: Ints, label: int, serving: Ints, conflict: Bools, power: Floats, slots: int) -> Group:
    width = max(MOST_CELLS + 1, slots)
    rows, sums = np.zeros((8, 2 * width), dtype=np.int64), np.zeros((4, width))
    cell_of, slot_of, rivals, order, size = rows[0], rows[1], rows[2], rows[3], 0
    for cell in range(len(groups)):
        if groups[cell] == label:
            cell_of[size], slot_of[size], order[size], sums[2, size] = cell, serving[cell], size, power[cell]
            size += 1
    for item in range(size):
        for other in range(size):
            rivals[item] |= np.int64(conflict[cell_of[item], cell_of[other]]) << other
    return Group(
        cell=cell_of[:size],
        slot=slot_of,
        rivals=rivals,
        order=order,
        weight=sums[0],
        above=sums[1],
        room=rows[4],
        power=sums[2],
        headroom=sums[3],
        path=rows[5],
        barred=rows[6],
        best=rows[7],
    )


@leaf
def _rate_gbit(demand: Demand, cell: int) -> float:
    return demand.rates.own_gbit[cell] + (demand.rates.shared_gbit[cell] if demand.credit[cell] > 0 else 0.0)


@leaf
def _next_opening(group: Group, demand: Demand, time: int, end: int) -> int:
    """Return when the next handover gap closes."""
    for cell in group.cell:
        end = min(end, demand.dark_slots[cell]) if demand.dark_slots[cell] > time else end
    return end


@leaf
def _weigh(group: Group, demand: Demand, time: int) -> int:
    """Weigh and sort the cells, and return how many would gain from another time slot."""
    active = 0
    for place in range(len(group.cell)):
        item = group.order[place]
        cell = group.cell[item]
        weight = max(demand.left_gbit[cell] - demand.rates.own_gbit[cell] / 2, 0.0) * _rate_gbit(demand, cell)
        if time < demand.dark_slots[cell]:
            weight = 0.0
        group.weight[item], at = weight, place
        if weight > 0:
            active += 1
        while at > 0 and group.weight[group.order[at - 1]] < weight:
            group.order[at] = group.order[at - 1]
            at -= 1
        group.order[at] = item
    for place in range(active):
        group.above[place + 1] = group.above[place] + group.weight[group.order[place]]
    return active


@leaf
def _open_beams(group: Group, model: Hardware) -> int:
    total, odd = 0, model.beams // 2 if model.polarisations == 2 else 0
    for item in range(len(group.cell)):
        group.room[2 * group.slot[item]] = 0
    for item in range(len(group.cell)):
        at = 2 * group.slot[item]
        total += model.beams if group.room[at] == 0 else 0
        group.room[at], group.room[at + 1] = model.beams - odd, odd
        group.headroom[group.slot[item]] = model.beams + POWER_SLACK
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
            group.headroom[group.slot[item]] += group.power[item]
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
    if group.power[item] > group.headroom[group.slot[item]]:
        return False
    group.headroom[group.slot[item]] -= group.power[item]
    group.room[2 * group.slot[item] + side] -= 1
    group.barred[2 * depth + 2 + side] = group.barred[2 * depth + side] | group.rivals[item]
    group.barred[2 * depth + 3 - side] = group.barred[2 * depth + 1 - side]
    return True


@leaf
def _hold(group: Group, count: int, demand: Demand, time_left: int) -> int:
    """Hold a pattern no longer than any of its cells needs it."""
    hold = time_left / _HOLD_SHARE
    for step in range(count):
        cell = group.cell[group.order[group.best[step] >> 1]]
        hold = min(hold, demand.left_gbit[cell] / _rate_gbit(demand, cell))
    return max(int(hold), 1)


@leaf
def _light(group: Group, count: int, model: Hardware, demand: Demand, beams: Ints) -> None:
    for step in range(count):
        item, beam = group.order[group.best[step] >> 1], group.best[step] & 1
        cell, slot = group.cell[item], group.slot[item]
        while beams[0, slot, beam] != IDLE:
            beam += model.polarisations
        for time in range(len(beams)):
            beams[time, slot, beam] = cell
        shared, rates = min(demand.credit[cell], len(beams)), demand.rates
        demand.left_gbit[cell] -= len(beams) * rates.own_gbit[cell] + shared * rates.shared_gbit[cell]
        demand.credit[cell] -= shared

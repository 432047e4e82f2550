"""The planner's handover: move or exchange cells when a fluid model of the coming epochs says that it pays.

The model gives each satellite a backlog, which changes at the rate of its cells' expected demand less its capacity.
Conflicts count as extra demand. The cost is δ_f's penalty for those backlogs over a horizon, plus the handovers' drift.
A satellite whose cells have no handovers to spare cannot shed a load again, so its usual demand is charged for longer.
"""

from typing import NamedTuple

import numpy as np

from leo_agents.tasks.paper.planner.inputs import Bools, Floats, Hardware, Ints
from leo_gym.kit import OUTAGE, inner, kernel, leaf

_DEMAND_MEMORY_EPOCHS = 32  # of `state.demand_gbit`
_MOST_STEPS = 40
_NOBODY = -1


class Tuning(NamedTuple):
    horizon: float = 35.0  # epochs
    least_gain: float = 0.07  # share of the cost that one voluntary handover must save
    doubt: float = 0.7  # adds to that share, times the share of the work that conflicts cause, which is a rough guess
    reach: float = 4.0  # scales the cost above which that share shrinks
    handover_price: float = 2.0  # δ_f that it must save besides; its own drift is about ½
    service_price: float = 0.0008  # δ_f worth of an epoch more before a forced handover: ½ over a mean pass
    usable_allowance: float = 1.2  # how far a cell may run ahead of the limit's pace; the price rises as it nears that
    free_gain: float = 0.01  # share of the cost that a forced handover to another slot must save
    shared_share: float = 0.55  # of beam time, expected to carry the shared band too
    calm_share: float = 0.25  # adds to that share while nothing is left waiting, which shows that the capacity suffices
    calm_backlog: float = 0.3  # epochs of demand left waiting, at which that addition has fallen to 1/e
    lock_epochs: float = 400.0  # the longest that a satellite is charged for a load that it cannot shed
    lock_share: float = 0.6  # with a lesser share of all cells free to move, every satellite counts as locked
    safe_load: float = 0.6  # share of a satellite's capacity to plan on where bursts could be dropped


class Outlook(NamedTuple):
    """What the state says, per cell unless marked."""

    v: float
    packet_gbit: float
    queue_gbit: Floats
    demand_gbit: Floats
    usual_demand_gbit: Floats
    free: Bools  # has no satellite to keep
    use: Floats  # of the handover limit so far
    debt: Floats  # the virtual queue, which a further handover's drift adds to its own
    locked_epochs: Floats  # (S,) beyond the horizon, for which each satellite must keep the cells that it gets
    epochs_left: Floats  # (S,) of service, in epochs of the paper's length
    allowed: Bools  # (S, C) moves that leave room within the limit for the handovers that the orbits will force
    beam_gbit: float  # what a beam at the nominal rates carries in an epoch
    sure_share: float  # of that, which it carries under a backlog too
    stretch: Floats  # (S, C) how many times as long each link takes for the same data
    clashes: Bools  # (S, C, C) pairs that one satellite cannot light together; with C = 0, conflicts are left out


class FluidModel(NamedTuple):
    """Data is counted at the nominal rates, so that it stands for beam time."""

    capacity_gbit: float  # of one satellite in an epoch
    sure_capacity_gbit: float  # the same under a backlog
    total_work_gbit: Floats  # (S,) of each satellite's cells
    total_queue_gbit: Floats  # (S,)
    total_usual_gbit: Floats  # (S,)
    members: Floats  # (S,) their number
    locked_epochs: Floats  # (S,)
    usual_gbit: Floats  # (S, C) the usual demand that each cell adds to each satellite, or would
    work_gbit: Floats  # (S, C) that each cell adds to each satellite, or would
    queue_gbit: Floats  # (S, C) likewise
    fee: Floats  # (S, C) in δ_f for being on each satellite; infinite where the cell may not go


@kernel
def plan_split(model: Hardware, outlook: Outlook, tuning: Tuning, default_serving: Ints) -> Ints:
    serving, slots, cells = default_serving.copy(), model.service_slots, len(default_serving)
    fluid = FluidModel(
        capacity_gbit=outlook.beam_gbit * model.beams,
        sure_capacity_gbit=outlook.beam_gbit * model.beams * outlook.sure_share,
        total_work_gbit=np.zeros(slots),
        total_queue_gbit=np.zeros(slots),
        total_usual_gbit=np.zeros(slots),
        members=np.zeros(slots),
        locked_epochs=outlook.locked_epochs,
        usual_gbit=np.zeros((slots, cells)),
        work_gbit=np.zeros((slots, cells)),
        queue_gbit=np.zeros((slots, cells)),
        fee=np.zeros((slots, cells)),
    )
    demand_gbit, news, cost = np.zeros(cells), _news(outlook), np.zeros(slots)
    for cell in range(cells):  # what one beam cannot carry, no handover can help
        beam_gbit = 0.0
        for slot in range(slots):
            beam_gbit = max(beam_gbit, outlook.beam_gbit / outlook.stretch[slot, cell])
        expected_gbit = news * outlook.demand_gbit[cell] + (1 - news) * outlook.usual_demand_gbit[cell]
        demand_gbit[cell] = min(expected_gbit, beam_gbit)
        queue_gbit = min(outlook.queue_gbit[cell], beam_gbit + tuning.horizon * (beam_gbit - demand_gbit[cell]))
        usual_gbit = min(outlook.usual_demand_gbit[cell], beam_gbit)
        for slot in range(slots):
            fluid.queue_gbit[slot, cell] = queue_gbit * outlook.stretch[slot, cell]
            fluid.usual_gbit[slot, cell] = usual_gbit * outlook.stretch[slot, cell]
    best, least = serving.copy(), np.inf
    for step in range(_MOST_STEPS):
        _reckon(fluid, serving, demand_gbit, outlook, model.beams / model.polarisations - 1)
        total = 0.0
        for slot in range(slots):
            cost[slot] = _cost(fluid, slot, _NOBODY, _NOBODY, outlook.v, tuning.horizon)
            total += cost[slot]
        if step == 0:
            bar = tuning.least_gain + tuning.doubt * _conflict_share(fluid, serving, demand_gbit, outlook.stretch)
            _set_fees(fluid.fee, serving, outlook, tuning, bar, _stake(2 * total / slots, fluid, outlook.v, tuning))
        total += _fees(fluid.fee, serving)
        if total < least:
            best, least = serving.copy(), total
        if not _improve(fluid, serving, cost, outlook.v, tuning.horizon):
            return serving
    return best  # moves are priced at the margin, so with conflicts they can go round in a circle


@leaf
def _fees(fee: Floats, serving: Ints) -> float:
    total = 0.0
    for cell in range(len(serving)):
        total += fee[serving[cell], cell] if serving[cell] != OUTAGE else 0.0
    return total


@leaf
def _news(outlook: Outlook) -> float:
    """Tell what share of the recent demand's departure from the usual is more than Poisson noise (James and Stein)."""
    departure, noise = 1e-300, 0.0
    for cell in range(len(outlook.demand_gbit)):
        departure += (outlook.demand_gbit[cell] - outlook.usual_demand_gbit[cell]) ** 2
        noise += outlook.usual_demand_gbit[cell] * outlook.packet_gbit / (2 * _DEMAND_MEMORY_EPOCHS - 1)
    return max(1 - 1.5 * noise / departure, 0.0)


@inner
def _reckon(fluid: FluidModel, serving: Ints, demand_gbit: Floats, outlook: Outlook, partners: float) -> None:
    """Sum up each satellite. Demand with no compatible partner on its satellite leaves that partner's beam idle."""
    cells = len(serving)
    members, support = np.zeros(cells + 1, dtype=np.int64), np.zeros(cells)
    for slot in range(len(fluid.work_gbit)):
        size, queue_gbit, work_gbit, usual_gbit = 0, 0.0, 0.0, 0.0
        for cell in range(cells):
            fluid.work_gbit[slot, cell], members[size] = demand_gbit[cell] * outlook.stretch[slot, cell], cell
            if serving[cell] == slot:
                size += 1
                queue_gbit += fluid.queue_gbit[slot, cell]
                work_gbit += fluid.work_gbit[slot, cell]
                usual_gbit += fluid.usual_gbit[slot, cell]
        if outlook.clashes.shape[1]:
            work_gbit += partners * _idle_beams(
                outlook.clashes[slot],
                members[:size],
                serving,
                slot,
                demand_gbit,
                partners,
                support,
                fluid.work_gbit[slot],
            )
        fluid.total_work_gbit[slot], fluid.total_queue_gbit[slot] = work_gbit, queue_gbit
        fluid.total_usual_gbit[slot], fluid.members[slot] = usual_gbit, size


@leaf
def _lonely(demand_gbit: float, support_gbit: float) -> float:
    """Estimate the part of a cell's demand that finds no partner, given its compatible cells' demand."""
    share = max(1 - support_gbit / (4 * demand_gbit + 1e-12), 0.0)
    return demand_gbit * share * share


@leaf
def _idle_beams(
    clashes: Bools,
    members: Ints,
    serving: Ints,
    slot: int,
    demand_gbit: Floats,
    partners: float,
    support: Floats,
    work_gbit: Floats,
) -> float:
    """Return the members' lonely demand, and add to `work_gbit` what each cell's presence changes in that."""
    total = 0.0
    for cell in range(len(serving)):
        support[cell] = 0.0
    for member in members:
        for cell in range(len(serving)):
            if not clashes[member, cell]:
                support[cell] += demand_gbit[member]
    for member in members:
        now = _lonely(demand_gbit[member], support[member])
        total += now
        if support[member] >= 8 * demand_gbit[member]:
            continue
        for cell in range(len(serving)):
            if not clashes[member, cell]:
                sign = -1.0 if serving[cell] == slot else 1.0
                changed = _lonely(demand_gbit[member], support[member] + sign * demand_gbit[cell])
                work_gbit[cell] += partners * sign * (changed - now)
    for cell in range(len(serving)):
        work_gbit[cell] += partners * _lonely(demand_gbit[cell], support[cell])
    return total


@leaf
def _cost(fluid: FluidModel, slot: int, joins: int, leaves: int, v: float, horizon: float) -> float:
    """Return V·backlog²/cells over the coming epochs, if one cell joins the satellite and one leaves it."""
    capacity_gbit, members = fluid.capacity_gbit, fluid.members[slot] + (joins != _NOBODY) - (leaves != _NOBODY)
    queue_gbit = fluid.total_queue_gbit[slot] + _more(fluid.queue_gbit, slot, joins, leaves)
    work_gbit = fluid.total_work_gbit[slot] + _more(fluid.work_gbit, slot, joins, leaves)
    start_gbit = max(queue_gbit - capacity_gbit, 0.0)
    squares = _squares(start_gbit, work_gbit - capacity_gbit, horizon)
    if fluid.locked_epochs[slot] > 0:
        usual_gbit = fluid.total_usual_gbit[slot] + _more(fluid.usual_gbit, slot, joins, leaves)
        later_gbit = max(start_gbit + (work_gbit - capacity_gbit) * horizon, 0.0)
        squares += _squares(later_gbit, usual_gbit - fluid.sure_capacity_gbit, fluid.locked_epochs[slot])
    return v * squares / max(members, 1.0)


@leaf
def _more(gbit: Floats, slot: int, joins: int, leaves: int) -> float:
    return (gbit[slot, joins] if joins != _NOBODY else 0.0) - (gbit[slot, leaves] if leaves != _NOBODY else 0.0)


@leaf
def _squares(start: float, slope: float, epochs: float) -> float:
    """Integrate the square of a backlog that changes steadily and stops at 0."""
    end = start + slope * epochs
    span, end = epochs if end >= 0 else start / -slope, max(end, 0.0)
    return span * (start * start + start * end + end * end) / 3


@leaf
def _stake(cost: float, fluid: FluidModel, v: float, tuning: Tuning) -> float:
    """Return the cost that a handover's gain is measured against.

    One cell can shift only so much data, so its gain grows as the root of a large cost, and the bar must do the same.
    """
    slots, cells = fluid.fee.shape
    shift_gbit = tuning.horizon * fluid.capacity_gbit * slots / cells
    return cost / np.sqrt(1 + cost / (tuning.reach * v * tuning.horizon * shift_gbit**2 * slots / cells / 3 + 1e-300))


@leaf
def _conflict_share(fluid: FluidModel, serving: Ints, demand_gbit: Floats, stretch: Floats) -> float:
    work_gbit, own_gbit = 1e-300, 0.0
    for slot in range(len(fluid.fee)):
        work_gbit += fluid.total_work_gbit[slot]
    for cell in range(len(demand_gbit)):
        own_gbit += demand_gbit[cell] * stretch[serving[cell], cell]
    return max(1 - own_gbit / work_gbit, 0.0)


@leaf
def _set_fees(fee: Floats, serving: Ints, outlook: Outlook, tuning: Tuning, bar: float, cost: float) -> None:
    for slot in range(len(fee)):
        for cell in range(len(serving)):
            fee[slot, cell] = -tuning.service_price * outlook.epochs_left[slot]
            if slot == serving[cell]:
                continue
            if not outlook.allowed[slot, cell] or (
                not outlook.free[cell] and outlook.use[cell] >= tuning.usable_allowance
            ):
                fee[slot, cell] = np.inf
            elif outlook.free[cell]:
                fee[slot, cell] += tuning.handover_price / 10 + tuning.free_gain * cost
            else:
                scarcity = 1 / (1 - outlook.use[cell] / tuning.usable_allowance)
                fee[slot, cell] += scarcity * (tuning.handover_price * scarcity + bar * cost) + outlook.debt[cell]


@leaf
def _improve(fluid: FluidModel, serving: Ints, cost: Floats, v: float, horizon: float) -> bool:
    """Make the best move of one cell or exchange of two, if any lowers the cost."""
    best, mover, goal, partner = -1e-9, -1, -1, -1
    for cell in range(len(serving)):
        source = serving[cell]
        if source == OUTAGE:
            continue
        for target in range(len(cost)):
            if target == source or fluid.fee[target, cell] == np.inf:
                continue
            for other in range(cell, len(serving)):  # the cell itself stands for no partner
                if other == cell or serving[other] == target:
                    change = _change(fluid, cell, other, source, target, cost[source] + cost[target], v, horizon)
                    if change < best:
                        best, mover, goal, partner = change, cell, target, other
    if mover >= 0:
        serving[partner] = serving[mover]
        serving[mover] = goal
    return mover >= 0


@leaf
def _change(
    fluid: FluidModel, cell: int, other: int, source: int, target: int, before: float, v: float, horizon: float
) -> float:
    partner, fees = _NOBODY, fluid.fee[target, cell] - fluid.fee[source, cell]
    if other != cell:
        partner, fees = other, fees + fluid.fee[source, other] - fluid.fee[target, other]
    if fees >= before:
        return fees - before
    after = _cost(fluid, source, partner, cell, v, horizon) + _cost(fluid, target, cell, partner, v, horizon)
    return fees - before + after

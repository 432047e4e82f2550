"""The planner's handover: move or exchange cells when a fluid model of the coming epochs says that it pays.

The model gives each satellite a backlog, which changes at the rate of its cells' expected demand less its capacity.
Conflicts count as extra demand. The cost is δ_f's penalty for those backlogs over a horizon, plus the handovers' drift.
"""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import inner, leaf
from leo_gym.radio.conflicts import same_satellite_inr
from leo_gym.radio.geometry import Sky
from leo_gym.radio.link_budget import LinkModel
from leo_gym.sim.dynamics import DEMAND_MEMORY_EPOCHS
from leo_gym.sim.world import OUTAGE

_WORK, _QUEUE, _COUNT = range(3)
_MOST_STEPS = 40
_MOST_PAIRS = 2**22  # S × C², above which conflicts are left out of the model


class Tuning(NamedTuple):
    horizon: float = 35.0  # epochs
    least_gain: float = 0.07  # share of the cost that one voluntary handover must save
    doubt: float = 0.7  # adds to that share, times the share of the work that conflicts cause, which is a rough guess
    reach: float = 4.0  # scales the cost above which that share shrinks
    handover_price: float = 0.7  # δ_f that it must save besides; its own drift is about ½
    service_price: float = 0.0008  # δ_f worth of an epoch more before a forced handover: ½ over a mean pass
    usable_allowance: float = 1.2  # how far a cell may run ahead of the limit's pace; the price rises as it nears that
    free_gain: float = 0.01  # share of the cost that a forced handover to another slot must save
    shared_share: float = 0.55  # of beam time, expected to carry the shared band too


class Outlook(NamedTuple):
    """What the state says, per cell unless marked."""

    v: float
    packet_gbit: float
    queue_gbit: Floats
    demand_gbit: Floats
    usual_demand_gbit: Floats
    free: Bools  # has no satellite to keep
    use: Floats  # of the handover limit so far
    epochs_left: Floats  # (S,)
    allowed: Bools  # (S, C) moves that leave room within the limit for the handovers that the orbits will force


class Books(NamedTuple):
    capacity_gbit: float  # of one satellite in an epoch
    totals: Floats  # (3, S): _WORK, _QUEUE and _COUNT of each satellite's cells
    work_gbit: Floats  # (S, C) that each cell adds to each satellite, or would
    queue_gbit: Floats  # (C,)
    fee: Floats  # (S, C) in δ_f for being on each satellite; infinite where the cell may not go


@inner
def plan_split(model: LinkModel, sky: Sky, outlook: Outlook, tuning: Tuning, default_serving: Ints) -> Ints:
    serving, slots, cells = default_serving.copy(), model.service_slots, len(default_serving)
    beam_gbit = model.time_slots * (model.slot_gbit + model.sharing * tuning.shared_share * model.shared_slot_gbit)
    books = Books(
        beam_gbit * model.beams,
        np.zeros((3, slots)),
        np.zeros((slots, cells)),
        np.zeros(cells),
        np.zeros((slots, cells)),
    )
    demand_gbit, news = np.zeros(cells), _news(outlook)
    for cell in range(cells):  # what one beam cannot carry, no handover can help
        demand_gbit[cell] = min(
            news * outlook.demand_gbit[cell] + (1 - news) * outlook.usual_demand_gbit[cell], beam_gbit
        )
        books.queue_gbit[cell] = min(
            outlook.queue_gbit[cell], beam_gbit + tuning.horizon * (beam_gbit - demand_gbit[cell])
        )
    compatible, cost = _compatible_pairs(model, sky), np.zeros(slots)
    for step in range(_MOST_STEPS):
        _reckon(books, serving, demand_gbit, compatible, model.beams / model.polarisations - 1)
        total = 0.0
        for slot in range(slots):
            cost[slot] = _cost(books, slot, 0.0, 0.0, 0.0, outlook.v, tuning.horizon)
            total += cost[slot]
        if step == 0:
            bar = tuning.least_gain + tuning.doubt * _conflict_share(books, demand_gbit)
            _set_fees(books.fee, serving, outlook, tuning, bar, _stake(2 * total / slots, books, outlook.v, tuning))
        if not _improve(books, serving, cost, outlook.v, tuning.horizon):
            break
    return serving


@leaf
def _news(outlook: Outlook) -> float:
    """Tell what share of the recent demand's departure from the usual is more than Poisson noise (James and Stein)."""
    departure, noise = 1e-300, 0.0
    for cell in range(len(outlook.demand_gbit)):
        departure += (outlook.demand_gbit[cell] - outlook.usual_demand_gbit[cell]) ** 2
        noise += outlook.usual_demand_gbit[cell] * outlook.packet_gbit / (2 * DEMAND_MEMORY_EPOCHS - 1)
    return max(1 - 1.5 * noise / departure, 0.0)


@inner
def _compatible_pairs(model: LinkModel, sky: Sky) -> Floats:
    """Return 1 for each pair of cells that one satellite could light together on a polarisation, (S, C, C padded)."""
    slots, cells = sky.sine.shape
    size = cells if slots * cells * cells <= _MOST_PAIRS and model.beams > model.polarisations else 0
    compatible = np.zeros((slots, size, sky.sight.shape[2]), dtype=np.float32)
    for slot in range(slots):
        for cell in range(size):
            if sky.sine[slot, cell] > model.min_sine:
                row = compatible[slot, cell]
                same_satellite_inr(model, sky.sight[slot], cell, row)
                for other in range(size):
                    row[other] = row[other] <= model.conflict_inr
    return compatible


@inner
def _reckon(books: Books, serving: Ints, demand_gbit: Floats, compatible: Floats, partners: float) -> None:
    """Sum up each satellite. Demand with no compatible partner on its satellite leaves that partner's beam idle."""
    cells = len(serving)
    members, support = np.zeros(cells + 1, dtype=np.int64), np.zeros(cells)
    for slot in range(len(books.work_gbit)):
        size, queue_gbit, work_gbit = 0, 0.0, 0.0
        for cell in range(cells):
            books.work_gbit[slot, cell], members[size] = demand_gbit[cell], cell
            size += serving[cell] == slot
            queue_gbit += books.queue_gbit[cell] if serving[cell] == slot else 0.0
            work_gbit += demand_gbit[cell] if serving[cell] == slot else 0.0
        if compatible.shape[1]:
            work_gbit += partners * _idle_beams(
                compatible[slot], members[:size], serving, slot, demand_gbit, partners, support, books.work_gbit[slot]
            )
        books.totals[_WORK, slot], books.totals[_QUEUE, slot], books.totals[_COUNT, slot] = work_gbit, queue_gbit, size


@leaf
def _lonely(demand_gbit: float, support_gbit: float) -> float:
    """Estimate the part of a cell's demand that finds no partner, given its compatible cells' demand."""
    share = max(1 - support_gbit / (4 * demand_gbit + 1e-12), 0.0)
    return demand_gbit * share * share


@leaf
def _idle_beams(
    compatible: Floats,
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
            support[cell] += compatible[member, cell] * demand_gbit[member]
    for member in members:
        now = _lonely(demand_gbit[member], support[member])
        total += now
        for cell in range(len(serving) if support[member] < 8 * demand_gbit[member] else 0):
            sign = -1.0 if serving[cell] == slot else 1.0
            changed = _lonely(
                demand_gbit[member], support[member] + sign * compatible[member, cell] * demand_gbit[cell]
            )
            work_gbit[cell] += partners * sign * (changed - now)
    for cell in range(len(serving)):
        work_gbit[cell] += partners * _lonely(demand_gbit[cell], support[cell])
    return total


@leaf
def _cost(
    books: Books, slot: int, more_work: float, more_queue: float, more_cells: float, v: float, horizon: float
) -> float:
    """Integrate V·backlog²/cells over the horizon, for a backlog that changes steadily and stops at 0."""
    slope = books.totals[_WORK, slot] + more_work - books.capacity_gbit
    start = max(books.totals[_QUEUE, slot] + more_queue - books.capacity_gbit, 0.0)
    end = start + slope * horizon
    span, end = horizon if end >= 0 else start / -slope, max(end, 0.0)
    return (
        v * span * (start * start + start * end + end * end) / (3 * max(books.totals[_COUNT, slot] + more_cells, 1.0))
    )


@leaf
def _stake(cost: float, books: Books, v: float, tuning: Tuning) -> float:
    """Return the cost that a handover's gain is measured against.

    One cell can shift only so much data, so its gain grows as the root of a large cost, and the bar must do the same.
    """
    slots, cells = books.fee.shape
    shift_gbit = tuning.horizon * books.capacity_gbit * slots / cells
    return cost / np.sqrt(1 + cost / (tuning.reach * v * tuning.horizon * shift_gbit**2 * slots / cells / 3 + 1e-300))


@leaf
def _conflict_share(books: Books, demand_gbit: Floats) -> float:
    work_gbit, own_gbit = 1e-300, 0.0
    for slot in range(len(books.fee)):
        work_gbit += books.totals[_WORK, slot]
    for cell in range(len(demand_gbit)):
        own_gbit += demand_gbit[cell]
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
                fee[slot, cell] += scarcity * (tuning.handover_price * scarcity + bar * cost)


@leaf
def _improve(books: Books, serving: Ints, cost: Floats, v: float, horizon: float) -> bool:
    """Make the best move of one cell or exchange of two, if any lowers the cost."""
    best, mover, goal, partner = -1e-9, -1, -1, -1
    for cell in range(len(serving)):
        source = serving[cell]
        for target in range(len(cost) if source != OUTAGE else 0):
            if target == source or books.fee[target, cell] == np.inf:
                continue
            for other in range(cell, len(serving)):  # the cell itself stands for no partner
                if other == cell or serving[other] == target:
                    change = _change(books, cell, other, source, target, cost[source] + cost[target], v, horizon)
                    if change < best:
                        best, mover, goal, partner = change, cell, target, other
    if mover >= 0:
        serving[partner] = serving[mover]
        serving[mover] = goal
    return mover >= 0


@leaf
def _change(
    books: Books, cell: int, other: int, source: int, target: int, before: float, v: float, horizon: float
) -> float:
    back = 1.0 if other != cell else 0.0
    fees = (
        books.fee[target, cell]
        - books.fee[source, cell]
        + (books.fee[source, other] - books.fee[target, other] if back else 0.0)
    )
    if fees >= before:
        return fees - before
    queue_gbit, work = books.queue_gbit[cell] - back * books.queue_gbit[other], books.work_gbit
    after = _cost(books, source, back * work[source, other] - work[source, cell], -queue_gbit, back - 1, v, horizon)
    return (
        fees
        - before
        + after
        + _cost(books, target, work[target, cell] - back * work[target, other], queue_gbit, 1 - back, v, horizon)
    )

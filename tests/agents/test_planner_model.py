"""The planner's parts against their definitions, on small made-up cases."""

from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import dark, scenario, started

from leo_agents import make_policy
from leo_agents.tasks.paper.planner import policy, split
from leo_agents.tasks.paper.planner.inputs import CellLimits, CellRates, Hardware
from leo_agents.tasks.paper.planner.patterns import plan_beams
from leo_agents.tasks.paper.planner.split import Outlook, Tuning
from leo_gym.kit import Links, allowed_moves, same_satellite_conflicts

CELLS, SATELLITES, BEAMS = 7, 3, 6
# The leaderboard was measured with these. Other constants need a new one.
PRICE = 2.0
TUNING = Tuning(35.0, 0.07, 0.7, 4.0, PRICE, 0.0008, 1.2, 0.01, 0.55, 0.25, 0.3, 400.0, 0.6, 0.6)


def no_limits(cells):
    return CellLimits(np.ones(cells), np.zeros(cells, dtype=np.int64))


def symmetric(rng, shape, share):
    upper = np.triu(rng.random(shape) < share, 1)
    return upper | upper.swapaxes(-1, -2)


def made_outlook(seed):
    rng = np.random.default_rng(seed)
    unit = 1 if seed % 3 else 4
    usual = unit * rng.uniform(0.6, 1.4, CELLS)
    clashes = symmetric(rng, (SATELLITES, CELLS, CELLS), 0.4) | np.eye(CELLS, dtype=bool)
    outlook = Outlook(
        v=float(rng.choice([0.003, 0.3])),
        packet_gbit=float(rng.choice([0.3, 9])),
        queue_gbit=unit * rng.uniform(0, 9, CELLS),
        demand_gbit=usual * rng.uniform(0.7, 1.3, CELLS),
        usual_demand_gbit=usual,
        free=rng.random(CELLS) < 0.3,
        use=rng.choice([0, 0.1, 0.6, 1.2], CELLS),
        debt=np.arange(CELLS) % 3 / 4,
        locked_epochs=np.array([0.0, 60, 0]) * (seed % 2),
        sure_share=0.9,
        epochs_left=rng.uniform(0, 900, SATELLITES),
        allowed=rng.random((SATELLITES, CELLS)) < 0.9,
        beam_gbit=unit * float(rng.choice([0.5, 0.9, 1.3])),
        stretch=rng.uniform(0.8, 1.3, (SATELLITES, CELLS)),
        clashes=clashes if seed % 4 else np.zeros((1, 0, 0), dtype=bool),
    )
    for array in (outlook.queue_gbit, outlook.demand_gbit, usual):
        array.flags.writeable = False  # as a state's are, so that one compiled form serves both
    return outlook, rng.choice(SATELLITES, CELLS, p=[0.6, 0.3, 0.1])


def simpson(start, slope, epochs):
    """Simpson's rule is exact for the square of a backlog that changes steadily."""
    span = min(epochs, start / -slope) if slope < 0 else epochs
    return span / 6 * (start + slope * span * np.array([0, 0.5, 1])) ** 2 @ [1, 4, 1]


class Fluid:
    """The fluid model, with every sum made afresh over a set of cells."""

    def __init__(self, outlook):
        self.outlook, self.capacity = outlook, BEAMS * outlook.beam_gbit
        usual, most = outlook.usual_demand_gbit, outlook.beam_gbit / outlook.stretch.min(axis=0)
        departure = outlook.demand_gbit - usual
        noise = 1.5 * usual.sum() * outlook.packet_gbit / 63
        self.demand = np.minimum(usual + departure * max(1 - noise / (departure @ departure), 0), most)
        self.usual = np.minimum(usual, most) * outlook.stretch
        self.queue = np.minimum(outlook.queue_gbit, most + 35 * (most - self.demand)) * outlook.stretch

    def work(self, satellite, members):
        demand, lonely = self.demand[members], 0
        if self.outlook.clashes.size:
            support = ~self.outlook.clashes[satellite][members][:, members] @ demand
            lonely = demand @ np.maximum(1 - support / demand / 4, 0) ** 2
        return demand @ self.outlook.stretch[satellite, members] + (BEAMS / 2 - 1) * lonely

    def marginal_work(self, serving):
        alone = np.eye(CELLS, dtype=bool)
        sets = serving == np.arange(SATELLITES)[:, None]
        return np.array(
            [[self.work(s, on | one) - self.work(s, on & ~one) for one in alone] for s, on in enumerate(sets)]
        )

    def cost(self, serving, work):
        total = 0
        for satellite, on in enumerate(serving == np.arange(SATELLITES)[:, None]):
            start, slope = max(self.queue[satellite] @ on - self.capacity, 0), work[satellite] - self.capacity
            later = max(start + 35 * slope, 0), self.usual[satellite] @ on - 0.9 * self.capacity
            total += (simpson(start, slope, 35) + simpson(*later, self.outlook.locked_epochs[satellite])) / max(
                on.sum(), 1
            )
        return self.outlook.v * total

    def works(self, serving):
        return np.array([self.work(satellite, serving == satellite) for satellite in range(SATELLITES)])

    def fees(self, serving):
        outlook, work = self.outlook, self.works(serving)
        pair, per_satellite = 2 * self.cost(serving, work) / SATELLITES, CELLS / SATELLITES
        reach = 4 * outlook.v * 35 * (35 * self.capacity / per_satellite) ** 2 / per_satellite / 3
        stake = pair / (1 + pair / reach) ** 0.5
        bar = 0.07 + 0.7 * (1 - self.demand @ outlook.stretch[serving, np.arange(CELLS)] / work.sum())
        scarcity = 1.2 / (1.2 - np.where(outlook.use < 1.2, outlook.use, 0))
        allowed = outlook.allowed & (outlook.free | (outlook.use < 1.2))
        price = np.where(
            outlook.free, PRICE / 10 + 0.01 * stake, PRICE * scarcity**2 + bar * stake * scarcity + outlook.debt
        )
        staying = serving == np.arange(SATELLITES)[:, None]
        return np.where(staying, 0, np.where(allowed, price, np.inf)) - 0.0008 * outlook.epochs_left[:, None]

    def descend(self, serving):
        """Take the best move or exchange until none pays. If that goes round in a circle, return the best seen."""
        fees, cells, slots = self.fees(serving), np.arange(CELLS), np.arange(SATELLITES)[:, None]
        seen = []
        for _ in range(40):
            seen.append(serving)
            trials = [serving, *(np.where(cells == cell, slot, serving) for cell in cells for slot in slots.ravel())]
            for one, two in combinations(cells, 2):
                trials.append(serving.copy())
                trials[-1][[one, two]] = serving[[two, one]]
            marginal = self.marginal_work(serving)
            rest = self.works(serving) - (marginal * (serving == slots)).sum(axis=1)
            best = min(
                trials, key=lambda x: self.cost(x, rest + (marginal * (x == slots)).sum(1)) + fees[x, cells].sum()
            )
            if best is serving:
                return serving
            serving = best
        return min(seen, key=lambda x: self.cost(x, self.works(x)) + fees[x, cells].sum())


def test_the_constants_are_those_of_the_leaderboard():
    assert Tuning() == TUNING


@pytest.mark.parametrize("seed", range(24))  # 9 and 18 go round in a circle
def test_the_split_descends_the_fluid_models_cost(seed):
    outlook, serving = made_outlook(seed)
    found = split.plan_split(Hardware(20, SATELLITES, BEAMS, 2), outlook, TUNING, serving)
    assert found.tolist() == Fluid(outlook).descend(serving).tolist()


@pytest.mark.parametrize("seed", range(8))
def test_the_fluid_models_work_and_fees(seed, monkeypatch):
    (outlook, serving), seen = made_outlook(seed), []
    for name, function in list(vars(split).items()):
        if hasattr(function, "py_func"):
            monkeypatch.setattr(split, name, function.py_func)
    monkeypatch.setattr(split, "_improve", lambda fluid, serving, cost, *rest: seen.extend([fluid, cost]))
    split.plan_split(Hardware(20, SATELLITES, BEAMS, 2), outlook, TUNING, serving)
    (fluid, cost), plain = seen, Fluid(outlook)
    np.testing.assert_allclose(fluid.queue_gbit, plain.queue)
    np.testing.assert_allclose(fluid.work_gbit, plain.marginal_work(serving))
    np.testing.assert_allclose(fluid.total_work_gbit, plain.works(serving))
    np.testing.assert_allclose(fluid.fee, plain.fees(serving))
    assert cost.sum() == pytest.approx(plain.cost(serving, plain.works(serving)))


def test_the_cost_of_one_cell_whose_backlog_drains():
    """A backlog of 6 falls by 2 an epoch: ∫(6 − 2t)² dt from 0 to 3 is 36."""
    assert split._squares.py_func(6.0, -2.0, 35.0) == pytest.approx(36)


@pytest.mark.parametrize(("partner_gbit", "added"), [(15.9, 2), (16.0, 0)])
@pytest.mark.parametrize("partner", range(2))
def test_a_cell_with_eight_times_its_demand_in_partners_is_taken_to_be_safe(partner, partner_gbit, added, monkeypatch):
    """Without its one partner, all of the cell's 2 Gbit would be lonely."""
    monkeypatch.setattr(split, "_lonely", lambda demand, support: demand * (demand == 2 and support == 0))
    demand, work = np.where(np.arange(2) == partner, partner_gbit, 2), np.zeros(2)
    split._idle_beams.py_func(np.eye(2, dtype=bool), np.arange(2), np.zeros(2), 0, demand, 1.0, np.zeros(2), work)
    assert work[partner] == -added


@pytest.mark.parametrize("seed", range(4))
def test_a_cell_in_outage_stays_there(seed):
    outlook, serving = made_outlook(seed)
    serving[:2], outlook.free[:2], outlook.allowed[:, :2], outlook.epochs_left[:] = -1, True, True, [9000, 9000, 0]
    assert split.plan_split(Hardware(20, SATELLITES, BEAMS, 2), outlook, TUNING, serving)[:2].tolist() == [-1, -1]


def feasible_patterns(model, serving, conflict):
    """(patterns, C) Every set of cells that can be lit at once."""
    sides = np.array(list(product(range(-1, model.polarisations), repeat=len(serving))))
    fits = np.ones(len(sides), dtype=bool)
    for side in range(model.polarisations):
        on, room = (sides == side).astype(int), len(range(side, model.beams, model.polarisations))
        fits &= ((on @ conflict * on).sum(axis=1) == 0) & (on @ (serving[:, None] == np.arange(2)) <= room).all(axis=1)
    return sides[fits] >= 0


@pytest.mark.parametrize("seed", range(30))
def test_each_pattern_is_near_the_heaviest_and_held_while_its_cells_need_it(seed):
    rng, model = np.random.default_rng(seed), Hardware(24, 2, *[(2, 2), (3, 2), (2, 1), (4, 2), (1, 1)][seed % 5])
    serving, conflict = rng.integers(2, size=6) * (seed % 3 > 0), symmetric(rng, (6, 6), 0.5)
    own, shared = rates = CellRates(*rng.uniform(0.5, 1.5, (2, 6)))
    left, credit = rng.uniform(0, 25, 6), rng.integers(9, size=6)
    beams = plan_beams(model, rates, left, credit, serving, conflict, np.zeros(6, dtype=np.int64), no_limits(6))
    patterns, time = feasible_patterns(model, serving, conflict), 0
    while time < 24:
        rate, (slot, beam) = own + shared * (credit > 0), np.nonzero(beams[time] >= 0)
        weight, lit, side = np.maximum(left - own / 2, 0) * rate, beams[time, slot, beam], beam % model.polarisations
        assert len(set(lit)) == len(lit) and (serving[lit] == slot).all() and weight[lit].all()
        assert not (conflict[lit][:, lit] & (side[:, None] == side)).any()
        assert 1.02 * weight[lit].sum() >= (patterns @ weight).max()
        hold = max(int((left / rate)[lit].min(initial=(24 - time) / 5)), 1)
        assert (beams[time : time + hold] == beams[time]).all()
        left[lit] -= hold * own[lit] + np.minimum(credit, hold)[lit] * shared[lit]
        credit[lit] -= np.minimum(credit, hold)[lit]
        time += hold


def searched(weight, rivals, room, nodes):
    """Branch and bound by recursion on one satellite's cells, heaviest first. Return the (cell, polarisation) pairs."""
    best, steps = [], iter(range(nodes + 2 * len(weight), 0, -1))

    def total(path):
        return sum(weight[cell] for cell, _ in path)

    def extend(path, first):
        for cell, side in product(range(first, len(weight) + 1), range(2)):
            if side and not path and room[0] == room[1] and cell < len(weight):
                continue  # its mirror image has been searched
            if not next(steps, 0):
                return
            if cell == len(weight) or total(path) + sum(weight[cell:][: sum(room) - len(path)]) <= 1.02 * total(best):
                best[:] = max(best, path, key=total)
                return
            alike = [other for other, its_side in path if its_side == side]
            if len(alike) < room[side] and not rivals[cell, alike].any():
                extend([*path, (cell, side)], cell + 1)

    extend([], 0)
    return best


def search_case(seed):
    """From seed 1000 on, many weights tie. From 2000 on, the heaviest cell conflicts with all others instead."""
    rng = np.random.default_rng(seed)
    weight, rivals = np.sort(rng.uniform(1, 2, 14))[::-1], symmetric(rng, (14, 14), 0.7)
    if seed >= 2000:
        rivals[0, 1:] = rivals[1:, 0] = True
    elif seed >= 1000:
        weight = np.round(2 * weight) / 2
    half = 2 if seed < 12 else 3
    return weight, rivals, (half + seed % 2, half)


# With 15 and 572 one node more finds a better pattern, and with the last three a few less miss it.
@pytest.mark.parametrize("seed", [*range(12), 15, 572, *range(1000, 1004), 2000, 2016, 2022])
def test_the_search_prunes_at_two_per_cent_and_stops_after_300_nodes(seed):
    (weight, rivals, room), zeros = search_case(seed), np.zeros(14, dtype=np.int64)
    rates = CellRates(np.ones(14), np.ones(14))
    model = Hardware(1, 2, sum(room), 2)
    beams = plan_beams(model, rates, weight + 0.5, zeros, zeros + 1, rivals, zeros, no_limits(14))[0, 1]
    lit = sorted((cell, beam % 2) for beam, cell in enumerate(beams) if cell >= 0)
    assert lit == searched(weight, rivals, room, 300)


@pytest.mark.parametrize(("sizes", "greedy"), [([0, 64, 1], False), ([0, 65, 1], True), ([65, 1, 1], False)])
def test_only_a_group_of_over_64_cells_hops_greedily(sizes, greedy):
    groups = np.repeat([-1, 0, 1], sizes)
    ones, conflict = np.ones(len(groups)), np.zeros((len(groups), len(groups)), dtype=bool)
    links = SimpleNamespace(groups=groups, serving=groups, conflict=conflict, greedy_beams=lambda: None)
    links.own_gbit = links.shared_gbit = links.queue_gbit = ones
    links.power, links.dark_slots = no_limits(len(groups))
    assert (make_policy("planner", started())._hopper(links)(0 * groups) is None) == greedy


@pytest.mark.parametrize(("share", "rounds"), [(0.999, 1), (1.001, 4)])
def test_the_rounds_end_once_half_a_time_slot_is_left_of_each_queue(share, rounds, monkeypatch):
    env, reviews = started(), []

    def review(rates, *rest):
        reviews.append(share * (rates.own_gbit @ rates.own_gbit) / 4)
        return reviews[-1]

    monkeypatch.setattr(policy, "_review", review)
    make_policy("planner", env).act(None)
    assert len(reviews) == rounds


def test_a_review_by_hand():
    """Cell 0 is stopped short. Cell 1 shares all its time, and cell 2 has too little left to count as stopped."""
    beams = np.array([[[0, 1, 2, -1]]] * 3)
    shared = np.array([[[1, 1, 1, 0]], [[1, 1, 0, 0]], [[0, 1, 0, 0]]], dtype=bool)
    rates, shareable = CellRates(np.array([2.0, 3, 4]), np.array([0.5, 2, 3])), np.full(3, 9)
    assert policy._review(rates, np.array([10.0, 20, 18]), beams, shared, shareable) == 3**2 + 5**2 + 3**2
    assert shareable.tolist() == [2, 9, 9]


@pytest.mark.parametrize(("sharing", "beams"), [(True, 4), (False, 2)])
def test_the_outlook_by_hand(sharing, beams):
    env = started(scenario(terrestrial={"sharing": sharing}, radio={"beams": beams}))
    planner = make_policy("planner", env)
    assert planner._outlook(env.state).free.all()
    for slot in (0, 1):
        env.step(dark(env.state, [slot] * 6))
    state = env.state
    share = (0.55 + 0.25 * np.exp((1 - state.queue_gbit.sum() / state.demand_gbit.sum()) / 0.3)) * sharing
    outlook, nominal = planner._outlook(state), state.slot_gbit + share * state.shared_slot_gbit
    assert not outlook.free.any()
    assert outlook.sure_share * nominal == pytest.approx(state.slot_gbit + 0.55 * sharing * state.shared_slot_gbit)
    assert (outlook.v, outlook.beam_gbit) == pytest.approx((100, 20 * nominal))
    assert outlook.packet_gbit * 1000 == pytest.approx(state.scenario.traffic.packet_mbit)
    np.testing.assert_allclose(outlook.use * 1.008, state.handover_count)
    np.testing.assert_allclose(outlook.epochs_left * 0.2, state.service_left_s)
    np.testing.assert_allclose(outlook.stretch * (state.link_gbit + share * state.shared_link_gbit), nominal)
    np.testing.assert_array_equal(outlook.allowed, allowed_moves(env))
    np.testing.assert_array_equal(
        outlook.clashes, same_satellite_conflicts(state) if beams > 2 else np.zeros((1, 0, 0))
    )


@pytest.mark.parametrize("rate_gbps", [1, 3, 4, 5])
@pytest.mark.parametrize("seed", range(3))
def test_the_planner_keeps_the_best_of_four_rounds_of_hopping_and_sharing(seed, rate_gbps):
    env = started(
        scenario(traffic={"rate_gbps": rate_gbps}, terrestrial={"clusters": 90, "min_spacing_km": 1}), seed=seed
    )
    decision = make_policy("planner", env).act(None)
    links, rounds = Links(env.state, decision.serving), []
    rates, credit, shareable = CellRates(links.own_gbit, links.shared_gbit), np.zeros(6, dtype=np.int64), np.full(6, 20)
    while len(rounds) < 4 and all(squares > rates.own_gbit @ rates.own_gbit / 4 for squares, _, _ in rounds):
        rules = links.serving, links.conflict, links.groups, no_limits(6)
        beams = plan_beams(Hardware(20, 2, 2, 2), rates, links.queue_gbit, credit, *rules)
        shared = links.greedy_shares(beams)
        lit, sharing = (np.bincount(beams[used], minlength=6) for used in (beams >= 0, shared))
        left = links.queue_gbit - lit * rates.own_gbit - sharing * rates.shared_gbit
        credit = shareable = np.where((left > rates.shared_gbit) & (sharing < lit), sharing, shareable)
        rounds.append((sum(left**2), beams, shared))
    np.testing.assert_array_equal((decision.beams, decision.shared), min(rounds, key=lambda one: one[0])[1:])

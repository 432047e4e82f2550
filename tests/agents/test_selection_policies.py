"""The policies of LeoBeamSelect-v0: against choices made by hand, brute force, and the simulator itself."""

import importlib
import itertools

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT

from leo_agents import make_policy, policy_names
from leo_agents.tasks.selection.matching import Matching, Outlook
from leo_agents.tasks.selection.network import SIZE, network_choices, split
from leo_agents.tasks.selection.offers import Offers
from leo_agents.tasks.selection.planning import Planner, rates_ahead
from leo_agents.tasks.selection.rules import Rule, RulePolicy
from leo_agents.tasks.selection.weights import learned
from leo_gym import LeoGymError
from leo_gym.kit import on_epoch

ID = "LeoBeamSelect-v0"
OURS = [name for name in policy_names(ID) if name != "random"]
RULES = OURS[:5]


def begun(scenario="sky", seed=0, **options):
    env = gym.make(ID, scenario=scenario, **options).unwrapped
    env.reset(seed=seed)
    return env


def mean_reward(env, name):
    fork = env.fork(1)
    policy, rewards, ended = make_policy(name, fork), [], False
    while not ended:
        _, reward, _, ended, _ = fork.step(policy.act(fork.observe()))
        rewards.append(reward)
    return np.mean(rewards)


def made_up(slots, demand, places, **given):
    """Offers on satellites of one beam."""
    offers, slots, demand = object.__new__(Offers), np.array(slots), np.array(demand, dtype=float)
    ones = np.ones(slots.shape)
    values = {"rate": ones, "elevation": ones, "steps_left": 9 * ones, "interference": 0 * ones} | given
    vars(offers).update({name: np.array(value, dtype=float) for name, value in values.items()})
    vars(offers).update(slots=slots, offered=slots >= 0, demand=demand, places=places, beams=1, lost=slots[:, 0] < 0)
    offers.handover, offers.beam_time = (
        ones * (np.arange(ones.shape[1]) > 0),
        (demand[:, None] / offers.rate).clip(0, 1),
    )
    return offers


def drawn(rng, cells, satellites, places, count=3):
    """Random offers, in which choice 0 is the first satellite with a place among a cell's own, as in the env."""
    slots, taken = np.full((cells, count), -1), np.zeros(satellites)
    for row in slots:
        seen = rng.permutation(satellites)[: rng.integers(count + 1)]
        free = [slot for slot in seen if taken[slot] < places][:1]
        taken[free] += 1
        own = [*(free or [-1]), *(slot for slot in seen if slot not in free)][:count]
        row[: len(own)] = own
    random = {name: rng.uniform(0.1, 1, slots.shape) * (slots >= 0) + 1e-9 for name in ("rate", "elevation")}
    return made_up(slots, rng.uniform(0, 0.7, cells), places, steps_left=rng.uniform(0, 6, slots.shape), **random)


def is_feasible(offers, choices):
    slots = offers.slots[np.arange(len(choices)), choices]
    return (
        bool((slots[np.array(choices) > 0] >= 0).all()) and np.bincount(slots + 1)[1:].max(initial=0) <= offers.places
    )


@pytest.fixture(scope="module")
def env():
    return begun(max_epochs=150)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Rule("elevation"), [0, 0, 0]),
        (Rule("elevation", notice=2), [0, 0, 2]),  # only cell 2 is about to lose its satellite
        (Rule("steps_left", notice=2), [0, 0, 1]),
        (Rule("elevation", anew=True, afresh=True), [2, 2, 2]),
        (Rule("elevation", anew=True, afresh=True, room=1), [2, 1, 2]),  # 0.6 + 0.5 do not fit; 0.6 + 0.2 do
        (Rule("elevation", anew=True, afresh=True, margin=0.5), [0, 2, 2]),  # only cell 0 gains less
        (Rule("load", anew=True), [1, 2, 0]),
    ],
)
def test_a_rule_by_hand(env, rule, expected):
    elevation, steps_left = [[0.6, 0.7, 0.9], [0.3, 0.7, 0.9], [0.3, 0.7, 0.9]], [[9, 9, 9], [9, 9, 9], [1, 8, 5]]
    offers = made_up([[0, 1, 2]] * 3, [0.6, 0.5, 0.2], 3, elevation=elevation, steps_left=steps_left)
    assert RulePolicy(env, 0, rule).choose(offers).tolist() == expected


def test_cells_trade_places_on_full_satellites_but_none_is_left_out(env):
    highest = np.zeros(SIZE)
    split(highest)["direct_weight"][7] = 1  # of the elevation
    rule = RulePolicy(env, 0, Rule("elevation", anew=True))
    for second, expected in ([1, 0], [1, 1]), ([1, -1], [0, 0]):
        offers = made_up([[0, 1], second], [0.6, 0.5], 1, elevation=[[0.5, 0.9]] * 2)
        assert rule.choose(offers).tolist() == network_choices(highest, offers, 0.1).tolist() == expected


@pytest.mark.parametrize("seed", range(30))
def test_no_policy_overfills_a_satellite(env, seed):
    rng = np.random.default_rng(seed)
    offers = drawn(rng, rng.integers(1, 25), rng.integers(1, 9), rng.integers(1, 4), 4)
    made = [make_policy(name, env).choose(offers) for name in OURS if name != "planner"]
    assert all(is_feasible(offers, one) for one in [*made, network_choices(rng.normal(size=SIZE), offers, 0.1)])


def test_the_search_comes_near_the_best_of_all_choices():
    def value(offers, bonus, choices):
        cells = np.arange(len(choices))
        slots, rate = offers.slots[cells, choices], offers.rate[cells, choices]
        wanted, total = np.minimum(offers.demand, rate), bonus[cells, choices].sum()
        for slot in set(slots) - {-1}:
            total += wanted[slots == slot].sum() / np.linalg.norm([1, (wanted / rate)[slots == slot].sum()], 12)
        return total

    shortfalls = []
    for rng in map(np.random.default_rng, range(20)):
        offers = drawn(rng, 6, 3, 2)
        bonus = -0.02 * offers.handover
        feasible = (one for one in itertools.product(range(3), repeat=6) if is_feasible(offers, one))
        best = max(value(offers, bonus, one) for one in feasible)
        found = Matching(offers, Outlook(offers.rate[..., None], np.ones(1), bonus, 1.0)).search(25, rng)
        shortfalls.append(best - value(offers, bonus, found))
    assert min(shortfalls) > -1e-9
    assert np.count_nonzero(np.array(shortfalls) < 1e-6) >= 17


def test_the_planner_foretells_the_simulators_rates(env):
    fork, cells = env.fork(1), np.arange(37)[:, None]
    offers = Offers(fork)
    foretold = rates_ahead(fork, offers, np.array([2.0]))[..., 0]
    for _ in range(2):
        fork.step(np.zeros(37, dtype=int))
    met, lasting = fork.state.link_gbit[offers.slots, cells] / fork.state.slot_gbit, offers.steps_left > 2
    assert np.abs(foretold - met)[lasting].mean() < 0.01 < 0.1 < np.abs(offers.rate - met)[lasting].mean()


@pytest.mark.parametrize(
    "options",
    [
        {"overrides": {"constellation.max_cells": 1}, "candidates": 3},
        {"overrides": {"constellation.max_cells": False, "radio.link": "fixed"}, "candidates": 40, "step_s": 1},
        {"overrides": {"constellation.service_slots": 4, "radio.coding": "shannon"}, "handover_cost": 0},
        {"overrides": {"cells.rings": 0, "traffic.rate_gbps": 0}},
        {"forbidden": lambda satellites, cells: np.ones((len(satellites), len(cells)), dtype=bool)},
    ],
)
@pytest.mark.filterwarnings("ignore::leo_gym.LeoGymWarning")
def test_every_choice_is_carried_out_at_any_setting(options):
    env = begun(**{"step_s": 3} | options)
    for name in OURS:
        fork = env.fork(1)
        policy = make_policy(name, fork)
        for _ in range(2):
            action, slots, first = policy.act(fork.observe()), fork.candidate_slots, []
            with on_epoch(fork, first.append):
                assert fork.step(action)[4]["repairs"] == 0
            assert action in fork.action_space
            assert first[0]["decision"].serving.tolist() == slots[np.arange(len(slots)), action].tolist(), name


def test_the_searches_and_the_network_beat_the_rules_and_none_beats_the_bound(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    env = gym.make(ID, max_epochs=60).unwrapped
    bound = importlib.import_module("selection_bound").reward_bound(env, 0)
    env.reset(seed=0)
    rewards = {name: mean_reward(env, name) for name in OURS}
    assert rewards["stay"] < max(map(rewards.get, RULES)) < min(map(rewards.get, ("assignment", "planner", "learned")))
    assert max(rewards.values()) < bound < 1


def test_they_refuse_another_tasks_env():
    for factory in (Planner, learned):
        with pytest.raises(LeoGymError, match="needs LeoBeamSelect-v0"):
            factory(gym.make("LeoBeam-v0", scenario="small"))


def test_the_page_runs_and_names_every_feature_and_policy(env):
    page = (ROOT / "docs" / "envs" / "select.md").read_text(encoding="utf-8")
    exec(page.split("```python\n")[1].split("```")[0], {})
    assert [name for name in [*env.named(env.observe()), *OURS] if f"\n| `{name}` |" not in page] == []
    assert f" {SIZE} weights" in page

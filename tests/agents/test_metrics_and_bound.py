import copy
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from helpers import Scripted, dark, scenario, started
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from leo_agents import compare, make_policy
from leo_agents.evaluation.bound import bound_episode, least_squares
from leo_agents.evaluation.episode import run_episode
from leo_agents.evaluation.statistics import mean_interval, paired_ratio
from leo_agents.reports.tables import with_margin

ONE_GBIT_A_SLOT = {"bandwidth_mhz": 1000, "target_snr_db": 0, "beams": 1}


def toy(cells, slots, epochs, slot_s=1.0, **radio):
    return scenario(
        time={"slots_per_epoch": 1, "slot_s": slot_s, "max_epochs": epochs},
        cells={"rows": 1, "columns": cells, "demand": []},
        constellation={"service_slots": slots},
        radio=ONE_GBIT_A_SLOT | radio,
        terrestrial={"sharing": False},
    )


def test_metrics_by_hand():
    """Cell 0 always gets the one beam. The queues are (2, 1), then (2, 1); one of 1 Gbit is sent in each second."""

    def first_cell(env):
        def act(obs):
            decision = dark(env.unwrapped.state)
            decision.beams[:] = 0
            return decision

        return act

    env = gym.make("LeoBeam-v0", scenario=toy(2, 1, 2), traffic=Scripted([[2, 1], [1, 0]]))
    metrics = run_episode(env, make_policy(first_cell, env), 0).metrics
    assert metrics.pop("decision_ms") > 0
    assert metrics == pytest.approx(
        {
            **{"delta": 200, "penalty": 200, "drift": 0, "objective": 2, "queue_gbit": 1.5, "delay_s": 3 / (4 / 2)},
            **{"throughput_gbps": 1, "utilisation": 1, "fairness": 0.5},
            **{"handover_frequency": 0, "worst_handover_frequency": 0},
        }
    )


def test_intervals_by_hand():
    assert mean_interval([1, 2, 3]) == pytest.approx((2, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), abs=1e-3)
    assert mean_interval([5]) == (5, None, None)
    assert paired_ratio([1, 10, 100], [2, 20, 200]) == (0.5, 0.5, 0.5)
    assert paired_ratio([1, 3], [1, 1]) == (2, 1, 3)


@given(st.lists(st.floats(0, 5), min_size=1, max_size=5), st.floats(0, 10))
def test_water_filling_equals_a_numerical_minimum(floors, extra):
    total = sum(floors) + extra
    enough = {"type": "ineq", "fun": lambda x: x.sum() - total}
    found = minimize(
        lambda x: x @ x, np.add(floors, extra), bounds=[(floor, None) for floor in floors], constraints=enough
    )
    assert least_squares(np.array(floors), total) == pytest.approx(found.fun, abs=1e-3)


def best_total(env, epochs):
    """Try every sequence of decisions."""
    if not epochs:
        return 0
    state, totals = env.state, []
    for serving in product(*(np.flatnonzero(seen) if seen.any() else [-1] for seen in state.visible.T)):
        for lit in product(*([-1, *np.flatnonzero(np.equal(serving, slot))] for slot in range(len(state.visible)))):
            twin, decision = copy.deepcopy(env), dark(state, serving)
            decision.beams[0, :, 0] = lit
            totals.append(-twin.step(decision)[1] + best_total(twin, epochs - 1))
    return min(totals)


@pytest.mark.parametrize(("cells", "slots", "epochs", "seed"), [(3, 1, 4, 0), (3, 1, 4, 1), (2, 2, 3, 2), (1, 2, 4, 3)])
def test_the_bound_is_below_the_brute_force_optimum_and_near_it(cells, slots, epochs, seed):
    traffic = Scripted(np.random.default_rng(seed).uniform(0, 4, (epochs, cells)))
    env = started(toy(cells, slots, epochs, inr_threshold_db=60), traffic=traffic, seed=seed)
    optimum = best_total(env, epochs) / epochs
    assert 0.8 * optimum < bound_episode(env, seed).metrics["delta"] <= optimum + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_handovers_are_the_fewest_possible(seed):
    env = started(toy(1, 2, 60, slot_s=20).updated(traffic={"rate_gbps": 0}), seed=seed)
    fewest = {-1: 0}  # by the satellite that the cell is on
    for _ in range(60):
        in_view = env.state.satellite_ids[env.state.visible[:, 0]]
        fewest = {
            now: min(count + (last not in (-1, now)) for last, count in fewest.items()) for now in in_view
        } or fewest
        env.step(dark(env.state))
    assert bound_episode(env, seed).metrics["handover_frequency"] * 60 == pytest.approx(min(fewest.values()))
    assert min(fewest.values()) > 3


@pytest.mark.parametrize("rate_gbps", [2, 5.5])
def test_no_policy_passes_the_bound(rate_gbps):
    settings = scenario(time={"slot_s": 0.05}, traffic={"rate_gbps": rate_gbps})
    results = compare(["planner", "random", "reference-tuned"], settings, seeds=2, workers=1)
    for policy, metric in product(results.summary(), ("delta", "penalty", "drift", "queue_gbit", "handover_frequency")):
        assert np.all(np.add(results.values(policy, metric), 1e-12) >= results.values("lower bound", metric))
    assert min(results.values("lower bound")) > 0


def test_a_margin_shows_unless_it_is_rounding_error():
    assert with_margin({"mean": 1234.5, "high": 1290.0}) == "1,234 ± 56"
    assert with_margin({"mean": 0.0015, "high": 0.0015 + 7e-19}) == "0.00150 ± 0"
    assert with_margin({"mean": 2.0, "high": None}) == "2.00"

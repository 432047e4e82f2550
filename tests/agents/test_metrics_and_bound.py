from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from helpers import Scripted, dark, scenario, started
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from leo_agents import compare, make_policy
from leo_agents.analysis.statistics import mean_interval, paired_ratio
from leo_agents.reports.tables import with_margin
from leo_agents.scoring.episode import run_episode
from leo_agents.scoring.tally import Tally
from leo_agents.tasks.paper.bound import bound_episode, least_squares
from leo_gym import Decision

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
    assert metrics.pop("energy_nj_bit") > 0
    # Each Gbit's delays lie evenly: the two sent, over 1.5 to 2 and 2 to 2.5 s; those left, 1 to 2 and cell 1's 2 to 3.
    delays = {"delay_mean_s": 2, "delay_median_s": 2, "delay_p95_s": 2.8, "delay_p99_s": 2.96}
    delays |= {"worst_delay_mean_s": 2.5, "worst_delay_p99_s": 2.99, "dropped_share": 0}
    assert {name: metrics.pop(name) for name in delays} == pytest.approx(delays)
    assert metrics == pytest.approx(
        {
            **{"delta": 200, "penalty": 200, "drift": 0, "objective": 2, "queue_gbit": 1.5, "delay_s": 3 / (4 / 2)},
            **{"throughput_gbps": 1, "utilisation": 1, "fairness": 0.5, "reward": -200},
            **{"handover_frequency": 0, "worst_handover_frequency": 0, "outage_share": 0, "blocked_share": 0},
        }
    )


def test_a_tally_of_unequal_cells_by_hand():
    """Three epochs of 0.5 s. Cell 0 hands over twice, cell 1 once and is in outage once, and cell 2 gets no data."""
    tally = Tally(toy(3, 2, 3, slot_s=0.5), 3)
    for queue, offered, handover, serving, drift in (
        ([4, 2, 0], [1, 3, 0], [1, 0, 0], [0, 1, 0], 1),
        ([5, 0.5, 0], [2, 0, 0], [1, 0, 0], [1, -1, 0], 2),
        ([3, 1, 0], [1, 0.25, 0], [0, 1, 0], [1, 0, 0], 6),
    ):
        info = {
            "offered_gbit": np.array(offered),
            "delivered_gbit": np.minimum(queue, offered),
            "handover": np.array(handover),
            "dropped_gbit": np.zeros(3),
            "arrivals_gbit": np.zeros(3),
        }
        info |= {"decision": Decision(np.array(serving), None, None), "penalty": 10 * drift, "drift": drift}
        tally.add(np.array(queue, dtype=float), info | {"utilisation": drift / 10})
    served = np.array([4 / 6, 2.25 / 3])
    assert tally.metrics() == pytest.approx(
        {
            **{"delta": 33, "penalty": 30, "drift": 3, "objective": (10 + 9.25 + 4.5625) / 3, "queue_gbit": 15.5 / 9},
            **{"delay_s": 15.5 / 3 / (9 / 1.5), "throughput_gbps": 6.25 / 1.5, "utilisation": 0.3},
            **{"fairness": served.sum() ** 2 / 2 / (served**2).sum(), "outage_share": 1 / 9, "blocked_share": 0},
            **{"handover_frequency": 3 / 9, "worst_handover_frequency": 2 / 3, "dropped_share": 0},
        }
    )
    assert (tally.curves["epoch"], tally.curves["delta"]) == ([1, 2, 3], [11, 16.5, 33])
    assert tally.curves["present_queue_gbit"] == pytest.approx([2, 5.5 / 3, 4 / 3])


def test_intervals_by_hand():
    assert mean_interval([4, 5, 6]) == pytest.approx((5, 5 - 4.303 / 3**0.5, 5 + 4.303 / 3**0.5), abs=1e-3)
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
            twin, decision = env.fork(0), dark(state, serving)  # scripted traffic has only one future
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

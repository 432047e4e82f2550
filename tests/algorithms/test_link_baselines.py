import numpy as np
import pytest
from helpers import LINK, Scripted, dark, on_budget, random_link_scenarios, random_serving, scenario, started
from hypothesis import given, settings
from hypothesis import strategies as st
from link_oracle import bits_per_hz, linear

from leo_gym import Decision
from leo_gym.kit import Links, find_solver, solver_names
from leo_gym.solvers import plain_hopping

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


@settings(max_examples=25)
@given(random_link_scenarios(), st.integers(0, 99))
def test_the_fast_algorithm_2_equals_the_plain_one_with_powers_and_gaps(chosen, seed):
    env, rng = started(chosen, LINK, seed), np.random.default_rng(seed)
    for _ in range(2):
        env.step(dark(env.state, random_serving(env.state, rng)))
    serving = random_serving(env.state, rng)
    state, priority = env.state.with_power(rng.uniform(-10, 6, len(serving))), 4 ** rng.uniform(-1, 1, len(serving))
    np.testing.assert_array_equal(
        Links(state, serving).wmis_beams(priority), plain_hopping(state, serving, rng, priority)
    )


@settings(max_examples=15)
@given(random_link_scenarios(), st.integers(0, 99))
def test_every_solver_keeps_to_powers_and_gaps(chosen, seed):
    env, rng = started(chosen, LINK, seed), np.random.default_rng(seed)
    hoppers, sharers = (
        [one for one in solver_names()[stage] if "plain" not in one] for stage in ("hopping", "sharing")
    )
    for hopping, sharing in zip(hoppers, rng.choice(sharers, len(hoppers)), strict=True):
        serving = random_serving(env.state, rng) if rng.random() < 0.5 else env.state.default_serving
        state = env.state.with_power(power_db := rng.uniform(-10, 6, len(serving)))
        beams = find_solver("hopping", hopping)(state, serving, rng)
        env.step(Decision(serving, beams, find_solver("sharing", sharing)(state, serving, beams, rng), power_db))
        rates = state.link_gbit[serving, np.arange(len(serving))][beams[beams >= 0]]
        assert rates.all() or hopping == "random-cells", hopping


def one_satellite(rows, time_slots, beams=1, **radio):
    """On the fixed link, a time slot carries 1 Gbit."""
    toy = scenario(
        time={"slots_per_epoch": time_slots, "slot_s": 0.01},
        cells={"rows": 1, "columns": len(rows[0]), "demand": []},
        constellation={"service_slots": 1},
        radio={"bandwidth_mhz": 1e5, "target_snr_db": 0, "beams": beams, "inr_threshold_db": 100} | radio,
        terrestrial={"sharing": False},
    )
    return started(toy, traffic=Scripted(rows))


def hop(env, name, power_db=None):
    """Run an epoch, and return the cells lit in each time slot."""
    state = env.state.with_power(power_db)
    beams = find_solver("hopping", name)(state, state.serving, None)
    env.step(Decision(state.serving, beams, beams < -1, power_db))
    return np.sort(beams[:, 0]).squeeze().tolist()


def test_round_robin_takes_turns_across_epochs_whatever_the_queues():
    env = one_satellite([[90, 9, 30]], 4)
    assert [hop(env, "round-robin") for _ in range(2)] == [[0, 1, 2, 0], [1, 2, 0, 1]]
    assert hop(one_satellite([[90, 9, 30]], 3, beams=2), "round-robin") == [[0, 1], [0, 2], [1, 2]]
    assert hop(one_satellite([[2, 0, 1, 3]], 7), "round-robin") == [0, 2, 3, 0, 3, 3, -1]


def test_oldest_first_by_hand():
    """In epochs, cell 0's Gbit are 2 and 1.5 old; cell 1's are 2, 1.67, 1.33 and 1; and cell 2's at most 1."""
    env = one_satellite([[2, 3, 0], [0, 1, 50]], 8)
    env.step(dark(env.state))
    assert hop(env, "oldest-first") == [0, 1, 1, 0, 1, 1, 2, 2]


def test_proportional_fair_makes_up_for_the_past():
    env = one_satellite([[900, 900]], 10)
    decision = dark(env.state)
    decision.beams[:] = 0
    env.step(decision)
    assert hop(env, "proportional-fair") == [1] * 10


def test_proportional_fair_gives_unequal_links_equal_time():
    env, power_db = one_satellite([[900, 900, 900]], 60, link="budget"), np.array([0, -3, -6])
    assert len(set(env.state.with_power(power_db).link_gbit[0])) == 3
    lit = [hop(env, "proportional-fair", power_db) for _ in range(20)]
    np.testing.assert_allclose(np.bincount(np.ravel(lit[10:])), 200, atol=5)


@pytest.mark.parametrize("name", ["highest-elevation", "longest-service"])
def test_a_cell_keeps_its_satellite_and_else_takes_the_best(name):
    env, choices = started(scenario(time={"slot_s": 1.5}, constellation={"service_slots": 3})), 0
    for epoch in range(40):
        state = env.state
        serving = find_solver("handover", name)(state, None)
        for cell, seen in enumerate(map(np.flatnonzero, state.visible.T)):
            score = state.elevation_deg[:, cell] if name == "highest-elevation" else state.service_left_s
            kept = epoch and state.last_satellite[cell] in state.satellite_ids[seen]
            assert serving[cell] == (state.serving[cell] if kept else max(seen, key=score.__getitem__, default=-1))
            choices += not kept and len(seen) > 1
        env.step(dark(state, serving))
    assert choices > 12


def powers_db(queue_gbit, name="demand-matched", **radio):
    """Three beams for three cells, and no interference to allow for."""
    radio = {"link": "budget", "bandwidth_mhz": 1000, "inr_threshold_db": -100} | radio
    state = one_satellite([queue_gbit], 100, beams=3, **radio).state
    return find_solver("power", name)(state, state.serving, None), state


def test_demand_matched_power_is_the_least_that_sends_the_queue():
    """In an epoch of 1 s on 1,000 MHz, a queue of 2 Gbit needs 2 bit/s/Hz."""
    power_db, state = powers_db([2, 2, 2], coding="shannon")
    np.testing.assert_allclose(state.snr_db[0] + power_db, 10 * np.log10(3), atol=1e-6)
    power_db, state = powers_db([2, 2, 2])
    np.testing.assert_allclose(state.snr_db[0] + power_db, 7.41 + 1, atol=1e-6)  # 16APSK 3/5-L
    assert (bits_per_hz(state.scenario.radio, linear(state.snr_db[0] + power_db - 0.01)) < 2).all()


def test_demand_matched_power_at_its_limits():
    np.testing.assert_allclose(powers_db([0, 0, 0])[0], -10)
    np.testing.assert_allclose(powers_db([99, 99, 99], coding="shannon")[0], 0, atol=1e-9)
    np.testing.assert_allclose(powers_db([99, 0, 0], coding="shannon")[0], [10 * np.log10(3), -10, -10])
    assert not powers_db([99, 0, 0], link="fixed")[0].any()
    assert not powers_db([99, 0, 0], "equal")[0].any()


def test_demand_matched_power_follows_the_rain():
    env = started(on_budget(weather={"rain_rate_mm_h": 80, "rain_height_km": 4, "start_percent": 1}))
    clear = started(on_budget())
    for one in (env, clear):
        one.reset(seed=0, options={"queue_gbit": 0.02})
    wet, dry = (find_solver("power", "demand-matched")(one.state, one.state.serving, None) for one in (env, clear))
    wettest = env.state.rain_db[0].argmax()
    assert wet[wettest] > dry[wettest]

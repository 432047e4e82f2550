import gymnasium as gym
import numpy as np
import pytest
from helpers import HOP, dark, scenario, started
from hop_oracle import Hopping, carried_gbit, lit_cells
from hypothesis import given, settings
from hypothesis import strategies as st

from leo_gym import InfeasibleDecisionError, LeoGymError


@st.composite
def hop_scenarios(draw):
    def one(*values):
        return draw(st.sampled_from(values))

    slot_s = one(0.002, 0.01)
    return scenario(
        "hop-19",
        time={"slot_s": slot_s, "geometry_s": one(False, 0.02, 0.1)},
        constellation={"service_slots": one(1, 1, 2, 3)},
        cells={"rings": one(0, 1, 2), "spacing_km": one(8.0, 17.3, 40.0)},
        radio={"beams": one(1, 3, 4), "polarisations": one(1, 2), "eirp_density_dbw_mhz": one(4.0, -5.0)},
        traffic={"rate_gbps": one(0.0, 0.05, 2.75, 9.0), "deadline_s": one(2, 3.5, 12) * slot_s},
    )


@settings(max_examples=25)
@given(hop_scenarios(), st.sampled_from([0.0, 0.5, 0.8]), st.integers(0, 999))
def test_every_time_slot_is_that_of_the_plain_version(settings, weight, seed):
    env = started(settings, HOP, seed, throughput_weight=weight, queue_by_age=True)
    plain = Hopping(env.state, weight)
    for _ in range(25):
        state, action = env.state, env.action_space.sample()
        obs, reward, _, _, info = env.step(action)
        expected, delivered, dropped = plain.step(state, action, info["arrivals_gbit"])
        assert info["decision"].beams.ravel().tolist() == lit_cells(state, action)
        assert reward == pytest.approx(expected, abs=2e-3)
        np.testing.assert_allclose(info["delivered_gbit"], delivered, atol=2e-3 * plain.beam_gbit)
        np.testing.assert_allclose(info["dropped_gbit"], dropped, atol=4e-3 * plain.beam_gbit)
    features, deadline = env.named(obs), plain.deadline
    older = np.array([[queue.older_than(age) for age in range(int(np.ceil(deadline)) + 1)] for queue in plain.queues])
    expiring = [queue.older_than(deadline - 2) - queue.older_than(deadline - 1) for queue in plain.queues]
    np.testing.assert_allclose(features["mean_age"], [one.mean_age / deadline for one in plain.queues], atol=2e-3)
    np.testing.assert_allclose(env.state.mean_age_s / settings.traffic.deadline_s, features["mean_age"], atol=1e-6)
    np.testing.assert_allclose(features["expiring"], np.minimum(np.array(expiring) / plain.beam_gbit, 10), atol=5e-3)
    np.testing.assert_allclose(features["queue_by_age"], np.minimum(-np.diff(older) / plain.beam_gbit, 10), atol=5e-3)


@pytest.mark.parametrize("name", ["hop-19", "hop-37"])
def test_the_rate_and_the_harm_are_what_the_next_beam_then_does(name):
    env, rng = started(name, HOP, one_beam=True), np.random.default_rng(0)
    state, placed = env.state, []
    for _ in range(len(state.satellite_ids) * 4 - 1):
        placed.append(int(rng.choice(np.flatnonzero(env.action_masks()))))
        obs = env.step(placed[-1])[0]
    features, before = env.named(obs), carried_gbit(state, placed)
    assert np.flatnonzero(features["placed"]).tolist() == sorted(placed)
    assert (features["free"] == env.action_masks()).all()
    for cell in np.flatnonzero(env.action_masks()):
        after = carried_gbit(state, [*placed, cell])
        assert features["rate"][cell] == pytest.approx(after[cell] / state.slot_gbit, abs=2e-3)
        assert features["harm"][cell] == pytest.approx((before - after)[placed].sum() / state.slot_gbit, abs=2e-3)


@pytest.mark.parametrize("name", ["hop-19", "hop-37"])
@pytest.mark.parametrize("radio", [{}, {"interference": "ban", "polarisations": 2, "coding": "dvb-s2x"}])
def test_both_forms_of_the_action_and_its_decision_give_one_episode(name, radio):
    joint, exact = (started(scenario(name, radio=radio), HOP) for _ in range(2))
    single = started(joint.scenario, HOP, one_beam=True)
    for _ in range(60):
        action = joint.action_space.sample()
        foreseen = joint.observe(action[:-1])
        steps = [single.step(cell) for cell in action]
        obs, reward, _, _, info = joint.step(action)
        np.testing.assert_equal(steps[-2][0], foreseen)
        assert [step[1] for step in steps] == [0] * (len(action) - 1) + [reward]
        assert sum(step[4]["repairs"] for step in steps) == info["repairs"]
        np.testing.assert_equal(steps[-1][0], obs)
        np.testing.assert_equal(exact.step(info["decision"])[:2], (obs, reward))


def test_a_cell_named_twice_or_on_another_satellite_is_a_repair():
    env = started("hop-37", HOP)
    own = [np.flatnonzero(env.state.default_serving == slot)[:4] for slot in range(3)]
    assert (env.action_masks().reshape(12, 37)[5] == (env.state.default_serving == 1)).all()
    action = np.concatenate(own)
    assert env.fork(0).step(action)[4]["repairs"] == 0
    action[1], action[4] = action[0], own[2][0]
    info = env.step(action)[4]
    assert (info["repairs"], np.flatnonzero(info["decision"].beams.ravel() < 0).tolist()) == (2, [1, 4])
    assert env.step(env.to_action(info["decision"]))[4]["decision"] == info["decision"]


def test_a_beam_with_no_cell_left_may_name_any_and_is_no_repair():
    env = started(scenario("hop-19", cells={"rings": 0}), HOP, one_beam=True)
    steps = [(env.action_masks().tolist(), env.step(0)[4]["repairs"]) for _ in range(4)]
    assert (steps, env.epoch) == ([([True], 0)] * 4, 1)


def test_a_fork_keeps_the_placed_beams_and_a_decision_or_reset_clears_them():
    env = started("hop-19", HOP, one_beam=True)
    env.step(7)
    twin = env.fork(1)
    twin.step(8)
    assert [np.flatnonzero(~one.action_masks()).tolist() for one in (env, twin)] == [[7], [7, 8]]
    twin.step(dark(twin.state))
    env.reset()
    assert twin.action_masks().all()
    assert env.action_masks().all()


def test_an_episode_has_500_time_slots_however_the_steps_are_counted():
    assert [gym.make(HOP, one_beam=one).spec.max_episode_steps for one in (False, True)] == [500, 2000]
    env = gym.make(HOP, one_beam=True, max_episode_steps=12)
    env.reset(seed=0)
    assert [env.step(step % 4)[3] for step in range(12)] == [False] * 11 + [True]
    assert gym.make(env.spec).unwrapped.scenario.time.max_epochs == 3


def test_demand_is_drawn_anew_for_each_episode_and_keeps_its_total():
    demands = np.array([started("hop-19", HOP, seed).state.demand_gbit for seed in range(30)])
    np.testing.assert_allclose(demands.sum(axis=1), 2.75 * 0.002)
    assert len(np.unique(demands[:, 0])) == 30
    assert 12 < (demands.max(axis=1) / demands.min(axis=1)).max() <= 25


@pytest.mark.parametrize("name", ["hop-19", "hop-37"])
def test_the_load_is_nine_tenths_of_the_median_capacity(name):
    env, capacities = started(name, HOP), []
    for seed in range(100):
        env.reset(seed=seed)
        state = env.state
        capacities.append(state.link_gbit[state.serving, range(len(state.serving))].mean() * len(env.action_space))
    assert env.scenario.traffic.rate_gbps * 0.002 / np.median(capacities) == pytest.approx(0.9, abs=0.03)


def test_holding_the_geometry_changes_a_beams_rate_by_under_half_a_percent():
    for seed in range(4):
        held, moving = (started(scenario("hop-19", time={"geometry_s": one}), HOP, seed) for one in (0.1, False))
        for _ in range(100):
            action = held.action_space.sample()
            np.testing.assert_allclose(*(env.step(action)[4]["offered_gbit"] for env in (held, moving)), rtol=5e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "paper"}, "slots_per_epoch = 1.*deadline_s.*sharing = false.*hop-19"),
        ({"overrides": {"traffic.deadline_s": False}}, "needs a traffic.deadline_s"),
        ({"overrides": {"constellation.max_cells": 4}}, "LeoBeamSelect-v0"),
        ({"overrides": {"radio.interference": "free"}}, "'ban' or 'cost'"),
        ({"throughput_weight": 1.5}, "throughput_weight must be a number from 0 to 1"),
        ({"throughput_weight": float("nan")}, "throughput_weight"),
        ({"one_beam": "yes"}, "one_beam must be True or False"),
    ],
)
def test_impossible_settings(options, message):
    with pytest.raises(LeoGymError, match=message):
        gym.make(HOP, **options)


@pytest.mark.parametrize(
    ("one_beam", "action", "message"),
    [
        (False, np.array([0, 1, 2, 19]), "19 at index 3"),
        (False, np.array([0, -1, 2, 3]), "-1 at index 1"),
        (False, [0, 1, 2], r"shape \(4,\)"),
        (False, [0, 1, 2, 0.5], "fractions"),
        (True, 19, "from 0 to 18"),
        (True, [1, 2], "from 0 to 18"),
    ],
)
def test_an_impossible_action_changes_nothing(one_beam, action, message):
    env = started("hop-19", HOP, one_beam=one_beam)
    before = env.step(env.action_space.sample())[0]
    with pytest.raises(LeoGymError, match=message):
        env.step(action)
    with pytest.raises(InfeasibleDecisionError):
        env.step(dark(env.state, [3] * 19))
    with pytest.raises(LeoGymError, match="beams are left to place"):
        env.observe(range(5))
    np.testing.assert_equal(env.observe(), before)

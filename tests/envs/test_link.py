"""What LeoBeamLink-v0 adds. The contract of every id is tested beside this file."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import LINK, dark, on_budget, random_link_scenarios, started, stormy, zero
from hypothesis import given, settings
from hypothesis import strategies as st

from leo_agents import make_policy
from leo_gym import LeoGymError, load_scenario

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


@settings(max_examples=20)
@given(random_link_scenarios(), st.integers(0, 99))
def test_every_action_is_feasible_and_zero_is_stay(chosen, seed):
    env, twin = (started(chosen, LINK, seed) for _ in range(2))
    stay, sample = make_policy("stay", twin), env.action_space.sample
    for action in (sample(), zero(env) + 1, zero(env), np.sign(sample()), 1e30 * sample(), zero(env) - 1, zero(env)):
        obs, reward, *_, info = env.step(action)
        decision, lit = info["decision"], info["decision"].beams >= 0
        assert (lit * 10 ** (decision.power_db[decision.beams] / 10)).sum(axis=2).max() <= chosen.radio.beams + 1e-5
        assert action.any() or decision == stay.act(None)
        again = twin.step(decision)
        np.testing.assert_allclose(again[0], obs, atol=1e-6)
        assert again[1] == pytest.approx(reward)


@pytest.mark.parametrize(
    ("link", "beams", "expected_db", "repairs"),
    [
        ("budget", 4, [-10, -5, 0, 0, 3, 6], 0),
        ("budget", 2, [-10, -5, 0, 0, 3, 3.0103], 1),
        ("fixed", 4, [0] * 6, 0),
    ],
)
def test_power_entries_by_hand(link, beams, expected_db, repairs):
    env = started(on_budget(radio={"link": link, "beams": beams}), LINK)
    action = np.r_[np.zeros(25), -1, -0.625, -0.25, 0.1, 0.625, 1]
    given_action, info = action.copy(), env.step(action)[4]
    np.testing.assert_allclose(info["decision"].power_db, expected_db, atol=1e-4)
    np.testing.assert_equal((info["repairs"], action), (repairs, given_action))


def test_at_nominal_power_it_is_leobeam_with_a_longer_observation():
    link, box = started(stormy(), LINK), started(stormy())
    for _ in range(20):
        action = box.action_space.sample()
        (longer, *rest), (obs, *expected) = link.step(np.r_[action, np.zeros(6)]), box.step(action)
        np.testing.assert_equal((longer[: len(obs)], rest), (obs, expected))
        np.testing.assert_equal(link.observe(), longer)


@settings(max_examples=20)
@given(random_link_scenarios(), st.sampled_from(["stay", "demand-matched", "planner"]), st.integers(0, 99))
def test_to_action_keeps_the_assignment_and_the_powers(chosen, name, seed):
    env = started(chosen, LINK, seed)
    policy = make_policy(name, env)
    for _ in range(3):
        action = env.to_action(decision := policy.act(None))
        assert action in env.action_space
        made = env.step(action)[4]["decision"]
        np.testing.assert_array_equal(made.serving, decision.serving)
        np.testing.assert_allclose(made.power_db, 0 if decision.power_db is None else decision.power_db, atol=1e-5)
        assert name == "planner" or made.beams.tolist() == decision.beams.tolist()
        assert name != "stay" or not action.any()


def test_the_new_features_say_what_the_state_does():
    env = started(stormy(), LINK)
    for slot in (0, 0, 0, 1):
        obs = env.step(dark(env.state, [slot] * 6))[0]
    state, named = env.state, env.named(obs)
    expected = {
        **{"age": np.log1p(state.age_s / 0.2), "deadline_use": state.age_s / 0.73, "gap_left": np.log1p(5 / 20)},
        **{"buffer_use": state.queue_gbit / 0.3, "rate": state.link_gbit / state.slot_gbit},
        **{"snr": np.log1p(10 ** (state.snr_db / 10)), "rain": np.log1p(state.rain_db)},
    }
    for name, values in expected.items():
        assert np.any(values)
        np.testing.assert_allclose(named[name], values, rtol=1e-5, err_msg=name)
    assert ((named["median_age"] > 0) & (named["median_age"] < named["age"])).all()
    info, fair_share_gbit = env.step(dark(state))[4], 20 * 2 * 2 * state.slot_gbit / 6
    fits = env.state.queue_gbit < 0.3
    assert info["dropped_gbit"][fits].any()
    np.testing.assert_allclose(named["expiring"][fits], np.log1p(info["dropped_gbit"] / fair_share_gbit)[fits], 1e-5)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_a_storm_goes_on_alike(clone):
    env = started(stormy(), LINK)
    for _ in range(9):
        env.step(env.action_space.sample())
    twin = clone(env)
    for action in (env.action_space.sample() for _ in range(260)):
        np.testing.assert_equal(twin.step(action)[:2], env.step(action)[:2])


def test_a_state_keeps_its_links_and_ages_while_the_env_goes_on():
    env = started(stormy(), LINK)
    names, state = ("snr_db", "rain_db", "link_gbit", "shared_link_gbit", "age_s", "power_db"), env.state
    before = [getattr(state, name).copy() for name in names]
    for _ in range(80):
        env.step(env.action_space.sample())
    state.with_power(np.full(6, -3))
    np.testing.assert_equal([getattr(state, name) for name in names], before)
    assert not any(getattr(state, name).flags.writeable for name in names)


def test_make_takes_overrides_and_the_default_is_real_link():
    overrides = {"traffic.rate_gbps": 1.5, "radio.margin_db": 2}
    expected = load_scenario("real-link").updated(traffic={"rate_gbps": 1.5}, radio={"margin_db": 2})
    env = gym.make(LINK, overrides=overrides)
    assert env.unwrapped.scenario == gym.make(env.spec).unwrapped.scenario == expected
    assert gym.make_vec(LINK, 2, overrides=overrides).get_attr("scenario") == (expected, expected)
    assert gym.make("LeoBeam-v0", scenario="storm", overrides={"weather": None}).unwrapped.scenario.weather is None
    with pytest.raises(LeoGymError, match="Did you mean 'deadline_s'"):
        gym.make(LINK, overrides={"traffic.deadline": 1})

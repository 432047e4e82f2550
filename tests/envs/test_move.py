import gymnasium as gym
import numpy as np
import pytest
from helpers import random_scenarios, scenario, started, zero
from hypothesis import given, settings
from hypothesis import strategies as st

from leo_agents import make_policy
from leo_gym import LeoGymError
from leo_gym.solvers import WmisHopping

MOVE = "LeoBeamMove-v0"
SUMS = ("offered_gbit", "delivered_gbit", "arrivals_gbit", "handover", "penalty", "drift")


def any_move(env, rng):
    allowed = np.flatnonzero(env.action_masks())
    return rng.choice(allowed[1:]) if len(allowed) > 1 else 0


def worst_count(env, choose):
    while not env.step(choose())[3]:
        pass
    return env.state.handover_count.max()


@pytest.mark.parametrize(
    "options", [{}, {"hopping": WmisHopping()}, {"interval": 300}], ids=["kernel", "calls", "long"]
)
def test_a_step_is_the_sum_of_the_box_envs_epochs(options):
    env, plain = started("hotspot", MOVE, max_epochs=650, **options), started("hotspot", max_epochs=650)
    rng, truncated = np.random.default_rng(0), False
    while not truncated:
        action, box = any_move(env, rng), zero(plain)
        box[[0, action]] = 1
        obs, reward, _, truncated, info = env.step(action)
        steps = [plain.step(zero(plain) if epoch else box) for epoch in range(info["epochs"])]
        np.testing.assert_array_equal(obs, steps[-1][0])
        assert reward == pytest.approx(sum(step[1] for step in steps))
        for name in SUMS:
            np.testing.assert_allclose(info[name], sum(step[4][name] for step in steps))
        assert info["utilisation"] == pytest.approx(np.mean([step[4]["utilisation"] for step in steps]))
        assert (info["decision"], info["repairs"], truncated) == (steps[-1][4]["decision"], 0, steps[-1][3])
    assert env.state.epoch == 650


def test_steps_end_on_the_interval_and_at_changes_of_satellite_whatever_the_actions():
    ids = started("paper").satellites_ahead(2000)[0]
    changes = np.flatnonzero((ids[1:] != ids[:-1]).any(axis=1)) + 1
    assert (changes % 20).any()
    for eagerness in (0, 1):
        env, rng, ends = started("paper", MOVE), np.random.default_rng(0), [0]
        while ends[-1] < 2000:
            assert (env.state.epoch in changes) >= (not env.state.attached.all())
            ends.append(ends[-1] + env.step(eagerness * any_move(env, rng))[4]["epochs"])
        assert ends == sorted({*range(0, 2001, 20), *changes})


def test_a_masked_action_moves_nothing_and_counts_as_a_repair():
    env = started(scenario("paper", constellation={"service_slots": 9}), MOVE)
    mask, state = env.action_masks(), env.state
    assert mask[0]
    assert not mask[1:].reshape(9, 20)[~state.visible | (state.default_serving == np.arange(9)[:, None])].any()
    for action in np.flatnonzero(~mask)[::17]:
        masked, idle = (env.fork(1).step(one) for one in (action, 0))
        np.testing.assert_equal(masked[:4], idle[:4])
        assert (masked[4]["repairs"], idle[4]["repairs"]) == (1, 0)


@pytest.mark.parametrize("epochs", [100, 700, 2000, 5200])
def test_the_mask_holds_the_limit_at_any_length_and_is_no_tighter(epochs):
    settings, rng = scenario(time={"max_epochs": epochs}), np.random.default_rng(0)
    for seed in range(4):
        env, idle = (started(settings, MOVE, seed, interval=interval) for interval in (5, 500))
        worst = worst_count(env, lambda env=env: any_move(env, rng))
        assert int(0.004 * epochs) <= worst <= max(0.004 * epochs, worst_count(idle, lambda: 0))


@settings(max_examples=15)
@pytest.mark.filterwarnings("ignore:expect outages")
@given(random_scenarios(), st.integers(0, 99))
def test_the_forecast_never_counts_too_few_forced_handovers(settings, seed):
    env, rng = started(settings, MOVE, seed, max_epochs=120, mask_limit=False, interval=7), np.random.default_rng(seed)
    env.step(0)
    slot, cell = divmod((action := any_move(env, rng)) - 1, len(env.cell_names))
    forecast, state = env._simulator.forced_ahead(120)[slot, cell], env.state
    now = state.last_satellite[cell] not in (-1, state.satellite_ids[slot])
    env.step(action)
    worst_count(env, lambda: 0)
    assert not action or env.state.handover_count[cell] - state.handover_count[cell] - now <= forecast


def test_an_argument_lifts_the_limit():
    env, rng = started("small", MOVE, interval=2, mask_limit=False), np.random.default_rng(0)
    assert worst_count(env, lambda: any_move(env, rng)) > 10


def test_other_solvers_give_the_staged_policys_episode():
    env, plain = started(env_id=MOVE, hopping="greedy"), started()
    policy, reward = make_policy("stay+greedy+greedy", plain), env.step(0)[1]
    assert reward == pytest.approx(sum(plain.step(policy.act(None))[1] for _ in range(env.state.epoch)))


def test_a_decision_takes_one_epoch_and_has_a_nearest_move():
    env = started(env_id=MOVE, mask_limit=False)
    serving = env.state.default_serving.copy()
    serving[[0, 2]] ^= 1
    decision = make_policy("stay", env, handover=lambda state, rng: serving).act(None)
    assert env.to_action(decision) == 1 + serving[2] * 6 + 2
    assert env.step(decision)[4]["epochs"] == 1
    assert env.step(0)[4]["epochs"] == 19


@pytest.mark.parametrize("action", [-1, 13, 1.5, np.nan, "1", None, [1, 2], np.zeros(25)], ids=repr)
def test_a_bad_action_changes_nothing(action):
    env = started(env_id=MOVE)
    with pytest.raises(LeoGymError, match="whole number from 0 to 12"):
        env.step(action)
    assert env.state.epoch == 0


@pytest.mark.parametrize(
    "options", [{"interval": 0}, {"interval": 2.5}, {"interval": 2001}, {"mask_limit": "no"}], ids=str
)
def test_bad_arguments(options):
    with pytest.raises(LeoGymError, match=next(iter(options))):
        gym.make(MOVE, **options)

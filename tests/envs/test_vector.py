import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from helpers import HOP, LINK, scenario, started, stormy
from stable_baselines3.common.vec_env import DummyVecEnv

from leo_agents.sb3 import LeoVecEnv
from leo_gym import LeoGymError
from leo_gym.base.vector import LeoVectorEnv


def pair(count, mode=AutoresetMode.NEXT_STEP, threads=2, env_id="LeoBeam-v0", **options):
    native = gym.make_vec(env_id, count, autoreset_mode=mode, threads=threads, **options)
    plain = gym.make_vec(env_id, count, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert isinstance(native, LeoVectorEnv)
    np.testing.assert_equal(native.reset(seed=7), plain.reset(seed=7))
    native.action_space.seed(0)
    return native, plain


def step_both(native, plain):
    actions = native.action_space.sample()
    result = native.step(actions)
    np.testing.assert_equal(*(comparable(step) for step in (result, plain.step(actions))))
    return result


def comparable(step):
    return *step[:4], {name: list(values) if name == "final_obs" else values for name, values in step[4].items()}


def test_sixteen_envs_give_the_trajectories_of_sixteen_single_ones():
    native, plain = pair(16)
    for _ in range(270):
        step_both(native, plain)


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize("threads", [1, 3])
def test_autoreset_follows_gymnasiums_rules(mode, threads):
    native, plain = pair(4, mode, threads, scenario="small", max_epochs=5)
    endings = 0
    for step in range(20):
        mask = step_both(native, plain)[3] & (mode == AutoresetMode.DISABLED)
        mask[1] |= step == 1  # puts one env out of step with the others
        endings += sum(state.epoch == 4 for state in native.get_attr("state"))
        if mask.any():
            np.testing.assert_equal(
                native.reset(options={"reset_mask": mask}), plain.reset(options={"reset_mask": mask})
            )
    assert endings >= 12


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("hopping", ["wmis", "greedy"])
def test_the_move_envs_give_the_trajectories_and_masks_of_single_ones(mode, hopping):
    native, plain = pair(3, mode, env_id="LeoBeamMove-v0", scenario="small", max_epochs=510, hopping=hopping)
    for _ in range(60):
        np.testing.assert_array_equal(native.action_masks(), plain.call("action_masks"))
        step_both(native, plain)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("env_id", [LINK, "LeoBeam-v0", "LeoBeamMove-v0"])
def test_they_are_equal_with_powers_rain_gaps_and_drops(env_id, mode):
    native, plain = pair(3, mode, env_id=env_id, scenario=stormy(), max_epochs=50 if "Move" in env_id else 6)
    for _ in range(15):
        step_both(native, plain)


def test_a_bad_batch_changes_nothing_and_a_copy_goes_on_alike():
    native, plain = pair(3, scenario="small")
    step_both(native, plain)
    actions = native.action_space.sample()
    actions[2, 4] = np.nan
    with pytest.raises(LeoGymError, match=r"NaN.*\[2, 4\]"):
        native.step(actions)
    twin = copy.deepcopy(native)
    np.testing.assert_equal(twin.step(twin.action_space.sample()), step_both(native, plain))


def test_the_sb3_adapter_equals_sb3s_own_vec_env():
    options = {"scenario": "small", "max_epochs": 4}
    native, plain = LeoVecEnv(3, **options), DummyVecEnv([lambda: gym.make("LeoBeam-v0", **options)] * 3)
    native.seed(2), plain.seed(2)
    np.testing.assert_equal(native.reset(), plain.reset())
    for actions in np.random.default_rng(0).uniform(-1, 1, (10, 3, 25)):
        np.testing.assert_equal(native.step(actions), plain.step(actions))


def test_the_action_space_is_gymnasiums_batch_with_the_same_samples():
    envs = gym.make_vec("LeoBeam-v0", 3, scenario="small")
    plain = gym.vector.utils.batch_space(envs.single_action_space, 3)
    plain.seed(5)
    envs.action_space.seed(5)
    assert envs.action_space == plain
    assert np.array_equal(envs.action_space.sample(), plain.sample())


def test_a_member_may_be_reset_and_stepped_by_hand():
    both = pair(3, env_id=HOP, max_epochs=600)
    actions = both[0].action_space.sample()
    for envs in both:
        envs.step(actions)
        envs.envs[0].reset(seed=1)
        for _ in range(250):
            envs.envs[2].step(actions[2])
    for _ in range(360):  # past the first block of conditions, and the third env's end
        native, plain = (envs.step(actions) for envs in both)
        np.testing.assert_equal(native[:4], plain[:4])
    assert both[0].get_attr("epoch") == (360, 361, 10)


def test_an_episode_that_is_drawn_at_once_is_the_start_of_a_longer_one():
    settings = scenario(traffic={"bursts": {}, "hot_spots": {}})
    short, long = (started(settings, max_epochs=epochs) for epochs in (500, 2000))
    for _ in range(500):
        action = short.action_space.sample()
        np.testing.assert_equal(short.step(action)[:2], long.step(action)[:2])

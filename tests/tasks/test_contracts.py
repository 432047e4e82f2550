"""What the paper's ids promise, the other tasks' ids promise too."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from helpers import HOP, SELECT
from pettingzoo.test import parallel_api_test
from stable_baselines3.common.env_checker import check_env as check_sb3

from leo_agents.sb3 import LeoVecEnv
from leo_gym import LeoGymError
from leo_gym.multiagent import parallel_hop_env, parallel_select_env

FORMS = {
    "hop": (HOP, {"max_epochs": 9}),
    "one beam": (HOP, {"max_epochs": 2, "one_beam": True, "queue_by_age": True, "scenario": "hop-37"}),
    "select": (SELECT, {"scenario": "sky", "max_epochs": 40}),
}
every_form = pytest.mark.parametrize(("env_id", "options"), FORMS.values(), ids=FORMS)


def play(env, steps, seed=0):
    env.action_space.seed(seed)
    return [env.step(env.action_space.sample()) for _ in range(steps)]


@every_form
def test_both_checkers_pass_without_warning(env_id, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*non-interactive")  # there is no screen to show "human" on
        check_env(gym.make(env_id, **options).unwrapped)
        check_sb3(gym.make(env_id, **options))


@every_form
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_goes_on_alike_and_apart(env_id, options, clone):
    env = gym.make(env_id, **options | {"max_epochs": 999})
    env.reset(seed=3)
    play(env, 5)
    twin, steps = clone(env), 8 if env_id == SELECT else 300
    np.testing.assert_equal(play(twin, steps), play(env, steps))
    np.testing.assert_equal(twin.reset(), env.reset())


@every_form
def test_forks_share_the_present_and_leave_the_env_alone(env_id, options):
    env, plain = (gym.make(env_id, **options | {"max_epochs": 999}).unwrapped for _ in range(2))
    for one in (env, plain):
        one.reset(seed=1)
        play(one, 2)
    np.testing.assert_equal(env.fork(5).observe(), env.observe())
    env.satellites_ahead(700)
    first, again, other = (play(env.fork(seed), 12) for seed in (5, 5, 6))
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first[-1][0], other[-1][0])
    np.testing.assert_equal(play(env, 12), play(plain, 12))


@every_form
def test_the_actions_leave_the_chances_alone(env_id, options):
    def arrivals(action_seed):
        env = gym.make(env_id, **options | {"max_epochs": 999})
        env.reset(seed=2)
        return [step[4]["arrivals_gbit"] for step in play(env, 13, action_seed)], env.unwrapped.state.satellite_ids

    np.testing.assert_equal(arrivals(0), arrivals(1))


@every_form
def test_plain_infos_have_the_same_keys_shapes_and_types_throughout(env_id, options):
    env = gym.make(env_id, plain_info=True, **options)
    infos = [env.reset(seed=0)[1], *(step[4] for step in play(env, 2))]
    forms = [{name: (value.shape, value.dtype) for name, value in info.items()} for info in infos]
    assert forms[0] == forms[1] == forms[2]
    assert {"age_spread_s", "blocked"} & forms[0].keys()


@every_form
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_native_vector_env_is_gymnasiums(env_id, options, mode):
    options = options | {"plain_info": True}
    ours = gym.make_vec(env_id, 3, autoreset_mode=mode, **options)
    theirs = gym.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert ours.action_space == theirs.action_space
    np.testing.assert_equal(ours.reset(seed=4)[0], theirs.reset(seed=4)[0])
    ends = 0
    while ends < 6:
        np.testing.assert_equal(ours.action_masks(), np.array(theirs.call("action_masks")))
        actions = ours.action_space.sample()
        step, expected = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(step[:4], expected[:4])
        np.testing.assert_equal(*({k: v for k, v in one[4].items() if "final" not in k} for one in (step, expected)))
        ends += step[3].sum()
    with pytest.raises(LeoGymError, match="the action"):
        ours.step(actions + 99)


@every_form
def test_the_sb3_adapter_steps_and_has_masks(env_id, options):
    envs, single = LeoVecEnv(2, env_id=env_id, **options), gym.make(env_id, **options)
    envs.seed(7)
    np.testing.assert_equal(envs.reset()[0], single.reset(seed=7)[0])
    np.testing.assert_equal(envs.env_method("action_masks")[0], single.unwrapped.action_masks())
    action = single.action_space.sample()
    assert envs.step(np.array([action, action]))[1][0] == pytest.approx(single.step(action)[1])


@pytest.mark.filterwarnings("ignore:unknown reset option")  # which PettingZoo's test passes
@pytest.mark.parametrize(
    ("make", "env_id", "options"),
    [(parallel_hop_env, HOP, {"scenario": "hop-37", "max_epochs": 4}), (parallel_select_env, *FORMS["select"])],
)
def test_the_agents_of_pettingzoo_play_the_joint_env(make, env_id, options):
    team, joint = make(**options), gym.make(env_id, **options).unwrapped
    parallel_api_test(team, num_cycles=5)
    seen, whole = team.reset(seed=1)[0], joint.reset(seed=1)[0]
    assert all(team.observation_space(agent).contains(own) for agent, own in seen.items())
    np.testing.assert_equal(np.concatenate([own["action_mask"] for own in seen.values()]), joint.action_masks())
    if env_id == SELECT:
        np.testing.assert_equal(
            seen["cell_5"]["observation"], np.hstack([one[5] for one in joint.named(whole).values()])
        )
    action = joint.action_space.sample()
    rewards, (whole, reward, *_) = team.step(dict(zip(team.agents, action, strict=True)))[1], joint.step(action)
    assert set(rewards.values()) == {reward}
    np.testing.assert_equal(team.state(), whole)

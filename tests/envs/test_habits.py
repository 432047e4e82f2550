"""What users and other libraries do with an env: repeat actions, copy it, remake it, and set a render mode unasked."""

import copy
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from helpers import ENV_IDS, started, stormy
from stable_baselines3.common.env_util import make_vec_env

from leo_agents.sb3 import LeoVecEnv
from leo_gym import LeoGymError, LeoGymWarning, kit
from leo_gym.multiagent import parallel_env, parallel_move_env
from leo_gym.wrappers import HandoverCost, LearningReward

MOVE = "LeoBeamMove-v0"


class Thrice(gym.Wrapper):
    def step(self, action):
        steps = [self.env.step(action) for _ in range(3)]
        self.infos = [step[4] for step in steps]
        return steps[-1][0], sum(step[1] for step in steps), *steps[-1][2:]


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("wrapper", [LearningReward, HandoverCost, lambda env: LearningReward(HandoverCost(env))])
def test_a_reward_wrapper_gives_the_same_on_either_side_of_a_repeat(env_id, wrapper):
    inside, outside = Thrice(wrapper(started(env_id=env_id))), wrapper(Thrice(started(env_id=env_id)))
    for _ in range(3):
        action = inside.action_space.sample()
        _, reward, _, _, info = outside.step(action)
        assert reward == pytest.approx(inside.step(action)[1])
        for name in info.keys() & {"cost", "cell_costs", "cost_limit"}:
            assert info[name] == pytest.approx(sum(one[name] for one in inside.infos))


def test_around_a_vector_of_repeating_envs_it_warns():
    gymnasium = gym.make_vec("LeoBeam-v0", 2, "sync", wrappers=[Thrice], scenario="small")
    sb3 = make_vec_env(lambda: Thrice(gym.make("LeoBeam-v0", scenario="small")), 2)
    for envs in map(LearningReward, (gymnasium, sb3)):
        envs.reset()
        with pytest.warns(LeoGymWarning, match="only the last epoch"):
            envs.step(np.zeros((2, 25)))


@pytest.mark.parametrize("clone", [copy.deepcopy, pickle.dumps])
def test_a_copy_of_a_scored_env_warns_and_a_fork_does_not(clone):
    env, heard = started(env_id=MOVE, interval=2), []
    with kit.on_epoch(env, heard.append):
        with pytest.warns(LeoGymWarning, match="fork"):
            clone(gym.Wrapper(env))
        clone(fork := env.fork(0))
        fork.step(0), env.step(0)
    clone(env)
    assert len(heard) == 2


@pytest.mark.parametrize("settings", ["small", stormy()], ids=["fixed", "budget"])
def test_whole_steps_leave_the_picture_of_single_epochs(settings):
    make = partial(started, settings, MOVE, render_mode="rgb_array", max_epochs=1100, interval=50)
    whole, single, queues, deltas, positions = make(), make(), [], [], []

    def note(info):
        queues.append(single.state.queue_gbit.mean()), deltas.append(info["penalty"] + info["drift"])
        positions.append(single.state.satellite_ecef_km)

    assert whole._runs_in_kernel
    with kit.on_epoch(single, note):
        while whole.epoch < 1100:
            action = whole.action_space.sample()
            whole.step(action), single.step(action)
    np.testing.assert_array_equal(whole.render(), single.render())
    history = whole._viewer.history
    np.testing.assert_allclose(history.curves()["mean_queue_gbit"], queues[1::2])
    np.testing.assert_allclose(history.curves()["delta"], (np.cumsum(deltas) / np.arange(1, 1101))[1::2])
    np.testing.assert_array_equal(history.tracks_km, positions[-300:])


@pytest.mark.parametrize(
    "option", [{"render_mode": "rgb_array"}, {"vectorization_mode": "sync"}, {"wrappers": [Thrice]}]
)
def test_the_sb3_vector_env_points_to_make_vec_env(option):
    with pytest.raises(LeoGymError, match="make_vec_env"):
        LeoVecEnv(1, scenario="small", **option)


def test_every_env_has_its_librarys_class_as_a_direct_base():
    """That is how skrl tells what kind of env it has."""
    for env_id in ENV_IDS:
        assert gym.Env in type(started(env_id=env_id)).__bases__
        assert gym.vector.VectorEnv in type(gym.make_vec(env_id, scenario="small")).__bases__
    for make in (parallel_env, parallel_move_env):
        assert pettingzoo.ParallelEnv in type(make("small")).__bases__


def steps(env):
    env.reset(seed=0)
    return next(step for step in range(1, 99) if np.any(env.step(env.action_space.sample())[3]))


@pytest.mark.parametrize("env_id", ["LeoBeam-v0", "LeoBeamLink-v0", MOVE])
@pytest.mark.parametrize("first", [{"max_epochs": 4}, {"max_episode_steps": 4}, {"overrides": {"time.max_epochs": 4}}])
def test_a_new_length_replaces_that_of_a_spec(env_id, first):
    spec = gym.make(env_id, scenario="small", **first, **({"interval": 1} if env_id == MOVE else {})).spec
    new = {"overrides": {"time.max_epochs": 7}} if "overrides" in first else {"max_epochs": 7}
    longer, vector = gym.make(spec, **new), gym.make_vec(spec, 2, **new)
    remade = gym.make(longer.spec), gym.make_vec(vector.spec), gym.make_vec(spec, 2, "sync", **new)
    assert [steps(env) for env in (longer, vector, *remade)] == [7] * 5
    assert steps(gym.make(spec)) == spec.max_episode_steps == 4


@pytest.mark.parametrize("env_id", ["LeoBeam-v0", MOVE])
def test_minus_one_means_no_step_limit(env_id):
    options = {"scenario": "small", "max_epochs": 45, "max_episode_steps": -1}
    assert steps(gym.make_vec(env_id, 2, **options)) == steps(gym.make(env_id, scenario="small", max_epochs=45))
